-- Filters are answered inside the index, at a cost that follows the matching rows.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.3);
SET jit = off;

-- Tenant 0 has half of the rows, and the others 10 each.
CREATE TABLE items AS
SELECT n AS id, ARRAY[random(), random(), random(), random()]::real[] AS v, tenant, md5(tenant::text)::uuid AS owner,
       'name' || tenant AS name, nullif(n % 400, 7) AS state, ARRAY['t' || n % 900, 'u' || n % 3] AS tags,
       jsonb_build_object('lang', 'l' || n % 800, 'draft', n % 1000 > 0, 'body', repeat(md5(n::text), 9),
                          'price', n / 8.0, 'code', to_char(n, 'FM00000'), 'page', jsonb_build_object('n', n % 900))
           - CASE WHEN n % 4 = 0 THEN 'price' ELSE '' END AS meta,
       format('a%s b%s', n % 900, n % 3)::tsvector AS words
FROM generate_series(1, 40000) n, LATERAL (SELECT n % 2 * (1 + n / 2 % 2000)) t (tenant);
CREATE INDEX items_idx ON items USING omnihist (v, id, tenant, owner, name, state, tags, meta, words);
ANALYZE items;

CREATE FUNCTION scan_node(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, 'strict $.** ? (exists (@."Index Name"))');
END
$$;

CREATE FUNCTION near(condition text) RETURNS text
RETURN format('SELECT id, v <-> ''{0,0,0,0}'' FROM items WHERE %s ORDER BY 2', condition);

-- What is wrong with how a search of few rows is answered.
CREATE FUNCTION waste(query text) RETURNS text LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
    node jsonb := scan_node(query);
BEGIN
    IF NOT node ? 'Index Cond' OR (node -> 'Rows Removed by Filter')::integer > 0 THEN
        RETURN node::text;
    END IF;
    RETURN (SELECT to_jsonb(s) FROM omnihist_last_scan() s WHERE blocks_visited > 120 OR rounds > 1);
END
$$;

CREATE TABLE rare AS SELECT unnest(ARRAY[
    'tenant = 77', 'tenant IN (5, 1999, 5000)', $$owner = md5('77')::uuid$$, $$name = 'name77'$$, 'id BETWEEN 500 AND 540',
    'id BETWEEN 500 AND 610',
    'tenant = 77 OR state IS NULL', 'id NOT BETWEEN 20 AND 39990', 'tenant = 77 AND state NOT IN (153, 154)',
    'tenant = 0 AND id IN (2, 3, 4)', $$tags && '{t1,t2}'$$, $$tags @> '{t1,u1}'$$, $$'t5' = ANY (tags)$$,
    $$meta @> '{"lang": "l7"}'$$, $$meta->>'lang' = 'l7'$$, $$meta->>'lang' IN ('l7', 'l8')$$, $$meta ? 'other'$$,
    $$meta->>'body' = repeat(md5('9'), 9)$$, $$meta @> '{"draft": false}'$$,
    $$tenant = 78 AND NOT meta @> '{"lang": "l555"}'$$, $$tenant = 78 AND (NOT 'u1' = ANY (tags) OR id = 5)$$,
    $$jsonb_path_match(meta, '$.lang == $value', '{"value": "l7"}')$$,
    $$meta #>> '{page,n}' = '7'$$, $$jsonb_extract_path_text(meta, 'lang') = 'l7'$$, $$meta #> '{page,n}' = '7'$$,
    $$(meta->>'price')::numeric > 4990$$, $$(meta->>'price')::float8 BETWEEN 2500 AND 2510.125$$, $$(meta->'price')::real < 9$$,
    $$(meta #>> '{page,n}')::integer IN (7, 8)$$, $$(meta->>'code')::integer < 50$$,
    $$meta->>'code' COLLATE "C" BETWEEN '20000' AND '20050'$$, $$meta->>'code' > '39950'$$,
    $$meta @@ '$.price > 4990'$$, $$meta @@ '$.price >= 2500 && $.price < 2510'$$, $$meta @@ '$.lang == "l7" || $.page.n == 8'$$,
    $$meta @@ '!($.page.n > 0)'$$, $$meta @? '$.page ? (@.n < 1)'$$, $$meta @@ 'strict $.code < "00050"'$$,
    $$jsonb_path_match(meta, '$.price >= $v', '{"v": 2500}') AND jsonb_path_match(meta, '$.price <= $v', '{"v": 2510}')$$,
    $$CASE WHEN jsonb_typeof(meta->'price') = 'number' THEN (meta->'price')::numeric > 4990 END$$,
    $$words @@ 'a7'$$, $$words @@ 'a89:* & a891 & !b1'$$, $$'a7 | a8'::tsquery @@ words$$]) AS condition;
SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS has_icu \gset
\if :has_icu
    INSERT INTO rare VALUES ($$meta->>'code' COLLATE "und-x-icu" BETWEEN '20000' AND '20050'$$);
\else
    SELECT skip('this server has no ICU');
\endif
SELECT is(oracle(near(condition), 10), 'agrees', condition) FROM rare;
SELECT is(waste(near(condition) || ' LIMIT 200'), NULL, 'no waste: ' || condition) FROM rare;
SELECT is(waste(format('SELECT id FROM items WHERE v <-> ''{0,0,0,0}'' < 1.5 AND (%s)', condition)), NULL,
          'nor in a ball: ' || condition) FROM rare WHERE condition ~ 'tags|OR';

SELECT count(*) AS found FROM (SELECT id FROM items WHERE tenant = 77 ORDER BY v <-> '{0,0,0,0}' LIMIT 3) s \gset
SELECT results_eq('SELECT postings_read, direct_runs, pivot_distances, distances_computed FROM omnihist_last_scan()',
                  'VALUES (10::bigint, 1::bigint, 0::bigint, 10::bigint)', 'a small tenant is measured, and nothing else');
SELECT pages_visited AS pages FROM omnihist_last_scan() \gset
SET omnihist.enable_attribute_histograms = off;
SELECT scan_node(near('tenant = 77') || ' LIMIT 10') AS node \gset
SELECT cmp_ok(pages_visited, '>', 3 * :pages::bigint, 'which takes the histograms') FROM omnihist_last_scan();
RESET omnihist.enable_attribute_histograms;

SELECT is((scan_node(near(condition) || ' LIMIT 1') -> 'Plan Rows')::integer, rows, 'estimate for ' || condition)
FROM (VALUES ($$meta->>'lang' = 'l7'$$, 50), ($$meta @> '{"draft": false}'$$, 40), ($$'t5' = ANY (tags)$$, 45),
             ($$(meta->>'price')::numeric > 4990$$, 60), ($$meta @@ '$.price > 4990'$$, 60), ($$words @@ 'a5'$$, 45)) e (condition, rows);

SET plan_cache_mode = force_generic_plan;
PREPARE search (integer, jsonb, text[]) AS
SELECT id FROM items WHERE tenant = $1 OR meta @> $2 OR tags && $3 ORDER BY v <-> '{0,0,0,0}' LIMIT 200;
SELECT is(waste($$EXECUTE search(77, '{"lang": "l7"}', NULL)$$), NULL, 'a generic plan');
SELECT results_eq($$EXECUTE search(77, '{"lang": "l7"}', NULL)$$,
                  $$SELECT id FROM items WHERE tenant = 77 OR meta @> '{"lang": "l7"}' ORDER BY (v <-> '{0,0,0,0}') + id * 0$$,
                  'and its rows');
PREPARE optional (text, integer) AS
SELECT id FROM items WHERE (state IS NULL OR $1 <> '' AND tenant = $1::integer) AND ($2 IS NULL OR id = $2)
ORDER BY v <-> '{0,0,0,0}' LIMIT 200;
SELECT is(waste(format('EXECUTE optional(%s)', arguments)), NULL, 'guarded operands: ' || arguments)
FROM (VALUES ($$'', NULL$$), ($$'77', NULL$$), ($$'77', 153$$)) a (arguments);
RESET plan_cache_mode;

CREATE TABLE readers AS SELECT ARRAY['t' || n, 't' || 2 * n] AS groups FROM generate_series(1, 4) n;
ANALYZE readers;
SELECT is(oracle_rows(query), 'agrees', query) FROM (VALUES
    ('SELECT id FROM readers, LATERAL (SELECT id FROM items WHERE tags && groups ORDER BY v <-> ''{0,0,0,0}'' LIMIT 3) i'),
    ('SELECT id FROM readers LEFT JOIN items ON tags && groups AND v <-> ''{0,0,0,0}'' < 0.7')) q (query);

SELECT is(sum(rows), 20000::numeric, 'omnihist_terms() lists the rows of the small tenants')
FROM omnihist_terms('items_idx') WHERE filter = 'tenant';
SELECT results_eq($$SELECT unnest(buckets), unnest(counts) FROM omnihist_terms('items_idx') WHERE term = '$."lang" == "l7"'$$,
                  $$SELECT bucket, count(*) FROM items JOIN omnihist_rows('items_idx') ON tid = ctid
                    WHERE meta->>'lang' = 'l7' GROUP BY 1 ORDER BY 1$$, 'and the Omni-buckets of a term');
SELECT is(sum((bar -> 'rows')::integer), 13333::bigint, 'omnihist_buckets() counts a frequent term')
FROM omnihist_buckets('items_idx'), jsonb_array_elements(attribute_histograms -> 'tags') bar WHERE bar ->> 'term' = 'u0';

CREATE ROLE omnihist_filter_reader;
GRANT SELECT ON items, rare TO omnihist_filter_reader;
SET ROLE omnihist_filter_reader;
SELECT is(count(term), 0::bigint, 'only the owner sees terms') FROM omnihist_terms('items_idx');
RESET ROLE;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON items USING (owner = current_setting('app.owner')::uuid);
SELECT set_config('app.owner', md5('78'), false) AS owner \gset
SET ROLE omnihist_filter_reader;
SELECT is(oracle(near(condition), 5), 'agrees', 'under a policy: ' || condition)
FROM (VALUES ('true'), ($$meta->>'lang' = 'l155'$$), ($$tags && '{u1}'$$)) c (condition);
SELECT is(scan_node(near($$meta @> '{"lang": "l155"}'$$) || ' LIMIT 5') -> 'Rows Removed by Filter', '0', 'both are index conditions');
RESET ROLE;
SELECT cmp_ok(distances_computed, '<=', 10::bigint, 'and only the rows of the tenant are measured') FROM omnihist_last_scan();

ALTER POLICY own ON items USING (tenant < 3 OR tenant = 77);
SET ROLE omnihist_filter_reader;
SELECT is(oracle_rows($$SELECT id FROM items WHERE v <-> '{0,0,0,0}' < 1$$), 'agrees', 'a ball under a policy that is a tree');
RESET ROLE;

-- The index would let hidden rows of the ball out, and EXPLAIN ANALYZE would count them.
ALTER POLICY own ON items USING (tenant < 3 OR tenant = 77 AND id % 2 = 0);
SET ROLE omnihist_filter_reader;
SELECT alike(oracle_rows($$SELECT id FROM items WHERE v <-> '{0,0,0,0}' < 1$$), 'no Index Scan%',
             'but not if the index applies only a part of it');
RESET ROLE;

-- Each policy is an index condition, and the cast would show a hidden row in its error.
CREATE TABLE secrets AS
SELECT n AS id, CASE WHEN n < 3000 THEN ARRAY[n]::real[] END AS v, ARRAY[-n]::real[] AS w, 'secret' AS secret
FROM generate_series(1, 3000) n;
SET client_min_messages = warning;
CREATE INDEX ON secrets USING omnihist (v, w);
ANALYZE secrets;
SELECT is(sorted_rows(query), true_rows(query), query)
FROM format('SELECT id FROM secrets ORDER BY w <-> ''{-3000}'' LIMIT 3') query;
GRANT SELECT ON secrets TO omnihist_filter_reader;
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON secrets USING (v <-> '{0}' < 2000);
\set prying 'SELECT id, v <-> ''{0}'' FROM secrets WHERE CASE WHEN id = 3000 OR id = %s THEN secret::integer END = 1 ORDER BY 2'
SET ROLE omnihist_filter_reader;
SELECT is(oracle(format(:'prying', 2500), 1), 'agrees', 'reading the table shows no row outside a ball');
RESET ROLE;
ALTER POLICY own ON secrets USING (v IS NOT NULL);
SET ROLE omnihist_filter_reader;
SELECT is(oracle(format(:'prying', 0), 1), 'agrees', 'nor a NULL');
RESET ROLE;

CREATE TABLE documents AS
SELECT ARRAY[random()]::real[] AS v,
       (SELECT jsonb_build_object('lang', 'l' || n, 'text', string_agg(md5(i || ',' || n), ''), 'list', jsonb_agg(i + n))
               || jsonb_object_agg('field ' || i, i) FROM generate_series(1, 1000) i) AS meta
FROM generate_series(1, 100) n;
CREATE INDEX documents_idx ON documents USING omnihist (v, meta);
SELECT cmp_ok(pg_relation_size('documents_idx'), '<', pg_table_size('documents') / 10, 'large documents leave the index small');
SELECT is(waste($$SELECT FROM documents WHERE meta @> '{"lang": "l7"}' ORDER BY v <-> '{0}' LIMIT 5$$), NULL, 'and their short keys sharp');

CREATE TYPE colour AS ENUM ('1', '0', '2');
CREATE DOMAIN code AS integer;
CREATE FUNCTION test_elements(type text) RETURNS text LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
    value text := CASE type WHEN 'uuid' THEN 'md5(%s::text)' WHEN 'date' THEN 'date ''2000-01-01'' + %s'
                            WHEN 'boolean' THEN '%s' ELSE '%s::text' END;
    query text := format('SELECT id, v <-> ''{0}'' FROM typed WHERE a @> ARRAY[(%s)::%s] ORDER BY 2', format(value, 1), type);
    verdict text;
BEGIN
    EXECUTE format('CREATE TABLE typed AS SELECT n AS id, ARRAY[n]::real[] AS v, ARRAY[(%s)::%s] AS a FROM generate_series(1, 300) n;
                    CREATE INDEX ON typed USING omnihist (v, a); INSERT INTO typed SELECT * FROM typed WHERE id < 9',
                   format(value, '(n % 3)'), type);
    verdict := coalesce(waste(query || ' LIMIT 20'), oracle(query, 20));
    DROP TABLE typed;
    RETURN verdict;
END
$$;
SELECT is(test_elements(type), 'agrees', type || '[]')
FROM unnest('{smallint, integer, bigint, real, float8, numeric, text, varchar(3), char(2), bytea, boolean, uuid, date,
              interval, colour, code}'::text[]) type;
CREATE EXTENSION intarray;
SELECT is(test_elements('integer'), 'agrees', 'with the operators of intarray');
CREATE TABLE untyped (v real[], a point[]);
SELECT throws_ok('CREATE INDEX ON untyped USING omnihist (v, a)', '42883', NULL, 'elements must be comparable');

-- Under the layout "grouped", a search within one value of the first filter column reads only its blocks.
-- The run is too small for cells, of which a search would first open the nearest, whatever their team.
CREATE TABLE teams AS
SELECT n AS id, ARRAY(SELECT random() FROM generate_series(1, 16) WHERE n > 0)::real[] AS v, n % 10 AS team
FROM generate_series(1, 15000) n;
CREATE INDEX teams_idx ON teams USING omnihist (v, team) WITH (layout = grouped, pivots = 1, buckets = 2);
SELECT format('SELECT id, v <-> %L FROM teams WHERE team = 3 ORDER BY 2', array_fill(0.5, '{16}')) AS in_team \gset
SELECT is(oracle(:'in_team', 10), 'agrees', 'a grouped layout');
SELECT scan_node(:'in_team' || ' LIMIT 10') AS node \gset
SELECT results_eq('SELECT blocks_visited > 0, rows_pruned_by_filters FROM omnihist_last_scan()', 'VALUES (true, 0::bigint)',
                  'opens no block with rows of another team');

SELECT * FROM finish();
ROLLBACK;
