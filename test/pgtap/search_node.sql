-- The search node tells its scans the LIMIT, and gives way to another plan when the search is dear.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
\ir include/search_nodes.sql
SELECT no_plan();
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE items AS SELECT * FROM things(20000);
CREATE INDEX ON items USING omnihist (v, kind);
CREATE TABLE parted (LIKE items) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING omnihist (v, kind);
CREATE TABLE days AS SELECT DISTINCT day, 0 AS holiday FROM items;
ALTER TABLE days ADD PRIMARY KEY (day);
ANALYZE items, parted, days;

CREATE FUNCTION nearest(source text, tail text = 'LIMIT 10') RETURNS text
RETURN format($$SELECT id FROM %s ORDER BY v <-> '{40,50,60}' %s$$, source, tail);

SELECT is(search_node(nearest('items', tail)) -> 'Rows Wanted', wanted, 'rows wanted for ' || tail)
FROM (VALUES ('LIMIT 7', '7'::jsonb), ('OFFSET 30 LIMIT 7', '37'), ('LIMIT (SELECT 12)', '12')) _ (tail, wanted);
SELECT ok(node @> '{"Exact": true, "Gave Way": 0, "Rounds": 1}' AND (node -> 'Index Pages Read')::integer > 0
          AND (node -> 'Rows Pruned')::integer > 15000, 'EXPLAIN says what a search has read and pruned')
FROM search_node(nearest('items', 'LIMIT 300')) node;
SELECT is(oracle($$SELECT id, v <-> '{40,50,60}' FROM items WHERE kind < 3 ORDER BY 2$$), 'agrees',
          'a scan needs no LIMIT');

-- The planner expects each of these conditions to keep a third of the rows or more.
SELECT is(course(nearest(replace(source, 'ITEMS', name))), expected, replace(source, 'ITEMS', name))
FROM unnest('{items, parted}'::text[]) name, (VALUES
    ('ITEMS WHERE id % 3 > 0', 'search'),
    ('ITEMS WHERE id % 3 > 2', 'gave way'),
    ('ITEMS WHERE id % 5000 < 1', 'gave way'),
    ('ITEMS WHERE kind < 20 AND id % 5000 < 1', 'gave way'),
    ($$ITEMS WHERE v <-> '{0,0,0}' > 160$$, 'gave way'),
    ('ITEMS JOIN days USING (day) WHERE holiday + 0 < 1', 'search'),
    ('ITEMS JOIN days USING (day) WHERE holiday + 0 > 1', 'gave way'),
    ('ITEMS i LEFT JOIN days d USING (day) WHERE coalesce(holiday, 0) + id % 5000 < 1', 'gave way')
) _ (source, expected);
SELECT cmp_ok(rows_scanned(search_node(nearest('items WHERE id % 3 > 2'))), '<', 2000::numeric,
              'it gives way long before it has read the table');
SELECT is(table_scans, 1::bigint, 'and omnihist_last_scan() counts that') FROM omnihist_last_scan();

-- A distance to a value of another length fails, but only for a row that reaches it.
SELECT is(course($$SELECT id FROM items JOIN days USING (day) WHERE holiday + id % 3 > 5
                   ORDER BY v <-> '{1,2}' LIMIT 3$$), 'gave way', 'a centre that the index refuses');
SET enable_seqscan = off;
SELECT is(compare_rows($$SELECT id FROM items JOIN days USING (day) WHERE holiday + id % 3 > 5
                         ORDER BY v <-> '{1,2}' LIMIT 3$$), 'agrees', 'also where the search is forced');
RESET enable_seqscan;

-- Each run of the node decides anew.
SELECT is(course(format('SELECT n, id FROM generate_series(0, 4) n, LATERAL (%s) nearest',
                        nearest('items WHERE id % 3 >= n', 'LIMIT 5'))), 'gave way', 'a rescanned node');
SELECT is(search_node(format('SELECT n, id FROM generate_series(0, 4) n, LATERAL (%s) nearest',
                             nearest('items WHERE id % 3 >= n', 'LIMIT 5'))) -> 'Gave Way', '2',
          'gives way only where nothing passes');

CREATE FUNCTION fetched(c refcursor, direction text) RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
    id integer;
    result integer[];
BEGIN
    FOR id IN EXECUTE format('FETCH %s FROM %I', direction, c) LOOP
        result := result || id;
    END LOOP;
    RETURN result;
END
$$;
SELECT nearest('items WHERE id % 4000 < 1') AS sparse \gset
DECLARE scrolling SCROLL CURSOR FOR :sparse;
SELECT is(fetched('scrolling', '2') || fetched('scrolling', 'PRIOR') || fetched('scrolling', 'ALL'),
          (ids[1:2] || ids)::integer[], 'a cursor scrolls')
FROM true_ranking(replace(:'sparse', 'SELECT id', 'SELECT id, 0'));
CLOSE scrolling;

-- Dropping a plan half way must not be noticed.
CREATE SEQUENCE calls;
SELECT is(search_node(nearest($$items WHERE nextval('calls') < id * 0$$)) -> 'Gave Way', '0',
          'no way is given under a volatile condition');
SELECT is(currval('calls'), 20000::bigint, 'which is tested once for each row');
SELECT setval('calls', 1, false) \gset
SELECT is(search_node(replace(nearest('items WHERE id % 5000 < 1'), 'SELECT id', $$SELECT nextval('calls')$$))
          -> 'Gave Way', '1', 'a volatile column is no obstacle');
SELECT is(currval('calls'), 4::bigint, 'and is computed only for the rows that are taken');
SELECT is(search_node(nearest('items WHERE id % 5000 < 1', 'LIMIT 2 FOR UPDATE')) -> 'Gave Way', '1',
          'nor are the query''s own row locks');
SELECT is(count(*), 2::bigint, 'which only its rows get') FROM items WHERE xmax <> '0';

-- A generic plan serves every value of its parameters.
SET plan_cache_mode = force_generic_plan;
PREPARE search (float8, integer, integer, integer) AS
SELECT id FROM items WHERE v <-> '{40,50,60}' < $1 AND kind < $2 AND id % 5000 = ANY (ARRAY[$3, id % 5000 - $3])
ORDER BY v <-> '{40,50,60}' LIMIT $4;
SELECT ok(node @> '{"Rows Wanted": 10, "Gave Way": 0}' AND rows_scanned(node) = 10,
          'a generic plan with a loose threshold stops at its LIMIT')
FROM search_node('EXECUTE search (1000, 30, 0, 10)') node;
SELECT is(rows_scanned(search_node('EXECUTE search (0.001, 30, 0, 10)')), 0::numeric, 'or at a tight one');
SELECT is(search_node('EXECUTE search (1000, 30, 1, 10)') -> 'Gave Way', '1', 'or gives way');
SELECT is(search_node('EXECUTE search (1000, 30, 0, NULL)') -> 'Rows Wanted', NULL, 'a NULL limit wants all rows');
RESET plan_cache_mode;

-- Keyset paging passes over the rows of earlier pages inside the index.
SELECT v <-> '{40,50,60}' AS distance, id FROM items ORDER BY 1, 2 OFFSET 3000 LIMIT 1 \gset
CREATE TABLE pages AS
SELECT format('SELECT id FROM items WHERE %s ORDER BY %s, id LIMIT 20',
              format(condition, $$(v <-> '{40,50,60}')$$, :distance || '::float8', :id), sort_key) AS query
FROM (VALUES ('(%s, id) > (%s, %s)', $$v <-> '{40,50,60}'$$),
             ('(%1$s > %2$s OR %1$s = %2$s AND id > %3$s)', $$v <-> '{40,50,60}'$$),
             ('%s >= %s', $$v <-> '{40,50,60}'$$),
             ('1 - %s < 1 - %s', $$1 - (v <-> '{40,50,60}') DESC$$)) _ (condition, sort_key);
SELECT is(course(query), 'search', query) FROM pages;
SELECT cmp_ok(rows_scanned(search_node(query)), '<', 50::numeric, 'starts from its floor: ' || query) FROM pages;

SELECT * FROM finish();
ROLLBACK;
