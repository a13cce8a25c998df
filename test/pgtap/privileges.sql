-- A query needs no privilege with the index that it does not need without.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();

-- Wide vectors are kept as sketches, so a scan has to compute distances from the table's rows.
CREATE FUNCTION language_of(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN left($1, 1); END';
REVOKE EXECUTE ON FUNCTION language_of FROM PUBLIC;
CREATE TABLE wide AS
SELECT id, ARRAY(SELECT sin(id * i * 1.7 + i)::real FROM generate_series(1, 256) i) AS v, md5(id::text) AS body
FROM generate_series(1, 1500) id;
CREATE INDEX ON wide USING omnihist (v, language_of(body));
CREATE TABLE items AS SELECT * FROM things(4000);
CREATE INDEX ON items USING omnihist (v, kind);
CREATE TABLE kinds AS SELECT 3 AS kind;
ANALYZE wide, items, kinds;

CREATE ROLE privileges_reader;
GRANT SELECT ON wide, items, kinds TO privileges_reader;
SET ROLE privileges_reader;
SELECT is(oracle('SELECT id, v <-> (SELECT v FROM wide WHERE id = 1) FROM wide ORDER BY 2', 200), 'agrees',
          'a scan computes no expression of a filter column');
RESET ROLE;

CREATE TABLE queries AS SELECT * FROM (VALUES
    ($$SELECT id FROM items WHERE v <-> '{40,50,60}' < 8$$, 'ball', 'none'),
    ($$SELECT id FROM items WHERE kind <> 3 ORDER BY v <-> '{40,50,60}' LIMIT 5$$, 'order rest', 'order rest'),
    ($$SELECT id FROM items ORDER BY 1 - (v <-> '{40,50,60}') DESC NULLS LAST LIMIT 5$$, 'order', 'none'),
    ($$SELECT id FROM items WHERE v <-> '{40,50,60}' > 9 ORDER BY v <-> '{40,50,60}' LIMIT 5$$,
     'order floor rest', 'order rest'),
    ($$SELECT id FROM items JOIN kinds USING (kind) ORDER BY v <-> '{40,50,60}' LIMIT 5$$, 'order', 'order')
) _ (query, with_right, without_right);
GRANT SELECT ON queries TO privileges_reader;

SET ROLE privileges_reader;
SELECT is(outcome(query), with_right, query) FROM queries;
SELECT alike(node ->> 'Index Cond', '%<<?%', 'the second has a tree of tests')
FROM queries, omnihist_nodes(query) node WHERE query ~ '<> 3';
RESET ROLE;

-- These are the functions that the planner adds to a query.
SELECT format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', oid::regprocedure)
FROM pg_proc WHERE proname IN ('omnihist_within', 'omnihist_may_pass') \gexec
SET ROLE privileges_reader;
SELECT is(outcome(query), without_right, 'without the right to our functions: ' || query) FROM queries;
RESET ROLE;

-- A plan that calls them for one role does not serve another.
PREPARE near AS SELECT count(*) FROM items WHERE v <-> '{40,50,60}' < 8;
SELECT is(index_use('EXECUTE near'), 'ball', 'their owner has that right');
SET ROLE privileges_reader;
SELECT lives_ok('EXECUTE near', 'and its prepared statement works for another role');
RESET ROLE;

-- The index does not let a user skip a function that the query does name.
REVOKE EXECUTE ON FUNCTION l2_distance(real[], real[]) FROM PUBLIC;
SET ROLE privileges_reader;
SET enable_seqscan = off;
SELECT throws_ok('SELECT id FROM items ' || clause, '42501', NULL, 'a forbidden distance: ' || clause)
FROM unnest(ARRAY[$$ORDER BY l2_distance(v, '{1,2,3}') LIMIT 1$$, $$WHERE l2_distance(v, '{1,2,3}') < 1$$]) clause;
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
