-- omnihist_verify() raises no false alarm, and sees a table drift from its index.
-- test/t/damage.pl damages pages.
\ir include/cases.sql
SELECT no_plan();

CREATE FUNCTION verified(index text, what text) RETURNS text LANGUAGE sql
RETURN lives_ok(format('SELECT omnihist_verify(%1$L), omnihist_verify(%1$L, true)', index), what);

-- A run and a tail, verified with other instructions than those that wrote them.
CREATE FUNCTION verify_case(opclass text, type text, shape text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format($q$
        CREATE TEMP TABLE sample AS
        SELECT id, CASE WHEN id %% 41 > 0 THEN value::%s END AS value, nullif(id %% 7, 3) AS kind
        FROM case_values(%2$L, %3$L, 100, 1);
        CREATE INDEX sample_index ON sample USING omnihist (value %2$s, kind)
            WITH (pivots = 2, buckets = 2, coordinates = 6);
        INSERT INTO sample SELECT * FROM sample WHERE id <= 45$q$, type, opclass, shape);
    SET LOCAL omnihist.kernel = portable;
    result := verified('sample_index', format('%s on %s data', opclass, shape));
    RESET omnihist.kernel;
    DROP TABLE sample;
    RETURN result;
END
$$;
SELECT verify_case(opclass, type, shape) FROM cases JOIN shapes USING (kind)
WHERE type NOT IN ('double precision[]', 'vector', 'halfvec') OR shape IN ('wide', 'zeros')
ORDER BY opclass, shape;

CREATE TABLE items (id integer, place point, kind integer, label text, note text)
    WITH (autovacuum_enabled = off, fillfactor = 70);
CREATE PROCEDURE add_items(first integer, last integer) LANGUAGE sql AS $$
    INSERT INTO items
    SELECT n, point(noise(n, 1), noise(n, 2)), n % 300, CASE WHEN n % 9 > 0 THEN md5(n::text) END
    FROM generate_series(first, last) n
$$;
CREATE INDEX plain ON items USING omnihist (place, kind, label);
SELECT verified('plain', 'an empty index');
CALL add_items(1, 10);
SELECT verified('plain', 'a tail alone');
CALL add_items(11, 12000);
SELECT cmp_ok(runs, '>', 1, 'inserts have made several runs') FROM omnihist_info('plain');
SELECT verified('plain', 'several runs');

CREATE FUNCTION verify_options(options text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format('CREATE INDEX chosen ON items USING omnihist (place, kind) WITH (%s)', options);
    result := verified('chosen', options);
    DROP INDEX chosen;
    RETURN result;
END
$$;
SELECT verify_options(options) FROM unnest(ARRAY[
    'pivots = 3, buckets = 12', 'buckets = 1', 'coordinates = 0', 'coordinates = 2',
    'bounds = triangle, coordinates = 5', 'layout = sorted, bounds = triangle', 'layout = heap', 'layout = grouped',
    'clusters = 4, buckets = 8', 'histogram = equi_width, attribute_buckets = 1']) options;

CREATE INDEX partial ON items USING omnihist ((lower(label)) text_edit_ops, (kind + 1))
    INCLUDE (id) WHERE kind < 40;
SELECT verified('partial', 'a partial index on expressions');

UPDATE items SET note = 'hot' WHERE id % 10 = 0;
UPDATE items SET kind = kind + 1 WHERE id % 15 = 0;
DELETE FROM items WHERE id % 13 = 0;
BEGIN;
CALL add_items(20001, 20100);
SELECT omnihist_verify('plain', true) AS uncommitted \gset
ROLLBACK;
SELECT verified(index, index || ' after HOT and other updates, deletes and an abort')
FROM unnest(ARRAY['plain', 'partial']) index;

VACUUM items;
CALL add_items(30001, 30600);
SELECT verified(index, index || ' after VACUUM, with TIDs used again')
FROM unnest(ARRAY['plain', 'partial']) index;

INSERT INTO items SELECT 0, '(0,0)', 1, string_agg(md5(n::text), '') FROM generate_series(1, 300) n;
SELECT verified('plain', 'a TOASTed value that spans pages of a tail');

SET maintenance_work_mem = '1MB';
CALL add_items(40001, 46000);
SELECT verified('plain', 'more rows than fit in maintenance_work_mem');
RESET maintenance_work_mem;

DELETE FROM items;
VACUUM items;
SELECT verified('plain', 'an emptied index over a truncated table');

-- A function that is not as immutable as it claims.
CREATE FUNCTION drift(what text, n integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN CASE WHEN current_setting('test.drift', true) = what || n THEN -n ELSE n END;
END
$$;
CREATE FUNCTION finding(drift text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    PERFORM set_config('test.drift', drift, true), omnihist_verify('drifting', true);
    RETURN 'nothing';
EXCEPTION WHEN index_corrupted THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN detail;
END
$$;
CREATE TABLE numbers AS SELECT n FROM generate_series(-5, 40) n;
CREATE INDEX drifting ON numbers
    USING omnihist ((drift('object', n)::bigint) int8_hamming_ops, drift('filter', n))
    WHERE drift('predicate', n) > 0;
SELECT is(finding(drift), expected, expected) FROM (VALUES
    ('none', 'nothing'),
    ('object7', 'Row (0,13), in part 1, has another object than in the table.'),
    ('filter40', 'Row (0,46), in part 1, has other filter values than in the table.'),
    ('predicate1', 'Row (0,7), in part 1, does not satisfy the index''s predicate.'),
    ('predicate-5', 'Row (0,1) of the table is not in the index.')) drifts (drift, expected);

SELECT finish();
