-- The best rows by a score of distances and columns are a sequential scan's, to the last bit.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
\ir include/search_nodes.sql
\ir include/rankings.sql
SELECT no_plan();
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- "odd" has every kind of value that is no ordinary number, and "wild" a few far outside the rest.
CREATE TABLE items (id integer, v real[], pop float8, small real, views integer, big bigint, price numeric,
                    created timestamptz, day date, local timestamp, sold boolean, odd float8, wild integer,
                    kind integer, outside float8);
CREATE FUNCTION add_items(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO items
    SELECT n, topic(n), x, x, (1 / (x + 0.001))::integer, (x * 2 ^ 62)::bigint, round((x * 50)::numeric, 2),
           now() - y * interval '300 days', current_date - (y * 300)::integer, localtimestamp - y * interval '300 days',
           n % 3 = 0,
           CASE n % 997 WHEN 1 THEN 'NaN' WHEN 2 THEN 'Infinity' WHEN 3 THEN '-Infinity' WHEN 4 THEN NULL ELSE y - 0.3 END,
           CASE WHEN n % 2500 = 77 THEN 1000000 ELSE n % 100 END, n % 20, y
    FROM generate_series(first, last) n,
         LATERAL (SELECT (hashint4(n) & 65535) / 65535::float8, (hashint4(-n) & 65535) / 65535::float8) _ (x, y)
$$;
SELECT add_items(1, 6000);
CREATE INDEX ON items USING omnihist
    (v float4_cosine_ops, pop, small, views, big, price, created, day, local, sold, odd, wild, kind);
SELECT add_items(6001, 6200);
ANALYZE items;

CREATE FUNCTION best(score text, rest text = '', source text = 'items') RETURNS text
RETURN format('SELECT id FROM %s ORDER BY %s, id %s', source, score, coalesce(nullif(rest, ''), 'LIMIT 10'));

CREATE TABLE scores AS SELECT * FROM (VALUES
    ('D - 0.1 * pop'), ('0.7 * (1 - D) + 0.05 * small DESC'), ('(1 - D) * (0.9 + 0.1 * pop) DESC'),
    ('(1 - D) * pop ^ 0.1 DESC'), ('D / (1 + 0.1 * sqrt(pop))'), ('D - 0.01 * ln(1 + views)'),
    ('D - views / 100 * 0.01'), ('D - big / 5e19'), ('D - big / 46116860184273879 / 1000.0'),
    ('D + 0.002 * price'), ('D::numeric + price / 500'), ('(1 - D)::real * (1 + small / 9::real) DESC'),
    ('1 - D + 0.1 * exp(-extract(epoch FROM now() - created) / 2e6) DESC'),
    ('1 - D + 0.1 * power(0.5, date_part(''epoch'', now() - local) / 86400 / 30) DESC'),
    ('D + (current_date - day) * 0.0003'), ('D + extract(day FROM now() - created) / 3000'),
    ('D + (current_date - created::date) / 3000.0'), ('D - extract(epoch FROM day) / 3e8'),
    ('D - CASE WHEN outside > 0.9 THEN 0.1 WHEN kind = 3 THEN 0.05 * pop ELSE 0 END'),
    ('D - 0.05 * sold::integer'), ('D + 0.1 * abs(pop - 0.5)'), ('D - least(outside, 0.05)'),
    ('D - greatest(least(odd, 0.1), -0.1)'), ('D - 0.1 * coalesce(nullif(pop, 0), 0.5)'),
    ('D - 0.001 * wild'), ('D - 0.1 * odd'), ('1 - D + 0.1 * odd DESC'), ('1 - D + 0.1 * odd DESC NULLS LAST'),
    ('D + 0.1 * odd NULLS FIRST'), ('exp(-D) DESC'), ('round(D::numeric, 2)'), ('D::numeric(4, 3)'),
    ('least(D, E)'), ('least(D, E + 0.1, F)'), ('0.7 * D + 0.3 * E'), ('greatest(D, E)'),
    ('D + E - 0.5 * F'), ('(2 * (1 - D) + (1 - E)) / 3 + 0.1 * pop DESC'), ('exp(-(D + E + D)) DESC'), ('D * E'),
    ('greatest(1 - D, 1 - E) + 0.05 * pop DESC')) _ (score);

SELECT is(forced(best(score)), 'ranked', score) FROM scores;
SELECT is(ranking_of(best(score)), 'ranked', 'by choice: ' || score)
FROM scores WHERE score IN ('D - 0.1 * pop', 'D - 0.001 * wild', 'least(D, E)') OR score ~ 'exp\(-e';
SELECT cmp_ok(rows_scanned(search_node(spelled(best(score)))), '<', 30::numeric, 'few rows are fetched for ' || score)
FROM unnest(ARRAY['D - 0.1 * pop', 'D - 0.001 * wild', 'D - 50 * pop', 'least(D, E)']) score;
SELECT cmp_ok((scan_of(spelled(best(score))) -> 'distances_computed')::integer, '<', 2000, 'and few measured for ' || score)
FROM unnest(ARRAY['D - 0.1 * pop', 'D - 0.001 * wild', 'D - 50 * pop', '0.7 * D + 0.3 * E']) score;

-- Where the distance does not settle anything, the answer is right all the same.
SELECT is(forced(best(score)), 'ranked', 'a factor that can be negative: ' || score)
FROM unnest(ARRAY['(1 - D) * (pop - 0.3) DESC', '(1 - D) * odd DESC NULLS LAST', 'D / (odd + 0.123456)']) score;
SELECT is(ranking_of(best('D - CASE WHEN outside > 0.99 THEN 5 ELSE 0 END')), 'gave way', 'a large boost by a condition');
SELECT is(ARRAY(SELECT DISTINCT forced(best(format(score, format('(SELECT %L::float8)', value))))
                FROM unnest('{2, -2, 0, NaN, Infinity, -Infinity, NULL}'::text[]) value),
          '{ranked}', format(score, 'any parameter'))
FROM unnest(ARRAY['D - %s * (pop + 0.1)', '%s * (1 - D) + pop / 9 DESC']) score;
SELECT is(compare_rows(spelled(best('D - CASE WHEN kind > 99 THEN 1 / (SELECT 0) ELSE 0.1 * pop END'))), 'agrees',
          'an arm that is never taken is never computed');

SET timezone = 'Pacific/Kiritimati';
SELECT is(forced(best(score)), 'ranked', 'in another time zone: ' || score) FROM scores WHERE score ~ 'local|::date';
RESET timezone;

SELECT is(forced(best('D - 0.1 * pop', rest, source)), 'ranked', concat_ws(' ', source, rest)) FROM (VALUES
    ('items', 'OFFSET 25 LIMIT 5'), ('items', 'LIMIT 1'), ('items', 'LIMIT 3000'), ('items', 'LIMIT (SELECT 7)'),
    ('items', 'LIMIT 9999'), ('items WHERE kind = 3', ''), ('items WHERE kind < 9 OR sold', ''),
    ('items WHERE views = 500', ''), ('items WHERE outside < 0.02', ''), ('items WHERE outside > 2', ''),
    ('items WHERE D < 0.3', ''), ('items WHERE 1 - E > 0.2', ''),
    ('items JOIN (VALUES (3), (3), (4)) k (kind) USING (kind)', ''),
    ('items LEFT JOIN (VALUES (3), (3), (4)) k (kind) USING (kind)', ''),
    ('items WHERE NOT EXISTS (SELECT FROM generate_series(1, 15) k WHERE k = kind)', '')) _ (source, rest);
SELECT is(forced('SELECT id FROM (SELECT id FROM items ORDER BY round(D::numeric, 1) FETCH FIRST 3 ROWS WITH TIES) s
                  ORDER BY id'), 'ranked', 'WITH TIES');
SELECT is(forced(format('SELECT n, id FROM generate_series(1, 4) n, LATERAL (%s) s', best(score, rest))), 'ranked',
          'each outer row has its own ' || what)
FROM (VALUES ('weight', 'D - 0.05 * n * pop', ''), ('limit', 'D - 0.1 * pop', 'LIMIT 9 * n')) _ (what, score, rest);
SET work_mem = '64kB';
SELECT is(forced(best(score, 'LIMIT 2500')), 'ranked', 'in little memory: ' || score)
FROM unnest(ARRAY['D - 0.1 * pop', 'round(D::numeric, 0)']) score;
RESET work_mem;

SET plan_cache_mode = force_generic_plan;
PREPARE boosted (real[], float8, integer) AS SELECT id FROM items ORDER BY (v <=> $1) - $2 * pop LIMIT $3;
SELECT ok(node @> '{"Rows Wanted": 5, "Gave Way": 0}' AND rows_scanned(node) < 20, 'a generic plan')
FROM search_node(format('EXECUTE boosted (%L, 0.1, 5)', topic(-1))) node;
SELECT is(search_node(format('EXECUTE boosted (%s)', arguments)) -> 'Gave Way', '1', 'gives way for ' || what)
FROM (VALUES ('no centre', 'NULL, 0.1, 5'), ('no limit', format('%L, 0.1, NULL', topic(-1)))) _ (what, arguments);
RESET plan_cache_mode;


SELECT is(ranking_of(best(score, rest)), 'unserved', concat_ws(' ', score, rest)) FROM (VALUES
    ('D - outside', ''), ('D - sin(pop)', ''), ('1 - D + pop', ''), ('pop', ''), ('D - 0.1 * pop', 'OFFSET 6100'),
    ('D - E', '')) _ (score, rest);
SELECT is(search_node(spelled(best('D - 0.1 * pop', 'LIMIT 3 FOR SHARE'))), NULL, 'a row lock may skip rows');

-- Rounding keeps the order, so a rounded threshold is a radius.
SELECT is(outcome(spelled(format('SELECT id FROM items WHERE %s', condition))), 'ball rest', condition)
FROM unnest(ARRAY['round(D::numeric, 2) <= 0.3', 'round((1 - D)::numeric, 1) >= 0.8', 'exp(-D) > 0.75',
                  'D::numeric < 0.25']) condition;
SELECT cmp_ok(rows_scanned(search_node(spelled('SELECT id FROM items WHERE round(D::numeric, 6) <= 0.01 ORDER BY D LIMIT 5'))),
              '=', 0::numeric, 'and ends an ordered scan');

-- The centre may come from a join.
ALTER TABLE items ADD PRIMARY KEY (id);
SELECT is(ranking_of(query), 'ranked', query) FROM (VALUES
    ('SELECT b.id FROM items a, items b WHERE a.id = 43 ORDER BY b.v <=> a.v, b.id LIMIT 10'),
    ('SELECT b.id FROM items a JOIN items b ON b.id <> a.id AND b.kind = a.kind WHERE a.id = 43
      ORDER BY (a.v <=> b.v) - 0.1 * b.pop LIMIT 10'),
    ('WITH q AS MATERIALIZED (SELECT topic(5) AS w) SELECT id FROM items, q ORDER BY v <=> w LIMIT 10'),
    ('SELECT a.id, b.id AS near FROM items a, items b WHERE a.id IN (4, 99, 700) AND b.id <> a.id
      ORDER BY b.v <=> a.v LIMIT 10')) _ (query);
SELECT is(forced('SELECT i.id FROM (VALUES (3), (99)) k (kind) LEFT JOIN items i USING (kind)
                  ORDER BY D - 0.1 * pop NULLS FIRST LIMIT 5'), 'unserved', 'not on the side that may be NULL');

-- A year sorts as 360 days, but has the seconds of 365.25.
CREATE TABLE spans AS SELECT id, v, ('{0, 1 year, 361 days}'::interval[])[1 + id % 3] AS span FROM items;
CREATE INDEX ON spans USING omnihist (v float4_cosine_ops, span);
ANALYZE spans;
SELECT is(forced(best(score, '', 'spans')), 'ranked', score)
FROM unnest(ARRAY['D - extract(epoch FROM span)::float8 / 86400', 'D + extract(epoch FROM span)::float8 / 86400']) score;
SELECT is(forced(best($$CASE id WHEN 700 THEN interval '1 year'
                        ELSE (date '2020-01-01' + (9 * D)::integer + 361)::timestamp - timestamp '2020-01-01' END$$)),
          'unserved', 'so a score must not be an interval');

CREATE EXTENSION tsm_system_time;
SELECT is(forced(best('D - 0.1 * pop', '', 'items TABLESAMPLE system_time (0), generate_series(1, 2)')), 'unserved',
          'a sample below a Materialize');

-- Dead rows that one round skips and the next admits lie below that round's floor.
CREATE TABLE thinned AS
SELECT n AS id, ARRAY[n / 10.0, n % 7]::real[] AS v, n % 5 AS pop FROM generate_series(1, 30000) n;
CREATE INDEX ON thinned USING omnihist (v, pop);
ANALYZE thinned;
DELETE FROM thinned WHERE id <= 20000;
SELECT is(forced(best($$(v <-> '{0,0}') + 0.1 * pop$$, 'LIMIT 3', 'thinned')), 'ranked', 'the best rows are deleted');
SET statement_timeout = '100s';
SELECT is(forced(best($$(v <-> '{0,0}') + 0.1 * pop$$, 'LIMIT 500', 'thinned WHERE id % 10 = 0')), 'ranked',
          'and a search of several rounds comes to an end');
RESET statement_timeout;

-- Values without a distance, and rows that are gone.
INSERT INTO items (id, v, pop) SELECT -n, CASE WHEN n % 2 = 0 THEN array_fill(0::real, '{24}') END, n / 9.0
FROM generate_series(1, 6) n;
DELETE FROM items WHERE id IN (SELECT id FROM items ORDER BY v <=> topic(-1) LIMIT 40);
CREATE TABLE parted (LIKE items) PARTITION BY RANGE (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (3000);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (3000) TO (6000) PARTITION BY RANGE (id);
CREATE TABLE parted_10 PARTITION OF parted_1 DEFAULT;
CREATE TABLE parted_2 PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE items;
CREATE INDEX ON parted_0 USING omnihist (v float4_cosine_ops, kind, pop);
CREATE INDEX ON parted_10 USING omnihist (v float4_cosine_ops, pop);
ANALYZE parted;
SELECT is(forced(best(score, '', format(source, name))), 'ranked', concat_ws(', ', format(source, name), score))
FROM unnest('{items, parted}'::text[]) name, unnest(ARRAY['%s', '%s WHERE 1 - D > 0.7']) source, unnest(ARRAY[
    'D - 0.1 * pop', '1 - D + 0.1 * pop DESC', '1 - D + 0.1 * pop DESC NULLS LAST', 'coalesce(D, 0.3) - 0.1 * pop',
    'least(D, E, 2) - 0.1 * pop NULLS FIRST', '2 - D - E DESC']) score;

-- With workers, the planner frees sorted paths of the table that it still lists.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT is(compare_rows(spelled(best(score, '', name))), 'agrees', concat_ws(', ', 'beside a parallel plan', name, score))
FROM unnest('{items, parted}'::text[]) name, unnest(ARRAY['D - 0.1 * pop', 'least(D, E)']) score;
SET max_parallel_workers_per_gather = 0;

CREATE ROLE ranking_reader;
GRANT SELECT ON items TO ranking_reader;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON items USING (kind < 10 AND outside < 0.8);
SET ROLE ranking_reader;
SELECT is(forced(best('D - 0.1 * pop')), 'ranked', 'under a policy');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
