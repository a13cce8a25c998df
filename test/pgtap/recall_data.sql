-- omnihist.recall holds for queries that are harder than the rows, and helps on awkward data.
BEGIN;
\ir include/oracle.sql
\ir include/search_nodes.sql
SET jit = off;
SET enable_seqscan = off;
SET enable_sort = off;
SELECT no_plan();
SELECT FROM setseed(0.5);

-- Its variance falls from one dimension to the next, as that of an embedding does.
CREATE FUNCTION noise(width integer, size float8) RETURNS float8[] LANGUAGE sql VOLATILE
RETURN ARRAY(SELECT size * (random() + random() - 1) / sqrt(d + 10) FROM generate_series(1, width) d);
CREATE FUNCTION plus(a float8[], b float8[], factor float8 DEFAULT 1) RETURNS real[] LANGUAGE sql
RETURN ARRAY(SELECT factor * (x + y) FROM unnest(a, b) each (x, y));
CREATE TABLE queries (id integer, q real[]);
\ir include/recall.sql

-- Each row has all its neighbours in its own document, which no other query does.
CREATE TABLE documents AS SELECT document, noise(64, 1) AS centre FROM generate_series(0, 399) document;
CREATE TABLE chunks AS SELECT id, document, plus(centre, noise(64, 0.6)) AS v
FROM generate_series(0, 23999) id JOIN documents ON document = id / 60;
CREATE INDEX ON chunks USING omnihist (v float4_cosine_ops, document);

INSERT INTO queries SELECT document, v FROM chunks WHERE id % 60 = 0;
SELECT holds('SELECT id, v <=> %L FROM chunks WHERE document <> %s ORDER BY 2', 10, setting, 'related documents at ' || setting)
FROM unnest('{0.8, 0.95}'::float8[]) setting;
SELECT pages AS easy FROM try('SELECT id, v <=> %L FROM chunks ORDER BY 2', 10, 0.9, 50) \gset

TRUNCATE queries;
INSERT INTO queries SELECT id, plus(noise(64, 1), noise(64, 0.6)) FROM generate_series(1, 400) id;
SELECT holds('SELECT id, v <=> %L FROM chunks ORDER BY 2', 10, setting, 'new documents at ' || setting)
FROM unnest('{0.8, 0.95}'::float8[]) setting;
SELECT cmp_ok(pages, '>', 1.5 * :easy::float8, 'which read more than the easy queries')
FROM try('SELECT id, v <=> %L FROM chunks ORDER BY 2', 10, 0.9, 50);

CREATE TABLE lengths AS SELECT id, plus(centre, noise(64, 1), 0.7 + 0.6 * random()) AS v
FROM generate_series(0, 23999) id JOIN documents ON document = id % 400;
CREATE INDEX ON lengths USING omnihist (v float4_ip_ops);
SELECT holds('SELECT id, v <#> %L FROM lengths ORDER BY 2', 10, 0.9, 'inner product with unequal lengths');
SELECT is(ARRAY(SELECT DISTINCT oracle(format('SELECT id, v <#> %L FROM lengths ORDER BY 2', q), 10)
                FROM (TABLE queries LIMIT 5) some_queries), '{agrees}', 'whose exact search starts from the cells');

-- No axis is better than another here, so rows keep no coordinates.
CREATE TABLE basis AS SELECT number, ARRAY(SELECT random() - 0.5 FROM generate_series(1, 600) WHERE number >= 0) AS v
FROM generate_series(0, 1999) number;
CREATE TABLE flat AS SELECT id, plus(a.v, b.v) AS v
FROM generate_series(0, 16999) id JOIN basis a ON a.number = id % 997 JOIN basis b ON b.number = 1000 + id % 991;
CREATE INDEX flat_index ON flat USING omnihist (v float4_cosine_ops);
SELECT is(coordinates, 0, 'an index without coordinates') FROM omnihist_info('flat_index');
TRUNCATE queries;
INSERT INTO queries SELECT number, plus(v, (SELECT v FROM basis WHERE number = 1999)) FROM basis WHERE number < 100;
SELECT holds('SELECT id, v <=> %L FROM flat ORDER BY 2', 10, 0.8, 'keeps the promise');
SELECT cmp_ok(low.pages, '<', 0.6 * exact.pages, 'and reads less for it')
FROM try('SELECT id, v <=> %L FROM flat ORDER BY 2', 10, 0.6, 20) low,
     try('SELECT id, v <=> %L FROM flat ORDER BY 2', 10, 1, 20) exact;
SELECT lives_ok($$SELECT omnihist_verify('flat_index', check_heap => true)$$, 'its cells are sound');

CREATE TABLE few AS TABLE flat LIMIT 500;
CREATE INDEX ON few USING omnihist (v float4_cosine_ops);
SELECT stays_exact('SELECT id, v <=> %L FROM few ORDER BY 2', 'too small');

SELECT * FROM finish();
ROLLBACK;
