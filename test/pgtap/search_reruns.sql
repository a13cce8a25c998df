-- The search node has several plans for one query, and runs some of them in part.  Nobody can tell.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
\ir include/search_nodes.sql
SELECT no_plan();
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE chunks AS SELECT id, v, id % 2000 AS document, kind FROM things(20000);
CREATE INDEX ON chunks USING omnihist (v, document, kind);
CREATE TABLE grants AS SELECT n % 200 AS reader, n AS document FROM generate_series(0, 1999) n;
CREATE INDEX ON grants (reader, document);
CREATE TABLE documents AS SELECT id FROM generate_series(0, 199) id;
CREATE TABLE one AS SELECT 1 AS only_row;
ANALYZE chunks, grants, documents, one;

CREATE FUNCTION nearest(source text, tail text = 'LIMIT 10') RETURNS text
RETURN format($$SELECT c.id FROM %s ORDER BY c.v <-> '{40,50,60}' %s$$, source, tail);

-- The rows of these relations may differ from one reading to the next, so they give no keys.
SET enable_sort = off;
SELECT is(search_node(nearest(format(source, keys))) -> 'Keys Read' IS NOT NULL, is_read, format(source, keys))
FROM (VALUES
    ('SELECT document FROM grants WHERE reader = 1', true),
    ('SELECT max(document) FROM grants WHERE reader < 5 GROUP BY reader HAVING count(*) > 1', true),
    ('SELECT id FROM documents TABLESAMPLE BERNOULLI (5) REPEATABLE (1)', true),
    ('SELECT id FROM documents TABLESAMPLE BERNOULLI (5)', false),
    ('SELECT document FROM grants LIMIT 10', false),
    ('SELECT id FROM documents OFFSET 190', false),
    ('SELECT DISTINCT ON (reader) document FROM grants WHERE reader < 5', false),
    ('SELECT row_number() OVER () + document FROM grants WHERE reader = 1', false),
    ('SELECT (array_agg(document))[1] FROM grants WHERE reader < 5 GROUP BY reader', false),
    ('SELECT id FROM documents d WHERE id < 9 AND 3 < (SELECT document FROM grants WHERE reader = d.id LIMIT 1)', false)
) _ (keys, is_read), unnest('{chunks c WHERE document IN (%s), chunks c WHERE document = 77 OR document IN (%s)}'::text[]) source;
SELECT is(ARRAY(SELECT DISTINCT cardinality(sorted_rows(nearest(
              'chunks c JOIN documents d TABLESAMPLE BERNOULLI (15) ON d.id = document'))) FROM generate_series(1, 10)),
          '{10}', 'a join with a sample finds all its rows');
SELECT is(course('WITH first AS MATERIALIZED (SELECT document FROM grants ORDER BY 1 LIMIT 10) '
                 || nearest('chunks c JOIN first USING (document)')),
          'keys', 'a materialized CTE is read only once, so it may have a LIMIT');

-- All readers of a recursive CTE's work table share one position.
SELECT is(compare_rows(format($$
    WITH RECURSIVE walk (document, step) AS (
        SELECT 1, 0 UNION ALL
        (SELECT c.id %% 1999, step + 1 FROM walk JOIN chunks c USING (document) WHERE step < 3 ORDER BY %s LIMIT 5))
    TABLE walk$$, score)), 'agrees', 'a recursive step by ' || score)
FROM unnest(ARRAY[$$v <-> '{40,50,60}'$$, $$(v <-> '{40,50,60}') + kind$$]) score;

SELECT is(compare_rows(nearest(
              'chunks c JOIN (SELECT document, count(*) FROM grants GROUP BY ROLLUP (document)) s USING (document)')),
          'agrees', 'a subquery with grouping sets');

-- The two copies of a lateral subquery have one parameter, which the outer side of a ranking still needs.
CREATE TABLE probes AS SELECT id % 3 AS asker, v FROM things(12);
CREATE TABLE askers AS SELECT asker FROM generate_series(0, 2) asker;
ANALYZE probes, askers;
SET enable_seqscan = off;
SELECT ok(course(query) = 'search' AND NOT search_node(query) ? 'Keys Read',
          'a ranking for each row of a lateral subquery reads no keys')
FROM (VALUES ('SELECT c.id FROM askers a, LATERAL (SELECT DISTINCT v FROM probes WHERE asker = a.asker) p, chunks c
               WHERE c.kind = a.asker ORDER BY c.v <-> p.v LIMIT 10')) _ (query);
RESET enable_seqscan;

-- Keys are not read where the query would skip their relation.
SET plan_cache_mode = force_generic_plan;
CREATE FUNCTION prepared(source text, argument text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    node jsonb;
BEGIN
    EXECUTE format('PREPARE guarded (text) AS %s', nearest(source));
    node := search_node(format('EXECUTE guarded (%L)', argument));
    DEALLOCATE guarded;
    RETURN format('%s rows, %s', (node -> 'Actual Rows')::numeric::integer,
                  CASE WHEN (node -> 'Filtered by Keys')::boolean THEN 'keys' ELSE 'no keys' END);
END
$$;
SELECT is(prepared(source, '') || '; ' || prepared(source, '1'), skipped || ' rows, no keys; 10 rows, keys', source)
FROM (VALUES
    ($$chunks c WHERE $1 = '' OR document IN (SELECT document FROM grants WHERE reader = $1::integer)$$, 10),
    ($$chunks c WHERE (SELECT $1 = '') OR document IN (SELECT document FROM grants WHERE reader = (SELECT $1::integer))$$, 10),
    ($$chunks c WHERE document = 77 OR $1 <> '' AND document IN (SELECT document FROM grants WHERE reader = $1::integer)$$, 10),
    ($$chunks c WHERE $1 <> '' AND document NOT IN (SELECT document FROM grants WHERE reader <> $1::integer)$$, 0),
    ($$chunks c JOIN grants USING (document) WHERE $1 <> '' AND reader = $1::integer$$, 0)) _ (source, skipped);
RESET plan_cache_mode;
RESET enable_sort;
CREATE INDEX ON grants (document);
SELECT matches(course(format($$
    SELECT c.id, l.reader FROM chunks c JOIN grants g USING (document),
        LATERAL (SELECT reader FROM grants WHERE %s AND document = c.document OFFSET 0) l
    WHERE g.reader < 100 ORDER BY (v <-> '{40,50,60}') + kind LIMIT 3$$, gate)),
               '^(search|keys)$', 'the one-time filter of a lateral subquery waits for its row: ' || gate)
FROM unnest(ARRAY['100000 / c.id > 0', 'cardinality(c.v) > 0']) gate;

-- A hashed subplan inside a subquery is shared too.  Once its parameter changes, only one plan may use it.
SELECT format('SELECT asking, id FROM generate_series(1, 3) asking, LATERAL (%s) nearest', nearest(
    'chunks c JOIN (SELECT DISTINCT id AS document FROM documents
                    WHERE id = 0 OR id IN (SELECT document FROM grants WHERE reader = asking)) d USING (document)
     WHERE c.id % 3 > 0')) AS nested \gset
SET enable_sort = off;
SELECT matches(course(:'nested'), '^(search|keys)', 'a correlated subplan in a subquery');
RESET enable_sort;

-- A sort that was bounded by one LIMIT does not serve a larger one.
SET enable_material = off;
SELECT format('SELECT k, (SELECT count(n.id) FROM one LEFT JOIN (%s) n ON true) FROM (VALUES (3), (6)) limits (k)',
              nearest('chunks c WHERE id % 2500 < 1', 'LIMIT k')) AS growing \gset
SELECT is(course(:'growing'), 'gave way', 'a LIMIT that grows with a rescan of the fallback');
RESET enable_material;

-- The node is not safe for a parallel worker, and nor is the InitPlan of a min() that has one.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT is(compare_rows($$SELECT count(*) FROM chunks b
                         JOIN (SELECT min(v <-> '{40,50,60}') AS least FROM chunks WHERE id % 3 > 0) s ON b.kind > s.least$$),
          'agrees', 'the least distance beside a parallel scan');

SELECT * FROM finish();
ROLLBACK;
