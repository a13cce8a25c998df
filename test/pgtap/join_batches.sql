-- A kNN join that searches in batches returns the rows of a sequential scan.
BEGIN;
\ir include/oracle.sql
\ir include/joins.sql
SELECT no_plan();
SET jit = off;
SET enable_sort = off;
SET enable_memoize = off;

-- Some rows are NULL, at a cosine distance of NaN, or copies of one value.
CREATE TABLE items AS
SELECT id, CASE WHEN id % 700 = 1 THEN array_fill(0::real, '{44}') WHEN id % 700 = 2 THEN NULL
                ELSE embedding(CASE WHEN id > 5300 THEN 0 ELSE id END, 44) END AS v,
       id % 3 AS tenant, id % 400 AS lot
FROM generate_series(1, 5500) id;
CREATE INDEX ON items USING omnihist (v float4_cosine_ops, tenant, lot)
WITH (coordinates = 44, coordinate_bits = 4);
CREATE INDEX items_l2 ON items USING omnihist (v, tenant, lot) WITH (coordinates = 44, coordinate_bits = 4);

CREATE TABLE asking AS
SELECT id, CASE id WHEN 5 THEN NULL WHEN 6 THEN embedding(0, 44) WHEN 7 THEN embedding(7, 44)
                   WHEN 8 THEN array_fill(0::real, '{44}') ELSE embedding(-id, 44) END AS v,
       id % 3 AS tenant
FROM generate_series(1, 14) id;
ANALYZE items, asking;

-- Only distances are compared, as ties may come in any order.
CREATE FUNCTION nearest(condition text = 'true', k integer = 10, source text = 'items',
                        distance text = '<->') RETURNS text
RETURN format('SELECT a.id, n.d FROM asking a, LATERAL (SELECT b.v %s a.v AS d FROM %s b
               WHERE %s ORDER BY 1 LIMIT %s) n', distance, source, condition, k);

SELECT is(join_outcome(nearest()), 'batched', 'by default, long searches share passes');
SELECT is(join_outcome(nearest('b.lot < 100')), 'batched',
          'as do those whose filter leaves a few rows in every block');
SELECT is(join_outcome(nearest('b.lot = a.id')), 'one by one', 'short searches are left alone');
SET omnihist.batch_joins = off;
SELECT is(join_outcome(nearest()), 'no node', 'the setting switches batches off');
SET omnihist.batch_joins = always;
SELECT is(batched(nearest()), 12::bigint, 'or on, for all rows but the first and the NULL');

SELECT is(join_outcome(nearest(condition, k, distance => distance)), 'batched',
          format('%s nearest by %s where %s', k, distance, condition))
FROM (VALUES
    ('true', 1, '<->'), ('true', 300, '<->'), ('true', 10, '<=>'), ('b.tenant = 1', 2000, '<=>'),
    ('b.tenant = a.tenant', 10, '<->'), ('b.id <> a.id', 3, '<->'), ('b.id % 50 = a.id', 5, '<->'),
    ('b.lot BETWEEN a.id AND 13 * a.id + 20', 10, '<->'),
    ('(b.tenant = a.tenant OR b.lot < 7)', 10, '<=>'),
    ('b.tenant = (SELECT 1)', 10, '<->'), ('a.id % 4 > 0', 10, '<->'),
    ('b.v <-> a.v < 3500 + 20 * a.id', 10, '<->'),
    ('b.v <-> embedding(3, 44) < 4500', 10, '<->')) _ (condition, k, distance);

SELECT is(join_outcome(query), outcome, what) FROM (VALUES
    ('a left join', 'batched', 'SELECT a.id, n.d FROM asking a LEFT JOIN LATERAL (
         SELECT b.v <-> a.v AS d FROM items b WHERE b.tenant = a.tenant + 1 ORDER BY 1 LIMIT 4) n ON true'),
    ('a score, with its NULLs and NaNs first', 'batched', 'SELECT a.id, n.score FROM asking a, LATERAL (
         SELECT 1 - (b.v <=> a.v) AS score FROM items b ORDER BY 1 DESC LIMIT 25) n'),
    ('a score over a threshold', 'batched', 'SELECT a.id, n.score FROM asking a, LATERAL (
         SELECT 1 - (b.v <=> a.v) AS score FROM items b WHERE 1 - (b.v <=> a.v) > 0.5
         ORDER BY 1 DESC LIMIT 25) n'),
    ('an offset and a second key', 'batched', 'SELECT a.id, n.id FROM asking a, LATERAL (
         SELECT id FROM items b WHERE a.id <> 5 ORDER BY b.v <-> a.v, id OFFSET 3 LIMIT 5) n'),
    ('ties', 'batched', 'SELECT a.id, n.id FROM asking a, LATERAL (
         SELECT id FROM items b WHERE a.id <> 5 ORDER BY b.v <-> a.v FETCH FIRST 2 ROWS WITH TIES) n'),
    ('a vote among the nearest', 'batched', 'SELECT a.id, n.* FROM asking a, LATERAL (
         SELECT max(d) FROM (SELECT b.v <-> a.v AS d FROM items b ORDER BY 1 LIMIT 9) m) n'),
    ('two joins', 'batched', 'SELECT a.id, m.d, n.d FROM asking a,
         LATERAL (SELECT v, b.v <-> a.v AS d FROM items b WHERE a.id > 8 ORDER BY 2 LIMIT 2) m,
         LATERAL (SELECT b.v <-> m.v AS d FROM items b ORDER BY 1 LIMIT 2) n'),
    ('whole rows', 'batched', 'SELECT a, n.d FROM (SELECT v, ROW(id, tenant) FROM asking OFFSET 0) a,
         LATERAL (SELECT b.v <-> a.v AS d FROM items b ORDER BY 1 LIMIT 2) n'),
    ('a record, whose fields EXPLAIN must name', 'no node', 'SELECT (a.pair).f2, n.d FROM
         (SELECT v, ROW(id, tenant) AS pair FROM asking OFFSET 0) a,
         LATERAL (SELECT b.v <-> a.v AS d FROM items b ORDER BY 1 LIMIT 2) n'),
    ('rescans with other keys', 'batched', 'SELECT t, (SELECT sum(n.d::numeric) FROM asking a, LATERAL (
         SELECT b.v <-> a.v AS d FROM items b WHERE b.tenant = t ORDER BY 1 LIMIT 3) n)
         FROM generate_series(0, 2) t'),
    ('rescans in the middle of a batch', 'batched', 'SELECT t, x.* FROM generate_series(0, 2) t, LATERAL (
         SELECT a.id, n.d FROM asking a, LATERAL (SELECT b.v <-> a.v AS d FROM items b
         WHERE b.tenant = t ORDER BY 1 LIMIT 2) n WHERE a.id > t LIMIT 6) x'),
    ('a LIMIT from the outer row', 'one by one', 'SELECT a.id, n.d FROM asking a, LATERAL (
         SELECT b.v <-> a.v AS d FROM items b ORDER BY 1 LIMIT a.id) n'),
    ('a key from a correlated subquery', 'one by one', nearest('b.tenant = (SELECT a.tenant)'))
) _ (what, outcome, query);

-- Each kind of coordinates takes its own way through a pass.
CREATE TABLE wide AS SELECT id, embedding(id, 170) AS v FROM generate_series(1, 3000) id;
CREATE TABLE words AS SELECT id, left(md5(id::text), 4 + id % 9) AS v FROM generate_series(1, 5000) id;
ANALYZE wide, words;
CREATE FUNCTION with_index(name text, class text, options text, distance text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    outcome text;
BEGIN
    EXECUTE format('CREATE INDEX tried ON %s USING omnihist (v %s) WITH (%s)', name, class, options);
    outcome := join_outcome(format(
        'SELECT a.id, n.d FROM %1$s a, LATERAL (SELECT b.v %2$s a.v AS d FROM %1$s b ORDER BY 1 LIMIT 10) n
         WHERE a.id <= 12', name, distance));
    DROP INDEX tried;
    RETURN outcome;
END
$$;
SELECT is(with_index(name, class, options, distance), 'batched', format('%s with %s', class, options))
FROM (VALUES
    ('wide', 'float4_l2_ops', 'coordinates = 170, coordinate_bits = 4', '<->'),
    ('wide', 'float4_ip_ops', 'coordinates = 150, coordinate_bits = 4', '<#>'),
    ('wide', 'float4_l2_ops', 'coordinates = 48, coordinate_bits = 4', '<->'),
    ('wide', 'float4_l1_ops', 'coordinates = 40, coordinate_bits = 4', '<+>'),
    ('wide', 'float4_l2_ops', 'coordinates = 30, coordinate_bits = 8', '<->'),
    ('words', 'text_edit_ops', 'coordinates = 16', '<~>')) _ (name, class, options, distance);

SET omnihist.kernel = portable;
SELECT is(join_outcome(nearest()), 'batched', 'the portable kernel');
RESET omnihist.kernel;
SET omnihist.enable_radius = on;
SELECT is(join_outcome(nearest()), 'batched', 'a first radius');
RESET omnihist.enable_radius;

CREATE TABLE parted (LIKE items) PARTITION BY LIST (tenant);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1, 2);
CREATE TABLE parted_empty PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM items;
CREATE INDEX ON parted USING omnihist (v) WITH (coordinates = 44, coordinate_bits = 4);
ANALYZE parted;
SELECT is(join_outcome(nearest(condition, source => 'parted')), 'batched', 'partitions where ' || condition)
FROM unnest('{true, b.tenant = a.tenant}'::text[]) condition;
SELECT is(batched(nearest(source => 'parted')), 24::bigint, 'each partition has its passes');
SELECT cmp_ok(batched(nearest('b.tenant = a.tenant', source => 'parted')), '<=', 12::bigint,
              'but not for rows that prune it');

-- Memory.
CREATE FUNCTION many() RETURNS text RETURN 'SELECT a.id, n.d FROM items a, LATERAL (
    SELECT b.v <-> a.v AS d FROM items b WHERE b.tenant = 1 ORDER BY 1 LIMIT 3) n WHERE a.id <= 90';
SET work_mem = '512kB';
SELECT is(join_outcome(many()), 'batched', 'little work_mem');
SELECT ok((node ->> 'Peak Memory Usage')::integer BETWEEN 256 AND 512 AND (node ->> 'Passes')::integer > 3,
          'makes for more passes') FROM batch_nodes(many()) node;
SET work_mem = '64kB';
SELECT is(join_outcome(nearest()), 'one by one', 'too little for a batch');
RESET work_mem;

-- A pass looks for as many rows as the last scan did.  A scan that wants far more may list the rows
-- of its filter instead, and must then leave out those that the pass has covered.
CREATE TABLE flat AS SELECT id, embedding(id, 3) AS v, id % 80 AS tag FROM generate_series(1, 20000) id;
CREATE INDEX ON flat USING omnihist (v, tag);
CREATE TABLE tagged AS SELECT id, embedding(-id, 3) AS v, CASE WHEN id > 1 THEN id END AS tag
FROM generate_series(1, 12) id;
ANALYZE flat, tagged;
SELECT is(join_outcome('SELECT k, (SELECT array_agg(n.d ORDER BY a.id, n.d) FROM tagged a, LATERAL (
                        SELECT b.v <-> a.v AS d FROM flat b WHERE b.tag = a.tag ORDER BY 1 LIMIT k) n)
                        FROM (VALUES (2), (200)) limits (k)'),
          'batched', 'a LIMIT that grows with a rescan');
SELECT ok(direct_runs > 0 AND rounds > searches, 'there, scans that had a head start listed their rows')
FROM omnihist_last_scan();

-- A pass leaves tails to the scan, and finds rows that are dead.
INSERT INTO items SELECT -id, v, tenant, 0 FROM asking;
SELECT is(join_outcome(nearest()), 'batched', 'new rows');
DELETE FROM items WHERE id % 3 > 0;
SELECT is(join_outcome(nearest()), 'batched', 'deleted rows');

CREATE ROLE join_batches_tenant;
GRANT SELECT ON items, asking TO join_batches_tenant;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
ALTER TABLE asking ENABLE ROW LEVEL SECURITY;
CREATE POLICY shown ON asking USING (id <> 3);
CREATE POLICY in_index ON items USING (lot < current_setting('test.lots')::integer);
CREATE POLICY outside ON items AS RESTRICTIVE USING (id % 2 = 0);
SET test.lots = 200;
SET ROLE join_batches_tenant;
SELECT is(join_outcome(nearest()), 'batched', 'row-level security on both sides');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
