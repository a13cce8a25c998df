-- Copies, vacuumed rows and conditions outside the index do not make a scan's work grow.
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.2);
SET enable_seqscan = off;

CREATE FUNCTION work_of(query text, OUT pages bigint, OUT rechecks bigint, OUT returned bigint, OUT rounds bigint)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE 'EXPLAIN ANALYZE ' || query;
    SELECT s.pages_visited, s.rows_rechecked, s.rows_returned, s.rounds INTO pages, rechecks, returned, rounds
    FROM omnihist_last_scan() s;
END
$$;

-- One in ten rows is distinct.  Half of the others differ from the rest by less than a sketch can show.
CREATE FUNCTION wave(shift float8, nudge float8) RETURNS real[] IMMUTABLE
RETURN (SELECT array_agg(sin(i * i) + shift + CASE i WHEN 7 THEN nudge ELSE 0 END)::real[] FROM generate_series(1, 60) i);
CREATE TABLE copies AS
SELECT n AS id, n % 3 AS kind, wave(CASE WHEN n % 10 = 0 THEN 1 + random() ELSE 0 END, n % 2 * 1e-5) AS v,
       CASE WHEN n % 10 = 0 THEN md5(n::text) ELSE 'boilerplate' END AS word
FROM generate_series(1, 20000) n;
SET maintenance_work_mem = '1MB';
CREATE INDEX copies_v ON copies USING omnihist (v, kind);
RESET maintenance_work_mem;
CREATE INDEX copies_word ON copies USING omnihist (word text_edit_ops);
SELECT format('SELECT id, v <-> %L FROM copies WHERE %%s ORDER BY 2', wave(0.05, 0)) AS near \gset
\set spelled 'SELECT id, word <~> ''plateboiler'' FROM copies ORDER BY 2'

SELECT is(oracle(format(:'near', condition), k), 'agrees', format('%s of the copies, where %s', k, condition))
FROM unnest('{true, kind = 1}'::text[]) condition, unnest('{10, 9000, NULL}'::integer[]) k;
SELECT is(oracle(:'spelled', 10), 'agrees', 'copies of a string');
SELECT is(oracle_rows(format('SELECT id FROM copies WHERE v <-> %L <= %s', wave(0.05, 0), wave(0.05, 0) <-> wave(0, nudge))),
          'agrees', 'a ball between or around the two kinds of copies') FROM unnest('{0, 1e-5}'::float8[]) nudge;
SELECT ok(pages < 40 AND rechecks < 10, format('%s pages and %s rows of the table are read', pages, rechecks))
FROM unnest(ARRAY[format(:'near', 'true'), :'spelled']) query, work_of(query || ' LIMIT 10');
DELETE FROM copies WHERE id < 5000;
SELECT is(oracle(format(:'near', 'true'), 10), 'agrees', 'the first copies may be dead');
SELECT lives_ok($$SELECT omnihist_verify('copies_v', true), omnihist_verify('copies_word', true)$$, 'the groups are sound');

CREATE TABLE similar_rows AS SELECT n AS id, wave(0, n * 1e-7) AS v FROM generate_series(1, 8000) n;
CREATE INDEX ON similar_rows USING omnihist (v);
SET work_mem = '64kB';
SELECT is(oracle(format('SELECT id, v <-> %L FROM similar_rows ORDER BY 2', wave(0.05, 0)), k), 'agrees',
          format('%s of more rows than work_mem holds, which no sketch tells apart', k))
FROM unnest('{10, 3000}'::integer[]) k;
RESET work_mem;

CREATE TABLE tenants AS
SELECT n AS id, n % 16 AS tenant, ARRAY[random(), random(), random()]::real[] AS v FROM generate_series(1, 60000) n;
CREATE INDEX tenants_v ON tenants USING omnihist (v, tenant);
DELETE FROM tenants WHERE tenant = 3 OR v[1] < 0.08;
VACUUM ANALYZE tenants;
\set corner 'SELECT id, v <-> ''{0,0,0}'' FROM tenants WHERE %s ORDER BY 2'
SELECT cmp_ok(dead_rows, '>', 0::bigint, 'VACUUM has not rewritten the run') FROM omnihist_info('tenants_v');
SELECT is(oracle(format(:'corner', condition), 5), 'agrees', condition) FROM unnest('{true, tenant = 3, tenant = 4}'::text[]) condition;
SELECT cmp_ok(pages, '<=', 4::bigint, 'a vacuumed tenant is not searched for')
FROM work_of(format(:'corner', 'tenant = 3') || ' LIMIT 5');
SELECT is(rounds, 1::bigint, 'vacuumed neighbours take no round') FROM work_of(format(:'corner', 'true') || ' LIMIT 5');
SELECT lives_ok($$SELECT omnihist_verify('tenants_v', true)$$, 'the pruned directory is sound');

ALTER TABLE tenants ADD note text;
UPDATE tenants SET note = 'rare' WHERE id % 5000 = 1;
VACUUM (INDEX_CLEANUP off) tenants;
UPDATE tenants SET note = 'rarer' WHERE note = 'rare';
SELECT is(oracle(format(:'corner', condition), 20), 'agrees', condition)
FROM unnest(ARRAY['id < 0', $$note = 'rarer'$$, 'id % 3000 = 0 AND tenant <> 5', 'v[1] > 0.99 AND tenant > 2']) condition;
SELECT cmp_ok(returned, '<', 6000::bigint, 'a scan gives up on a condition that rejects every row')
FROM work_of(format(:'corner', 'id < 0') || ' LIMIT 10');
CREATE SEQUENCE calls;
SELECT returned FROM work_of(format(:'corner', $$nextval('calls') < 0$$) || ' LIMIT 10') \gset
SELECT is(currval('calls'), (SELECT count(*) FROM tenants), 'but a volatile one is evaluated once for each row');

SELECT * FROM finish();
