-- Under row-level security a tenant gets its own rows, and learns nothing of the others'.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;

-- "alone" has the same rows of the tenant, whose kind is 3, but the others are far away.
CREATE TABLE crowded AS SELECT * FROM things(8000);
CREATE TABLE alone AS
SELECT id, CASE WHEN kind = 3 THEN v WHEN v IS NOT NULL THEN ARRAY[v[1] + 1000, v[2], v[3]]::real[] END AS v,
       word, kind, sold, day
FROM crowded;
CREATE TABLE unindexed_policy AS TABLE crowded;
CREATE TABLE parted (LIKE crowded) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE crowded;
CREATE INDEX crowded_idx ON crowded USING omnihist (v, kind);
CREATE INDEX ON alone USING omnihist (v, kind);
CREATE INDEX ON parted USING omnihist (v, kind);
CREATE INDEX ON unindexed_policy USING omnihist (v);
ANALYZE crowded, alone, parted, unindexed_policy;

CREATE ROLE omnihist_tenant;
SET app.tenant = 3;
SELECT format('GRANT SELECT ON %1$I TO omnihist_tenant; ALTER TABLE %1$I ENABLE ROW LEVEL SECURITY;
               CREATE POLICY own ON %1$I USING (kind = current_setting(%2$L)::integer)', name, 'app.tenant')
FROM unnest('{crowded, alone, parted, unindexed_policy}'::text[]) name \gexec

CREATE FUNCTION rows_removed(query text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN (SELECT coalesce(sum(n::numeric), 0) FROM jsonb_path_query(plan,
        'strict $.** ? (exists (@."Node Type")).keyvalue() ? (@.key starts with "Rows Removed").value') n);
END
$$;

CREATE FUNCTION plan_numbers(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_array(plan, 'strict $.** ? (@.type() == "number")');
END
$$;

\set nearest 'SELECT id FROM %I ORDER BY v <-> ''{40,50,60}'' LIMIT 10'
\set within 'SELECT id FROM %I WHERE v <-> ''{40,50,60}'' <= 20'
SET ROLE omnihist_tenant;

SELECT is(outcome(format(query, name)), use, format(query, name)) FROM (VALUES
    ('crowded', :'nearest', 'order filter'),
    ('crowded', :'within', 'ball filter'),
    ('parted', :'nearest', 'order filter'),
    ('parted', :'within', 'ball filter'),
    ('unindexed_policy', :'nearest', 'order rest'),
    ('unindexed_policy', :'within', 'none')) _ (name, query, use);

SELECT results_eq($$SELECT kind, count(*) FROM (SELECT kind FROM crowded ORDER BY v <-> '{0,0,0}' LIMIT 50) k
                    GROUP BY kind$$, 'VALUES (3, 50::bigint)', 'a tenant gets k rows, all its own');
SELECT is(rows_removed(format(query, 'crowded')), 0::numeric, 'no hidden row leaves the index: ' || query)
FROM unnest(ARRAY[:'nearest', :'within']) query;
SELECT is(estimated_rows(format(:'within', 'crowded')), estimated_rows(format(:'within', 'alone')),
          'an estimate does not depend on where the hidden rows lie');
SELECT is(count(DISTINCT plan_numbers(format('SELECT id FROM %I ' || tail, name, centre))),
          1::bigint, format('no cost or estimate depends on the centre: %s %s', name, tail))
FROM unnest('{crowded, parted, unindexed_policy}'::text[]) name,
     unnest('{WHERE v <-> %L <= 20, ORDER BY v <-> %L LIMIT 10}'::text[]) tail,
     unnest(ARRAY['{50,50,50}', '{0,0,0}', '{900,0,0}']) centre
GROUP BY name, tail;

SELECT throws_ok($$SELECT * FROM omnihist_info('crowded_idx')$$, '42501', NULL, 'inspection is refused');
SELECT throws_ok('SELECT * FROM omnihist_last_scan()', '42501', NULL, 'and so are the counts of the last scan');

SET enable_seqscan = off;
SELECT unalike(index_use(format(:'within', 'unindexed_policy')), '%ball%',
               'a ball cannot be forced ahead of a policy');
SET enable_indexscan = off;
SELECT is_empty(format($$SELECT FROM omnihist_nodes(%L) n
                         WHERE n ->> 'Node Type' = 'Bitmap Index Scan' AND n ->> 'Index Cond' ~ '<<@'$$,
                       format(:'within', 'crowded')), 'nor into a bitmap, which may turn lossy');
RESET enable_seqscan;
RESET enable_indexscan;

RESET ROLE;
REVOKE EXECUTE ON FUNCTION l2_distance(real[], real[]) FROM PUBLIC;
SET ROLE omnihist_tenant;
SELECT throws_ok(format(:'within', 'crowded'), '42501', NULL, 'a range search needs the right to call the distance');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
