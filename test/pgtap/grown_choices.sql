-- Whatever a build chooses from the data, an index that has grown comes to choose too.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(23);
SET client_min_messages = error;

-- One element that is far from the others leaves a sketch no steps for those.  A sketch of 46
-- elements has 68 bytes, which would misalign a whole vector that followed it.
CREATE FUNCTION draw(seed bigint, far float8) RETURNS float8[] LANGUAGE sql IMMUTABLE
RETURN far || ARRAY(SELECT jitter(seed, i) / i FROM generate_series(2, 46) i);

CREATE TABLE items (id integer, v float8[], tag integer, touched integer) WITH (fillfactor = 90);
CREATE INDEX items_index ON items USING omnihist (v, tag);
CREATE VIEW info AS SELECT * FROM omnihist_info('items_index');

CREATE FUNCTION search(far float8, OUT verdict text, OUT pages bigint, OUT rechecked bigint)
LANGUAGE plpgsql AS $$
BEGIN
    verdict := oracle(format('SELECT id, v <-> %L FROM items ORDER BY 2', draw(-1, far)), 10);
    SELECT pages_visited, rows_rechecked INTO pages, rechecked FROM omnihist_last_scan();
END
$$;

INSERT INTO items SELECT i, CASE WHEN i % 100 <> 0 THEN draw(i, 1000) END, i % 7 FROM generate_series(1, 21000) i;
UPDATE items SET touched = 1 WHERE id % 50 = 1;
SELECT cmp_ok(rechecked, '>', 10000::bigint, 'at first, sketches send a search to the table') FROM search(1000);
VACUUM items;
SELECT is((sketches, runs, sound('items_index'))::text, '(f,1,sound)', 'VACUUM finds that out') FROM info;
SELECT verdict, pages AS grown_pages, rechecked FROM search(1000) \gset
SELECT is((:'verdict', :rechecked)::text, '(agrees,0)', 'and the search needs the table no more');
SELECT part AS kept FROM omnihist_parts('items_index') \gset
VACUUM items;
SELECT is(part, :kept::bigint, 'the next VACUUM has nothing to do') FROM omnihist_parts('items_index');
REINDEX INDEX items_index;
SELECT ok(NOT sketches, 'a build chooses the same') FROM info;
SELECT is(pages, :grown_pages::bigint, 'and reads as many pages') FROM search(1000);

UPDATE items SET v[1] = 0 WHERE v IS NOT NULL;
VACUUM items;
SELECT is((sketches, sound('items_index'), (search(0)).verdict)::text, '(t,sound,agrees)',
          'when the rows have changed, it returns to sketches') FROM info;
SELECT cmp_ok(object_bytes, '<=', 68 * rows, 'for all of them') FROM omnihist_parts('items_index');

-- The last VACUUM here has no other reason to read or rewrite the run.
ALTER INDEX items_index SET (sketches = on);
UPDATE items SET v[1] = 1000 WHERE v IS NOT NULL;
VACUUM items;
SELECT ok(sketches, 'the option overrides the rows') FROM info;
ALTER INDEX items_index RESET (sketches);
VACUUM items;
SELECT is((sketches, (search(1000)).rechecked)::text, '(f,0)', 'rows that were never judged are, once')
FROM info;
DROP TABLE items CASCADE;

-- A conversion evaluates the index's expression and predicate, and may fail in them.
CREATE FUNCTION fragile(v float8[]) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF current_setting('test.broken', true) = 'on' THEN
        RAISE 'broken';
    END IF;
    RETURN v;
END
$$;
CREATE TABLE mixed (id integer, v float8[], note text);
CREATE INDEX mixed_index ON mixed USING omnihist (fragile(v), note) WHERE id % 5 <> 0;
CREATE PROCEDURE add_tails(first integer, count integer) LANGUAGE sql AS $$
    INSERT INTO mixed SELECT i, draw(i, 0), repeat('x', 2500) FROM generate_series(first, first + 126 * count) i
$$;
CREATE FUNCTION check_mixed(what text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is(oracle(format('SELECT id, fragile(v) <-> %L FROM mixed WHERE id %% 5 <> 0 ORDER BY 2',
                            draw(-1, 0)), k), 'agrees', format('%s: the nearest %s', what, k))
    FROM unnest(ARRAY[10, 5000]) k
    UNION ALL
    SELECT lives_ok($q$SELECT omnihist_verify('mixed_index', true)$q$, what || ': sound')
$$;
CREATE VIEW object_sizes AS
SELECT array_agg(DISTINCT object_bytes / rows) AS sizes FROM omnihist_parts('mixed_index') WHERE kind = 'run';

CALL add_tails(1, 4);
ALTER INDEX mixed_index SET (sketches = off);
SET test.broken = on;
VACUUM mixed;
RESET test.broken;
SELECT is((sketches, last_failure_message)::text, '(f,broken)', 'a conversion that fails is on record')
FROM omnihist_info('mixed_index');

-- Inserts merge nothing so large during the second that follows.
SELECT pg_sleep_until(last_failure_time + '1 s') FROM omnihist_info('mixed_index') \gset
CALL add_tails(1001, 4);
SELECT ok(EXISTS (SELECT FROM unnest(sizes) size WHERE size BETWEEN 100 AND 340),
          'a run then has both forms') FROM object_sizes;
SELECT check_mixed('both forms');
VACUUM mixed;
SELECT is(sizes, '{368}', 'until the next VACUUM') FROM object_sizes;
SELECT check_mixed('converted');

-- An insert trains a run on an eighth of its rows.
CREATE TABLE hasty (id integer, v real[], tag integer);
CREATE INDEX hasty_index ON hasty USING omnihist (v, tag);
INSERT INTO hasty SELECT i, scatter(i, 8), i % 7 FROM generate_series(1, 8192) i;
CREATE INDEX built_index ON hasty USING omnihist (v, tag);
CREATE FUNCTION pivots(index regclass) RETURNS text[] LANGUAGE sql
RETURN ARRAY(SELECT value FROM omnihist_pivots(index) ORDER BY pivot);

SELECT is((runs, tail_rows)::text, '(1,0)', 'eight tails make one run') FROM omnihist_info('hasty_index');
SELECT isnt(pivots('hasty_index'), pivots('built_index'), 'with other pivots than a build''s');
VACUUM hasty;
SELECT is(pivots('hasty_index'), pivots('built_index'), 'VACUUM gives it those');
SELECT part AS kept FROM omnihist_parts('hasty_index') \gset
VACUUM hasty;
SELECT is(part, :kept::bigint, 'once') FROM omnihist_parts('hasty_index');

SELECT * FROM finish();
