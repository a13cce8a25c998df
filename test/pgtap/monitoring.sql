-- omnihist_stat_indexes counts each search once, however it runs or ends.  t/monitoring.pl has what
-- needs several connections or servers.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
\ir include/search_nodes.sql
\ir include/writes.sql
\ir include/joins.sql
SELECT no_plan();
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE items AS SELECT * FROM things(20000);
CREATE INDEX items_index ON items USING omnihist (v, kind);
CREATE INDEX ON items (day);
CREATE TABLE parted (LIKE items) PARTITION BY LIST ((id % 2));
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING omnihist (v);
ANALYZE items, parted;

CREATE FUNCTION nearest(source text, tail text = 'LIMIT 10') RETURNS text
RETURN format($$SELECT id FROM %s ORDER BY v <-> '{40,50,60}' %s$$, source, tail);

-- Runs a query, and returns "searches inexact abandoned" of each index that it has searched.
CREATE FUNCTION counted(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM omnihist_stat_reset();
    EXECUTE query;
    RETURN (SELECT string_agg(concat_ws(' ', searches, inexact_searches, abandoned_searches), ', '
                              ORDER BY indexrelid)
            FROM omnihist_stat_indexes WHERE searches + abandoned_searches > 0);
END
$$;
CREATE VIEW stat AS SELECT * FROM omnihist_stat_indexes WHERE indexrelid = to_regclass('items_index');

SELECT results_eq('SELECT indexrelid::regclass::text COLLATE "default" FROM omnihist_stat_indexes ORDER BY 1',
                  '{items_index, parted_0_v_idx, parted_1_v_idx}'::text[],
                  'a row for each omnihist index that holds rows');
SELECT results_eq('SELECT searches, inexact_searches, abandoned_searches, pages_visited, rows_returned FROM stat',
                  'VALUES (0::bigint, 0::bigint, 0::bigint, 0::bigint, 0::bigint)', 'counters start from zero');

SELECT is(counted(nearest('items')), '1 0 0', 'one search');
SELECT is(rows_returned, 10::bigint, 'has returned its rows') FROM stat;
SELECT is(stat.pages_visited, last.pages_visited, 'and visited its pages') FROM stat, omnihist_last_scan() last;
SELECT pages_visited AS pages FROM stat \gset
SELECT count(*) FROM (SELECT id FROM items ORDER BY v <-> '{40,50,60}' LIMIT 10) again \gset
SELECT is(ARRAY[searches, pages_visited, rows_returned], ARRAY[2, 2 * :pages, 20]::bigint[], 'a second adds to them')
FROM stat;
REINDEX INDEX items_index;
SELECT is(searches, 2::bigint, 'REINDEX keeps them') FROM stat;
SAVEPOINT undropped;
DROP INDEX items_index;
SELECT count(*) FROM omnihist_stat_indexes \gset
ROLLBACK TO undropped;
SELECT is(ARRAY[:count, searches], '{2, 2}', 'as does a DROP that is rolled back') FROM stat;
SELECT omnihist_stat_reset() \gset
SELECT is(ARRAY[searches, pages_visited, rows_returned], '{0, 0, 0}', 'a reset clears them') FROM stat;

SELECT is(counted('EXPLAIN ' || nearest('items')), NULL, 'planning is no search');
SET track_counts = off;
SELECT is(counted(nearest('items')), NULL, 'nothing is counted without track_counts');
RESET track_counts;
SELECT is(counted(nearest('parted')), '1 0 0, 1 0 0', 'each partition counts its own');

SET enable_indexscan = off;
SELECT is(counted($$SELECT id FROM items WHERE v <-> '{40,50,60}' < 6$$), '1 0 0', 'a bitmap scan');
RESET enable_indexscan;
SELECT is(rows_returned, (SELECT count(*) FROM items WHERE (v <-> '{40,50,60}') * id < 6 * id), 'and its rows')
FROM stat;

SELECT $$SELECT n, id FROM (SELECT id, v FROM items WHERE id <= 40) a (n, q),
         LATERAL (SELECT id FROM items ORDER BY v <-> q LIMIT 3) b$$ AS knn_join \gset
SET omnihist.batch_joins = off;
SELECT is(counted(:'knn_join'), '40 0 0', 'a kNN join searches once for each outer row');
SET omnihist.batch_joins = always;
SELECT is(counted(:'knn_join'), '40 0 0', 'also in batches');
SELECT is(rows_returned, 120::bigint, 'with the same rows') FROM stat;
SELECT is(batched(:'knn_join'), 39::bigint, 'which there were');
RESET omnihist.batch_joins;

-- Searches that are abandoned.
SELECT is(counted(nearest('items WHERE id % 3 > 2')), '1 0 1', 'a search that gives way');
SELECT is(counted(nearest('parted WHERE id % 3 > 2')), '1 0 1, 1 0 1', 'does so in each partition');
SELECT is(counted(format('SELECT n, id FROM generate_series(0, 4) n, LATERAL (%s) nearest',
                         nearest('items WHERE id % 3 >= n', 'LIMIT 5'))), '5 0 2', 'each run of a node counts');
SET enable_seqscan = off;
SELECT is(counted(format('SELECT n, id FROM unnest(ARRAY[0, 1, 1]) n, LATERAL (%s) nearest',
                         nearest('parted WHERE id % 2 = n AND id % 3 > 2'))), '1 0 1, 2 0 2',
          'but not for a partition that it has pruned');
RESET enable_seqscan;
SET plan_cache_mode = force_generic_plan;
PREPARE search (integer) AS SELECT id FROM items WHERE id % 3 > 0 ORDER BY v <-> '{40,50,60}' LIMIT $1;
SELECT ok(search_node('EXECUTE search (20000)') @> '{"Gave Way": 1, "Rounds": 0}', 'a node can give way at once');
SELECT is(counted('EXECUTE search (20000)'), '1 0 1', 'which counts too');
RESET plan_cache_mode;

-- The metric fails once, so the scan measures every row.  A volatile condition allows no other plan.
CREATE TABLE numbers AS SELECT generate_series(1, 2000) AS v;
CREATE INDEX ON numbers USING omnihist (v trap_ops);
ANALYZE numbers;
PREPARE trapped AS SELECT v FROM numbers WHERE random() < 2 ORDER BY v <!> 77 LIMIT 3;
SET plan_cache_mode = force_generic_plan;
SELECT is(counted('EXECUTE trapped'), '1 0 0', 'a search by a user''s metric');
SELECT ok(NOT search_node('EXECUTE trapped') ? 'Searches Without Pruning', 'prunes');
CREATE SEQUENCE calls;
SET test.trap = $$SELECT 1 / (nextval('calls') - 1)$$;
SELECT is(counted('EXECUTE trapped'), '1 0 1', 'unless the metric fails');
SELECT setval('calls', 1, false) \gset
SET test.trap = $$SELECT 1 / (nextval('calls') - 1)$$;
SELECT is(search_node('EXECUTE trapped') -> 'Searches Without Pruning', '1', 'and then EXPLAIN says so');
RESET plan_cache_mode;

CREATE TABLE wide AS
SELECT id, ARRAY(SELECT jitter(id % 40, -i) + 1.8 * jitter(id, i) - 1.4 FROM generate_series(1, 48) i)::real[] AS v
FROM generate_series(1, 24000) id;
CREATE INDEX ON wide USING omnihist (v float4_cosine_ops);
ANALYZE wide;
SELECT format('SELECT id FROM wide ORDER BY v <=> %L LIMIT 10', v) AS by_cosine FROM wide WHERE id = 1 \gset
SELECT is(counted(:'by_cosine'), '1 0 0', 'a search is exact');
SET omnihist.recall = 0.8;
SELECT is(counted(:'by_cosine'), '1 1 0', 'unless omnihist.recall lets it leave rows out');
SELECT is(counted(nearest('items WHERE kind = 22')), '1 0 0', 'and it has done so');
RESET omnihist.recall;

-- The division fails on the third row.
SELECT omnihist_stat_reset() \gset
SELECT id AS third FROM items ORDER BY (v <-> '{40,50,60}') * sign(id) OFFSET 2 LIMIT 1 \gset
SET enable_sort = off;
SELECT throws_ok(nearest(format('items WHERE 1 / (id - %s) < 9', :third)), '22012');
RESET enable_sort;
SELECT is(ARRAY[searches, rows_returned], '{1, 3}', 'a search that ends in an error is counted') FROM stat;

SELECT omnihist_stat_reset() \gset
DECLARE reading CURSOR FOR SELECT id FROM items ORDER BY v <-> '{40,50,60}' LIMIT 4;
MOVE 2 IN reading;
SELECT is(searches, 0::bigint, 'a cursor is not counted while it is open') FROM stat;
MOVE ALL IN reading;
CLOSE reading;
SELECT is(ARRAY[searches, rows_returned], '{1, 4}', 'but when it is closed') FROM stat;

-- Who may see and do what.
CREATE ROLE regress_stat_monitor IN ROLE pg_monitor;
CREATE ROLE regress_stat_owner;
CREATE ROLE regress_stat_reader;
ALTER TABLE items OWNER TO regress_stat_owner, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
GRANT SELECT ON items, stat TO PUBLIC;
SELECT stat::text AS whole FROM stat \gset
SET ROLE regress_stat_monitor;
SELECT is(stat::text, :'whole', 'pg_monitor sees all, under row-level security too') FROM stat;
SELECT throws_ok('SELECT omnihist_stat_reset()', '42501');
SELECT is(rows, 20000::bigint, 'it may call omnihist_info()') FROM omnihist_info('items_index');
SELECT is(sum(rows), 20000::numeric, 'and omnihist_parts()') FROM omnihist_parts('items_index');
SELECT throws_ok(format($$SELECT omnihist_%s('items_index')$$, name), '42501', NULL, 'but not ' || name)
FROM unnest('{pivots, histograms, buckets, terms, rows, verify}'::text[]) name;
SET ROLE regress_stat_owner;
SELECT is(stat::text, :'whole', 'as does the table''s owner') FROM stat;
SELECT is(count(searches), 1::bigint, 'but only of that table') FROM omnihist_stat_indexes;
SELECT throws_ok('SELECT omnihist_stat_reset()', '42501');
SET ROLE regress_stat_reader;
SELECT is(jsonb_strip_nulls(to_jsonb(stat)), jsonb_build_object('indexrelid', 'items_index'::regclass::oid),
          'others see only that the index exists') FROM stat;
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
