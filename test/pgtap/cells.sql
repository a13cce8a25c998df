-- Cells gather close rows from a whole run, and a search finds them through their groups.
BEGIN;
\ir include/oracle.sql
\ir include/search_nodes.sql
SET jit = off;
SET enable_seqscan = off;
SET enable_sort = off;
SELECT no_plan();
SELECT FROM setseed(0.75);

-- Many overlapping topics, each of fewer rows than a cell has.
CREATE TABLE topics AS
SELECT topic, ARRAY(SELECT random() FROM generate_series(1, 48) WHERE topic >= 0) AS centre
FROM generate_series(0, 99) topic;
CREATE FUNCTION draw(centre float8[]) RETURNS real[] LANGUAGE sql VOLATILE
RETURN ARRAY(SELECT x + 1.5 * random() - 1.25 FROM unnest(centre) x);
CREATE TABLE items AS
SELECT id, draw(centre) AS v, id / 100 % 10 AS lot
FROM generate_series(1, 40000) id JOIN topics ON topic = id % 100;
CREATE TABLE queries AS SELECT id, draw(centre) AS q FROM generate_series(1, 300) id JOIN topics ON topic = id % 100;
\ir include/recall.sql
\set nearest 'SELECT id, v <=> %L FROM items ORDER BY 2'

-- Builds the index anew, and says whether it is sound and exact.
CREATE FUNCTION rebuild(memory text, options text DEFAULT '') RETURNS text[] LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('maintenance_work_mem', memory, true);
    DROP INDEX IF EXISTS items_index;
    EXECUTE 'CREATE INDEX items_index ON items USING omnihist (v float4_cosine_ops, lot) ' || options;
    ANALYZE items;
    PERFORM omnihist_verify('items_index', check_heap => true);
    RETURN ARRAY(SELECT DISTINCT oracle(format('SELECT id, v <=> %L FROM items WHERE %s ORDER BY 2', q, filter), 20)
                 FROM (TABLE queries LIMIT 2) some_queries, unnest(ARRAY['true', 'lot < 3']) filter);
END
$$;
SET client_min_messages = warning;

SELECT is(rebuild('256MB'), '{agrees}', 'a run that fits in memory is exact');
SELECT is((SELECT count(*) FROM omnihist_buckets('items_index')), 2::bigint, 'its cells lie in two Omni-buckets');
CREATE TABLE ample AS SELECT * FROM try(:'nearest', 10, 0.9);
SELECT ok(recall >= 0.89 AND lawful AND approximate, 'and keep a recall: ' || ample::text) FROM ample;

-- A chunk then holds under a thousand rows, which is about one cell.
SELECT is(rebuild('1MB'), '{agrees}', 'a run that is twenty times the memory is exact');
SELECT ok(scarce.recall >= 0.89 AND scarce.lawful AND scarce.pages < 1.25 * ample.pages,
          'and its cells are about as good: ' || scarce::text)
FROM try(:'nearest', 10, 0.9) scarce, ample;

-- Each Omni-bucket has a cell of its own, so these are more than a search ranks at first.
SELECT is(rebuild('64MB', 'WITH (pivots = 4, buckets = 8)'), '{agrees}', 'a run with thousands of cells is exact');
SELECT cmp_ok((SELECT count(*) FROM omnihist_buckets('items_index')), '>', 2500::bigint, 'it has that many');
SELECT holds(:'nearest', 10, setting, format('a recall of %s through groups of cells', setting))
FROM unnest(ARRAY[0.8, 0.95]) setting;

SELECT * FROM finish();
ROLLBACK;
