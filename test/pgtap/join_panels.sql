-- A join that screens sketches in panels loses no row, wherever the vectors lie and however long they are.
BEGIN;
\ir include/oracle.sql
\ir include/joins.sql
SELECT no_plan();
SET jit = off;
SET enable_sort = off;
SET enable_memoize = off;
SET omnihist.batch_joins = always;

-- 43 dimensions leave part of a span and of a group of four.  Outer rows have negative ids, and fill
-- more than 64 places.  x is a number between -1 and 1, and i counts the dimensions.
CREATE TABLE seeds AS
SELECT id, i, ((hashint8extended(id * 1000::bigint + i, 7) & 65535) - 32768) / 32768::float8 AS x
FROM generate_series(-110, 700) id, generate_series(1, 43) i;

-- Panels count the rows that they rule out as pruned by sketches, and the sieve does not.
CREATE FUNCTION outcome(type text, element text, metric text, screened boolean) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    query text := format(
        'SELECT a.id, n.d FROM asking a, LATERAL (SELECT b.v %s a.v AS d FROM items b ORDER BY 1 LIMIT 3) n',
        CASE metric WHEN 'l2' THEN '<->' WHEN 'cosine' THEN '<=>' ELSE '<#>' END);
    verdict text;
BEGIN
    EXECUTE format('CREATE TABLE vectors AS SELECT id, array_agg((%s)::%s ORDER BY i) AS v FROM seeds GROUP BY id',
                   element, type);
    CREATE TABLE items AS SELECT * FROM vectors WHERE id >= 0;
    CREATE TABLE asking AS SELECT * FROM vectors WHERE id < 0;
    EXECUTE format('CREATE INDEX ON items USING omnihist (v %s_%s_ops) WITH (coordinates = 44, coordinate_bits = 8)',
                   type, metric);
    ANALYZE items, asking;
    verdict := join_outcome(query);
    IF screened AND (SELECT rows_pruned_by_sketches < 2 * rows_pruned_by_coordinates FROM omnihist_last_scan()) THEN
        verdict := 'sieved';
    END IF;
    DROP TABLE vectors, items, asking;
    RETURN verdict;
END
$$;

SELECT is(outcome(type, element, metric, screened), 'batched', format('%s, by %s', what, metric))
FROM (VALUES
    ('even variance', 'float4', 'x', '{l2, cosine, ip}'::text[], true),
    ('a long common part', 'float4', 'x + 3 * sin(i)', '{l2, cosine, ip}', true),
    ('far from the origin', 'float8', 'x + 1e9', '{l2}', true),
    ('whole numbers, which sketches keep exactly', 'float4', 'round(x)', '{l2, ip}', true),
    ('exact sketches, and queries that one great element makes coarse', 'float4',
     'CASE WHEN i > 1 THEN round(100 * x) WHEN id < 0 THEN 9000 ELSE 0 END', '{l2, ip}', false),
    ('queries in a line with their rows', 'float4', 'sin(i) * id + x', '{l2}', false),
    ('queries of one sign', 'float4', 'CASE WHEN id < 0 THEN 2 + x / 9 ELSE x END', '{l2, ip}', true),
    ('queries along one axis', 'float4', 'CASE WHEN id < 0 AND i <> 1 - id % 43 THEN x / 300 ELSE x END',
     '{cosine}', true),
    ('rows of many lengths', 'float4', 'x * 1.2 ^ (id % 9)', '{l2, ip}', false),
    ('a few huge and tiny vectors', 'float8', 'x * CASE id % 20 WHEN -1 THEN 1e30 WHEN 1 THEN 1e30
         WHEN -2 THEN 1e-30 WHEN 2 THEN 1e-30 WHEN -3 THEN 1e13 WHEN 3 THEN 0 ELSE 1 END', '{l2, ip}', false),
    ('large', 'float4', 'x * 1e13', '{l2}', true),
    ('small', 'float4', 'x * 1e-9', '{l2}', true),
    ('too large for panels', 'float8', 'x * 1e20', '{l2}', false),
    ('too small for panels', 'float8', 'x * 1e-22', '{l2}', false)
) _ (what, type, element, metrics, screened), unnest(metrics) metric;

SELECT * FROM finish();
ROLLBACK;
