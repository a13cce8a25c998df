-- Who may inspect an index, and what else than an index a user may name.
BEGIN;
SELECT no_plan();

CREATE TABLE calls (call text);
INSERT INTO calls SELECT format('SELECT * FROM omnihist_%s', call) FROM unnest(ARRAY[
    'info(%s)', 'parts(%s)', 'pivots(%s)', 'histograms(%s)', 'buckets(%s)', 'rows(%s)',
    'coordinates(%s, point(1, 1))', 'verify(%s)', 'verify(%s, true)']) call;

CREATE FUNCTION outcome(query text, role text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('role', role, true);
    EXECUTE query;
    RESET role;
    RETURN 'allowed';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END
$$;

-- Every function must do the same.
CREATE FUNCTION expect(index regclass, role text, expected text, what text) RETURNS text
LANGUAGE sql RETURN (
    SELECT is(string_agg(DISTINCT outcome(format(call, index::oid), role), ', '), expected, what)
    FROM calls);
CREATE FUNCTION denied(index text) RETURNS text LANGUAGE sql
RETURN format('42501 permission denied to inspect index "%s"', index);

CREATE ROLE regress_owner;
CREATE ROLE regress_reader;
CREATE TABLE items AS
SELECT n AS id, point(n, n % 7) AS place, n % 3 AS kind, n % 2 = 0 AS secret
FROM generate_series(1, 200) n;
ALTER TABLE items OWNER TO regress_owner;
CREATE INDEX plain ON items USING omnihist (place, kind);
CREATE INDEX partial ON items USING omnihist (place) WHERE secret;
CREATE INDEX computed ON items USING omnihist (place, (id + 1));

SELECT expect('plain', 'regress_owner', 'allowed', 'the owner may inspect');
SELECT expect('plain', 'regress_reader', denied('plain'), 'a stranger may not');
GRANT INSERT, UPDATE, DELETE, SELECT (place) ON items TO regress_reader;
SELECT expect('plain', 'regress_reader', denied('plain'), 'nor one who cannot read a filter column');
GRANT SELECT (kind) ON items TO regress_reader;
SELECT expect('plain', 'regress_reader', 'allowed', 'reading the indexed columns is enough');
SELECT expect('partial', 'regress_reader', denied('partial'), 'those of a predicate included');
SELECT expect('computed', 'regress_reader', denied('computed'), 'and those of an expression');
GRANT SELECT ON items TO regress_reader;
SELECT expect('partial', 'regress_reader', 'allowed', 'as is reading the table');
SET ROLE regress_reader;
SELECT is((count(*) > 0, count(attribute_histograms))::text, '(t,0)',
          'but not to see boundaries, which may be deleted values') FROM omnihist_buckets('plain');
RESET ROLE;

ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY public_rows ON items USING (NOT secret);
SELECT expect('plain', 'regress_reader', denied('plain'), 'row-level security forbids it');
SET row_security = off;
SELECT expect('plain', 'regress_reader', denied('plain'), 'whatever row_security says');
RESET row_security;

DROP INDEX computed;
SET enable_seqscan = off;
SELECT is(outcome($$SELECT id FROM items ORDER BY place <-> '(0,0)' LIMIT 3$$, 'regress_reader'),
          'allowed', 'a scan under row-level security');
RESET enable_seqscan;
SELECT is(outcome(format('SELECT * FROM %s()', f), 'regress_reader'), denied('plain'),
          format('is not shown by %s(), which counts hidden rows', f))
FROM unnest(ARRAY['omnihist_last_scan', 'omnihist_last_buckets']) f;

SELECT expect('plain', 'regress_owner', 'allowed', 'the owner is exempt');
ALTER TABLE items FORCE ROW LEVEL SECURITY;
SELECT expect('plain', 'regress_owner', denied('plain'), 'unless it is forced');
ALTER ROLE regress_reader BYPASSRLS;
SELECT expect('plain', 'regress_reader', 'allowed', 'BYPASSRLS is exempt');
ALTER TABLE items DISABLE ROW LEVEL SECURITY;
ALTER ROLE regress_reader NOBYPASSRLS;

-- The index's own code gains nobody's rights.
CREATE FUNCTION tell_user(place point) RETURNS point LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF current_setting('test.tell', true) = 'on' THEN
        RAISE 'as %', current_user;
    END IF;
    RETURN place;
END
$$;
CREATE INDEX telling ON items USING omnihist (tell_user(place));
SET test.tell = on;
SELECT is(outcome($$SELECT omnihist_verify('telling', true)$$, role), 'P0001 as ' || expected, what)
FROM (VALUES ('none', 'regress_owner', 'a superuser runs an expression as the owner'),
             ('regress_reader', 'regress_reader', 'a reader does not')) v (role, expected, what);
SET test.tell = off;
SELECT omnihist_verify('telling', true) AS nothing \gset
SELECT is(current_user, session_user, 'and the caller is restored');

CREATE TABLE whole (place point, kind integer) PARTITION BY LIST (kind);
CREATE TABLE piece (kind integer, place point);
ALTER TABLE whole ATTACH PARTITION piece DEFAULT;
CREATE INDEX whole_index ON whole USING omnihist (place);
INSERT INTO whole SELECT place, kind FROM items;
SELECT expect('whole_index', 'none', '42809 "whole_index" is a partitioned index',
              'a partitioned index is refused');
GRANT SELECT (kind) ON whole TO regress_reader;
SELECT expect('piece_place_idx', 'regress_reader', denied('piece_place_idx'),
              'a partition''s columns are matched by name');
GRANT SELECT (place) ON whole TO regress_reader;
SELECT expect('piece_place_idx', 'regress_reader', 'allowed', 'and may be read through its parent');
ALTER TABLE whole ENABLE ROW LEVEL SECURITY;
SELECT expect('piece_place_idx', 'regress_reader', denied('piece_place_idx'),
              'but not past the parent''s row-level security');

CREATE INDEX btree ON items (id);
CREATE VIEW some_view AS TABLE items;
CREATE SEQUENCE some_sequence;
SELECT expect(name::regclass, 'none', format('42809 "%s" is not an omnihist index', name),
              name || ' is refused')
FROM unnest(ARRAY['items', 'whole', 'btree', 'some_view', 'some_sequence']) name;
SELECT expect(0, 'none', '42P01 index with OID 0 does not exist', 'as is an unused OID');

UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'partial'::regclass;
SELECT expect('partial', 'none', '55000 cannot inspect invalid index "partial"',
              'and an invalid index');

CREATE TEMP TABLE mine AS TABLE items;
CREATE INDEX my_index ON mine USING omnihist (place);
SELECT expect('my_index', 'none', 'allowed', 'a session may inspect its own temporary index');

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT lives_ok($$CREATE TABLE beside AS
                  SELECT count(*), (omnihist_info('plain')).rows FROM items$$,
                'inspection works in the leader of a parallel query');

SELECT finish();
ROLLBACK;
