-- Under omnihist.recall a scan finds at least that share of the nearest, and breaks no other rule.
BEGIN;
\ir include/oracle.sql
\ir include/search_nodes.sql
SET jit = off;
SET enable_seqscan = off;
SET enable_sort = off;
SELECT no_plan();
SELECT FROM setseed(0.25);

-- Overlapping topics, in which boxes prune little.
CREATE TABLE topics AS
SELECT topic, ARRAY(SELECT random() FROM generate_series(1, 48) WHERE topic >= 0) AS centre
FROM generate_series(0, 39) topic;
CREATE FUNCTION draw(centre float8[]) RETURNS real[] LANGUAGE sql VOLATILE
RETURN ARRAY(SELECT x + 1.8 * random() - 1.4 FROM unnest(centre) x);

CREATE TABLE items AS
SELECT id, draw(centre) AS v, topic, id / 40 % 10 AS lot, id / 40 % 2 AS unindexed
FROM generate_series(1, 24000) id JOIN topics ON topic = id % 40;
CREATE INDEX items_index ON items USING omnihist (v float4_cosine_ops, topic, lot, id);
ANALYZE items;
CREATE TABLE queries AS SELECT id, draw(centre) AS q FROM generate_series(1, 800) id JOIN topics ON topic = id % 40 ORDER BY id;
\ir include/recall.sql
SELECT q FROM queries LIMIT 1 \gset

CREATE FUNCTION nearest(filter text) RETURNS text LANGUAGE sql
RETURN 'SELECT id, v <=> %L FROM items WHERE ' || filter || ' ORDER BY 2';

-- The exact search, which the others are compared with, starts from the cells too.
SELECT lives_ok($$SELECT omnihist_verify('items_index', check_heap => true)$$, 'cells are sound');
SELECT is(ARRAY(SELECT DISTINCT oracle(format(nearest(filter), q), k)
                FROM (TABLE queries LIMIT 2) some_queries, unnest(ARRAY[1, 300]) k,
                     unnest(ARRAY['true', 'lot < 3', 'topic = 7', 'unindexed = 0']) filter),
          '{agrees}', 'the default is exact');
SELECT ok(exact, 'and says so') FROM omnihist_last_scan();

SELECT holds(nearest('true'), k, setting, format('%s for %s', setting, k))
FROM (VALUES (1, 0.8), (10, 0.5), (10, 0.8), (10, 0.95), (10, 0.99), (100, 0.9)) cases (k, setting);
SELECT cmp_ok(recall, '<', 0.9::float8, 'a low setting leaves neighbours out') FROM try(nearest('true'), 10, 0.5, 50);
SELECT stays_exact(nearest('true'), 'so high a recall', 0.9999);

SELECT holds(nearest('lot < 5'), 10, 0.8, 'with a filter');
SELECT cmp_ok(recall, '<', 0.95::float8, 'which does not overshoot by much') FROM try(nearest('lot = 5'), 10, 0.8, 100);
SELECT holds(nearest('topic < 10'), 10, 0.8, 'with one that most queries are far from');
SELECT holds(nearest('unindexed = 0'), 10, 0.8, 'with one outside the index');
SELECT holds('SELECT id, v <=> %L FROM items JOIN (VALUES (3), (4)) t (n) ON id %% 7 = n ORDER BY 2',
             10, 0.8, 'under a join');
SELECT ok(recall = 1 AND lawful, 'all are found if fewer than k rows pass') FROM try(nearest('id %% 4000 = 0'), 20, 0.5, 5);
SELECT stays_exact(nearest('id < 100'), 'passes the filter');
SELECT stays_exact(nearest('v <=> %1$L > 0.3'), 'skips the nearest rows');
SELECT holds('SELECT id, -score FROM (SELECT id, 1 - (v <=> %L) AS score FROM items) s ORDER BY score DESC',
             10, 0.8, 'under a score');
SELECT holds(nearest('v <=> %1$L < 0.6'), 10, 0.8, 'and a threshold');
SELECT ok(recall = 1 AND lawful, 'one that fewer than k rows pass loses none') FROM try(nearest('v <=> %1$L < 0.65'), 3000, 0.5, 10);

RESET enable_sort;
SELECT holds('SELECT id, (v <=> %L) - 0.005 * lot FROM items ORDER BY 2', 10, 0.8, 'a ranking with a boost');
SELECT holds('SELECT id / 8, min(v <=> %L) FROM items GROUP BY 1 ORDER BY 2', 10, 0.8, 'the best groups');
SELECT stays_exact('SELECT id, least(v <=> %L, v <=> ' || quote_literal((SELECT q FROM queries WHERE id = 800)) || ') FROM items ORDER BY 2, 1', 'several distances');
SELECT stays_exact('SELECT id, rank() OVER (ORDER BY v <=> %L) FROM items ORDER BY 2', 'needs all of the nearest');
SET enable_sort = off;

-- A pass over the index is exact, so a join searches for each row alone if that reads much less.
CREATE FUNCTION joined(setting float8, OUT pairs text[], OUT sieved bigint) LANGUAGE plpgsql SET omnihist.recall = 1 AS $$
BEGIN
    PERFORM set_config('omnihist.recall', setting::text, true);
    pairs := sorted_rows('SELECT o.id, i.id FROM (TABLE queries LIMIT 200) o,
                          LATERAL (SELECT id FROM items ORDER BY v <=> o.q LIMIT 10) i');
    SELECT rows_pruned_by_coordinates + distances_computed INTO sieved FROM omnihist_last_scan();
END
$$;
SELECT ok(cardinality(got.pairs) = 2000 AND got.sieved < want.sieved / 2
          AND (SELECT count(*) FROM (SELECT unnest(got.pairs) INTERSECT SELECT unnest(want.pairs)) found) >= 0.79 * 2000,
          format('a kNN join looks at %s rows in place of %s', got.sieved, want.sieved))
FROM joined(0.8) got, joined(1) want;

-- A partition's scan keeps the promise for rows of its own, and so do all together.
CREATE TABLE parted (LIKE items) PARTITION BY RANGE (id);
CREATE TABLE parted_large PARTITION OF parted FOR VALUES FROM (0) TO (20000);
CREATE TABLE parted_small PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING omnihist (v public.float4_cosine_ops);
SELECT holds('SELECT id, v <=> %L FROM parted ORDER BY 2', 10, 0.8, 'over partitions');

-- Where the scan cannot know which rows will count, it must not leave any out.
SELECT stays_exact(nearest('random() >= 0'), 'needs all of the nearest');
SET omnihist.recall = 0.5;
SELECT is(oracle(format(nearest('true'), :'q')), 'agrees', 'no LIMIT');
SELECT is(oracle_rows(format('SELECT id FROM items WHERE v <=> %L < 0.6', :'q')), 'agrees', 'a range');
SELECT is(oracle_rows(format(nearest('true'), :'q') || ' FETCH FIRST 10 ROWS WITH TIES'), 'agrees', 'WITH TIES');

-- The planner gives these a Limit node that the user did not write.
SELECT is(ARRAY(SELECT DISTINCT oracle_rows(format(query, q)) FROM (TABLE queries LIMIT 15) some_queries),
          '{agrees}', query)
FROM (VALUES ('SELECT min(v <=> %L) FROM items'), ('SELECT max(1 - (v <=> %L)) FROM items'),
             ('SELECT DISTINCT ON (lot) id FROM items WHERE lot = 1 ORDER BY lot, v <=> %L')) cases (query);

-- The function compares with an exact search, as try() does.
SELECT ok(measured.queries = 50 AND abs(measured.recall - tried.recall) < 1e-9 AND least_recall < measured.recall
          AND mean_ms > 0 AND exact_mean_ms > 0, 'omnihist_measure_recall() gives ' || measured::text)
FROM omnihist_measure_recall('items_index', ARRAY(SELECT q FROM queries LIMIT 50), k => 20) measured,
     try(nearest('true'), 20, 0.5, 50) tried;
SELECT is(current_setting('omnihist.recall'), '0.5', 'and leaves the setting alone');
SELECT ok(queries = 20 AND recall < 1, 'it takes a partitioned index, and queries as text, of which it skips NULLs')
FROM omnihist_measure_recall('parted_v_idx', ARRAY(SELECT q::text FROM queries LIMIT 20) || '{NULL}');
CREATE INDEX partial_index ON topics USING omnihist ((centre[1:3])) WHERE topic < 3;
SELECT is((queries, recall, least_recall)::text, '(1,1,1)', 'an index on an expression, with a predicate')
FROM omnihist_measure_recall('partial_index', '{{0,0,0}}'::float8[]);
SELECT is(measured::text, '(0,,,,)', 'no queries') FROM omnihist_measure_recall('items_index', '{}'::text[]) measured;
SELECT throws_ok($$SELECT omnihist_measure_recall('items', '{}'::text[])$$, '42809', NULL, 'a table is refused');
SELECT throws_ok($$SELECT omnihist_measure_recall('items_index', '{}'::text[], 0)$$, '22023', NULL, 'and a k of 0');
CREATE ROLE recall_stranger;
SET ROLE recall_stranger;
SELECT throws_ok(format($$SELECT omnihist_measure_recall('items_index', ARRAY[%L])$$, :'q'), '42501', NULL,
                 'and a role that may not read the table');
RESET ROLE;

DELETE FROM items WHERE id / 40 % 3 > 0;
SELECT holds(nearest('true'), 10, 0.8, 'deleted rows do not count');

SELECT throws_ok('SET omnihist.recall = 0.4', '22023', NULL, 'the setting has a least value');
SELECT throws_ok('SET omnihist.recall = 1.1', '22023', NULL, 'and a greatest');

SELECT * FROM finish();
ROLLBACK;
