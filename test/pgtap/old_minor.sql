-- Rows keep their ctid.  On 15.18 and 16.14 the executor loses it for a row that it reorders.
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.1);

CREATE TABLE items AS
SELECT n AS id, (SELECT array_agg(random()) FROM generate_series(1, 200) WHERE n > 0)::real[] AS v
FROM generate_series(1, 3000) n;
CREATE INDEX ON items USING omnihist (v);
ANALYZE items;
SELECT format('FROM items ORDER BY v <-> %L LIMIT 100', v) AS nearest FROM items WHERE id = 1 \gset
SET enable_seqscan = off;

SELECT isnt_empty(format('SELECT FROM omnihist_nodes(%L)', 'SELECT ctid ' || :'nearest' || ' FOR UPDATE'),
                  'the index is used');
SELECT results_eq('SELECT ctid, id ' || :'nearest',
                  format('SELECT i.ctid, id FROM unnest((true_ranking(%L)).ids::integer[])
                          WITH ORDINALITY n (id, place) JOIN items i USING (id) ORDER BY place',
                         format('SELECT id, v <-> %L FROM items ORDER BY 2 LIMIT 100',
                                (SELECT v FROM items WHERE id = 1))),
                  'each row comes with its ctid');
SELECT is(count(*), 100::bigint, 'all rows are locked') FROM (SELECT id :nearest FOR UPDATE) locked;
SELECT cmp_ok(rows_rechecked, '>', 10::bigint, 'though sketches could not order many') FROM omnihist_last_scan();

WITH gone AS (DELETE FROM items WHERE ctid = ANY (ARRAY(SELECT ctid :nearest)) RETURNING 1)
SELECT is(count(*), 100::bigint, 'all rows are deleted') FROM gone;

SELECT * FROM finish();
