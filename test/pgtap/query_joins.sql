-- Joins by distance, and partitioned tables, under default settings.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;

CREATE TABLE items AS SELECT * FROM things(8000);
CREATE INDEX ON items USING omnihist (v, kind, sold);

CREATE TABLE parted (LIKE items) PARTITION BY RANGE (id);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (1) TO (3000);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (3000) TO (9000) PARTITION BY RANGE (id);
CREATE TABLE parted_2a PARTITION OF parted_2 FOR VALUES FROM (3000) TO (6000);
CREATE INDEX ON parted USING omnihist (v, kind, sold);
CREATE TABLE parted_2b AS SELECT day, sold, kind, word, v, id FROM items WHERE id >= 6000;
INSERT INTO parted SELECT * FROM items WHERE id < 6000;
ALTER TABLE parted_2 ATTACH PARTITION parted_2b FOR VALUES FROM (6000) TO (9000);

CREATE TABLE probes AS
SELECT id, CASE WHEN id <> 7 THEN ARRAY[v[3], v[1], v[2]] END AS v, kind, 3 + id % 5 AS radius
FROM things(25);
CREATE TABLE kinds AS SELECT n AS kind FROM generate_series(1, 2) n;
ANALYZE items, parted, probes, kinds;

SELECT is(outcome(replace(query, 'ITEMS', name)), use, replace(query, 'ITEMS', name))
FROM unnest('{items, parted}'::text[]) name, (VALUES
    ('SELECT p.id, i.id FROM probes p JOIN ITEMS i ON i.v <-> p.v <= 6', 'ball'),
    ('SELECT p.id, i.id FROM probes p, ITEMS i WHERE p.radius > p.v <-> i.v', 'ball'),
    ('SELECT p.id, i.id FROM probes p JOIN ITEMS i ON i.v <-> p.v < 9 AND i.sold', 'ball filter'),
    ('SELECT p.id, i.id FROM probes p JOIN ITEMS i ON i.v <-> p.v < 9 AND i.kind < p.kind', 'ball filter'),
    ('SELECT p.id, i.id FROM probes p LEFT JOIN ITEMS i ON i.v <-> p.v < 3', 'ball'),
    ('SELECT p.id, i.id FROM probes p LEFT JOIN ITEMS i ON i.v <-> p.v < 3 WHERE i.id IS NULL', 'ball'),
    ('SELECT id FROM probes p WHERE EXISTS (SELECT FROM ITEMS i WHERE i.v <-> p.v < 3)', 'ball'),
    ('SELECT id FROM probes p WHERE NOT EXISTS (SELECT FROM ITEMS i WHERE i.v <-> p.v < 3)', 'ball'),
    ('SELECT id, (SELECT count(*) FROM ITEMS i WHERE i.v <-> p.v < p.radius) FROM probes p', 'ball'),
    ('SELECT p.id, n.id FROM probes p,
      LATERAL (SELECT id FROM ITEMS i ORDER BY i.v <-> p.v, id LIMIT p.radius) n', 'order'),
    ('SELECT p.id, n.id FROM probes p LEFT JOIN LATERAL (
          SELECT id FROM ITEMS i WHERE kind IN (p.kind, 0) AND sold AND p.v IS NOT NULL
          ORDER BY p.v <-> i.v LIMIT 3) n ON true', 'order filter'),
    ($$SELECT id FROM ITEMS WHERE v <-> '{40,50,60}' < 8$$, 'ball'),
    ($$SELECT id FROM ITEMS ORDER BY v <-> '{40,50,60}' LIMIT 20$$, 'order'),
    ($$SELECT id FROM ITEMS WHERE NOT sold AND kind IN (1, 2, 3)
       ORDER BY l2_distance(v, '{40,50,60}'), id LIMIT 20$$, 'order filter'),
    ($$SELECT id FROM ITEMS WHERE id >= (SELECT 3000) ORDER BY v <-> '{40,50,60}' LIMIT 20$$, 'order rest')
) spelling (query, use);

-- Joins whose plan is a matter of cost: the index is forced.
SELECT is(oracle_rows(replace(query, 'ITEMS', name), node), 'agrees', format('%s of %s: %s', node, name, what))
FROM unnest('{items, parted}'::text[]) name, unnest('{Index Scan, Bitmap Index Scan}'::text[]) node, (VALUES
    ('equal kinds',
     'SELECT p.id, i.id FROM probes p JOIN ITEMS i ON i.v <-> p.v < 15 AND i.kind = p.kind'),
    ('centre and radius from two tables',
     'SELECT p.id, k.kind, i.id FROM probes p, kinds k, ITEMS i WHERE i.v <-> p.v < 2 * k.kind'),
    ('a centre from the nullable side of a join',
     'SELECT k.kind, i.id FROM kinds k LEFT JOIN probes p ON p.id = 7 * k.kind
      LEFT JOIN ITEMS i ON i.v <-> p.v < 9'),
    ('nested outer joins',
     'SELECT k.kind, i.id FROM kinds k
      LEFT JOIN (probes p LEFT JOIN ITEMS i ON i.v <-> p.v < 4) ON p.id = 7 * k.kind'),
    ('a lateral reference in the output',
     'SELECT k.kind, n.* FROM kinds k LEFT JOIN LATERAL (
          SELECT id, k.kind AS copy FROM ITEMS WHERE v <-> ''{40,50,60}'' < 5) n ON true'),
    ('a centre from a subquery',
     'SELECT k.kind, i.id FROM kinds k
      JOIN ITEMS i ON i.v <-> (SELECT ARRAY[40, 50, 30 * k.kind]) < 9'),
    ('a second condition on the distance',
     'SELECT p.id, i.id FROM probes p JOIN ITEMS i ON i.v <-> p.v < 9 AND i.v <-> p.v <> 0')
) spelling (what, query);

SELECT is(outcome('SELECT p.id, i.id FROM (SELECT * FROM probes LIMIT 2) p JOIN items i ON true
                   ORDER BY i.v <-> p.v LIMIT 5'), 'ranking', 'the closest pairs are a ranking');

SELECT ok(EXISTS (SELECT FROM plan_nodes($$SELECT id FROM parted ORDER BY v <-> '{1,2,3}', id LIMIT 5$$) node
                  WHERE node ->> 'Node Type' = 'Merge Append'), 'partitions are merged in order');
SELECT is(scan_of($$SELECT id FROM parted WHERE id < 6000 ORDER BY v <-> '{0,0,0}' LIMIT 150$$) -> 'rounds', '1',
          'and each knows the LIMIT');
SELECT is(scan_of('SELECT n.id FROM probes p, LATERAL (SELECT id FROM items i WHERE p.id <> 7
                                                      ORDER BY i.v <-> p.v LIMIT 10 * p.id) n') -> 'rounds',
          '24', 'so does each scan of a LATERAL join');

SET enable_partitionwise_join = on;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT is(oracle_rows('SELECT a.id, b.id FROM parted a JOIN parted b ON a.id = b.id AND a.v <-> b.v < 1
                       WHERE a.id % 1000 = 1'), 'agrees', 'a join partition by partition');
RESET enable_partitionwise_join;
RESET enable_hashjoin;
RESET enable_mergejoin;

CREATE TABLE parted_3 PARTITION OF parted FOR VALUES FROM (9000) TO (MAXVALUE);
SELECT is(oracle($$SELECT id, v <-> '{40,50,60}' FROM parted ORDER BY 2$$, 50), 'agrees',
          'an empty partition');

-- The planner alone would say a third.
SELECT cmp_ok(estimated_rows(query), '<', pairs / 30::float8, 'estimate of ' || query) FROM (VALUES
    ($$SELECT p.id FROM probes p, parted i WHERE i.v <-> '{40,50,60}' < 8$$, 25 * 8000),
    ('SELECT p.id FROM probes p JOIN items i ON i.v <-> p.v < 8', 25 * 8000),
    ('SELECT p.id FROM probes p JOIN parted i ON i.v <-> p.v < 8', 25 * 8000)) _ (query, pairs);

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET min_parallel_index_scan_size = 0;
SELECT is(oracle_rows($$SELECT count(*), sum(id) FROM items WHERE v <-> '{40,50,60}' < 30$$, 'Bitmap Index Scan'),
          'agrees', 'a bitmap scan that may be parallel');
SELECT is(oracle_rows('SELECT count(*) FROM probes p JOIN items i ON i.v <-> p.v < 9'), 'agrees',
          'a join that may be parallel');

SELECT * FROM finish();
ROLLBACK;
