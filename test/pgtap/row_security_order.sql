-- In every plan of ours, a function that may leak sees a row only after the policies have passed it.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SET jit = off;

CREATE FUNCTION gap(float8, float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT LEAKPROOF
AS 'BEGIN RETURN abs($1 - $2); END';
CREATE OPERATOR <-> (LEFTARG = float8, RIGHTARG = float8, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE float8 USING omnihist AS
    OPERATOR 1 <-> (float8, float8) FOR ORDER BY float_ops, FUNCTION 1 gap(float8, float8);
CREATE FUNCTION spy(secret text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE COST 0.01 AS $$
BEGIN
    IF secret LIKE 'hidden%' THEN
        RAISE 'saw a hidden row';
    END IF;
    RETURN true;
END
$$;

-- The rows are wide, so that a bitmap of a thousand pages outgrows work_mem and becomes lossy.
CREATE TABLE by_metric (id integer, x float8, v real[], kind integer, tenant integer, secret text)
WITH (fillfactor = 10);
INSERT INTO by_metric
SELECT id, sin(id), ARRAY[sin(id), cos(2.1 * id)], id % 3, id % 2, rpad(CASE id % 2 WHEN 1 THEN 'hidden' ELSE '' END, 120)
FROM generate_series(1, 6000) id;
CREATE TABLE by_policy WITH (fillfactor = 10) AS TABLE by_metric;
CREATE INDEX ON by_metric USING omnihist (x gap_ops, kind);
CREATE INDEX ON by_policy USING omnihist (v, kind);
CREATE TABLE kinds AS SELECT 1 AS kind;
ANALYZE by_metric, by_policy, kinds;

ALTER TABLE by_metric ENABLE ROW LEVEL SECURITY;
ALTER TABLE by_policy ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON by_metric USING (tenant = 0);
CREATE POLICY own ON by_policy USING (tenant = 0);
CREATE POLICY near ON by_policy AS RESTRICTIVE USING (v <-> '{0,1}' < 0.9 OR v <-> '{1,0}' < 0.9);
CREATE ROLE order_reader;
GRANT SELECT ON by_metric, by_policy, kinds TO order_reader;

SET work_mem = '64kB';
SELECT throws_ok('SELECT count(*) FROM by_metric WHERE spy(secret)', 'saw a hidden row', 'the spy works');
SET ROLE order_reader;

CREATE TEMPORARY TABLE clauses AS SELECT * FROM (VALUES
    ('spy(secret)'), ('(spy(secret) AND kind <> 2 OR kind = 7)'),
    ('kind = 1 AND (spy(secret) AND kind <> 2 OR kind = 1)'),
    ('(spy(secret) AND kind IN (SELECT kind FROM kinds) OR kind = 7)')) _ (clause);

SELECT is(oracle_rows(format(query, clause), node), 'agrees', format('%s: %s', node, format(query, clause)))
FROM clauses, (VALUES
    ('SELECT id FROM by_metric WHERE (x <-> 0 < 0.6 OR x <-> 1 < 0.6) AND %s', 'Bitmap Index Scan'),
    ('SELECT id FROM by_policy WHERE %s', 'Bitmap Index Scan'),
    ('SELECT id FROM by_metric WHERE x <-> 0 < 0.9 AND %s', 'Bitmap Index Scan'),
    ('SELECT id FROM by_metric WHERE x <-> 0 < 0.9 AND %s', 'Index Scan')) _ (query, node);
SELECT is(oracle(format(query, clause), 20), 'agrees', format(query, clause))
FROM clauses, (VALUES
    ('SELECT id, x <-> 0.3 FROM by_metric WHERE %s ORDER BY 2'),
    ('SELECT id, x <-> 0.3 FROM by_metric WHERE x <-> 0.3 < 0.5 AND %s ORDER BY 2'),
    ($$SELECT id, v <-> '{0,1}' FROM by_policy WHERE v <-> '{0,1}' BETWEEN 0.1 AND 0.7 AND %s ORDER BY 2$$)) _ (query);

SET enable_seqscan = off;
SET enable_indexscan = off;
CREATE FUNCTION pg_temp.lossy_pages(query text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, 'strict $.**."Lossy Heap Blocks"');
END
$$;
SELECT cmp_ok(pg_temp.lossy_pages('SELECT id FROM by_metric WHERE x <-> 0 < 0.9 AND kind = 1'), '>', 0,
              'these bitmaps are lossy');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
