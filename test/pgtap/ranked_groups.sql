-- The best groups, and the first places of a window, are found without reading all rows.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
\ir include/search_nodes.sql
\ir include/rankings.sql
SELECT no_plan();
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- "document" and "title" are filter columns, and "folder" has the same values but is none.
CREATE TABLE chunks AS
SELECT n AS id, topic(n) AS v, nullif(n / 8, 5) AS document, 'T' || n / 8 AS title, n / 8 AS folder,
       (hashint4(n) & 255) / 255::float8 AS pop
FROM generate_series(1, 8000) n;
CREATE INDEX ON chunks USING omnihist (v float4_cosine_ops, document, title, pop);
INSERT INTO chunks SELECT n, topic(n), n % 900, 'T' || n % 900, n % 900, 0.5 FROM generate_series(8001, 8200) n;
CREATE TABLE parted (LIKE chunks) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE chunks;
CREATE INDEX ON parted USING omnihist (v public.float4_cosine_ops, document, title, pop);
CREATE TABLE documents AS SELECT n AS document, n % 7 AS owner FROM generate_series(0, 1000) n;
ALTER TABLE documents ADD PRIMARY KEY (document);
ANALYZE chunks, parted, documents;

CREATE TABLE queries AS SELECT replace(replace(query, 'KEY', key), 'CHUNKS', name) AS query
FROM unnest('{chunks, parted}'::text[]) name, unnest('{document, title, folder}'::text[]) key, (VALUES
    ('SELECT KEY FROM CHUNKS GROUP BY 1 ORDER BY min(D) LIMIT 10'),
    ('SELECT KEY, max(1 - D + 0.1 * pop) AS score FROM CHUNKS GROUP BY 1 ORDER BY score DESC OFFSET 5 LIMIT 5'),
    ('SELECT KEY, owner, 1 - min(D) FROM CHUNKS JOIN documents USING (document) WHERE owner < 4
      GROUP BY 1, 2 ORDER BY min(D) LIMIT 10'),
    ('SELECT * FROM (SELECT KEY, min(D) AS d FROM CHUNKS GROUP BY 1) s ORDER BY d LIMIT 10'),
    ('SELECT * FROM (SELECT DISTINCT ON (KEY) id, D AS d FROM CHUNKS ORDER BY KEY, d) s ORDER BY d LIMIT 10'),
    ('WITH s AS (SELECT DISTINCT ON (KEY) id, 1 - D AS score FROM CHUNKS WHERE pop > 0.2 ORDER BY KEY, score DESC)
      SELECT id FROM s ORDER BY score DESC LIMIT 10')) _ (query);
SELECT is(ranking_of(query), 'ranked', query) FROM queries;
SELECT cmp_ok(max(rows_scanned(search_node(spelled(query)))), '<', 200::numeric, 'each fetches few rows') FROM queries;
SET enable_hashagg = off;
SELECT is(ranking_of(query), 'ranked', 'without hashing: ' || query) FROM queries WHERE query ~ '^SELECT document FROM';
RESET enable_hashagg;

SELECT is(ranking_of(replace(query, 'CHUNKS', name)), 'ranked', replace(query, 'CHUNKS', name))
FROM unnest('{chunks, parted}'::text[]) name, (VALUES
    ('SELECT id, row_number() OVER (ORDER BY D) AS n FROM CHUNKS ORDER BY n LIMIT 20'),
    ('SELECT id, rank() OVER (ORDER BY round(D::numeric, 2)) AS n FROM CHUNKS ORDER BY n, id LIMIT 20'),
    ('SELECT * FROM (SELECT id, rank() OVER (ORDER BY D) AS n FROM CHUNKS) s WHERE n <= 20'),
    ('SELECT * FROM (SELECT id, row_number() OVER (ORDER BY 1 - D + pop / 9 DESC) AS n FROM CHUNKS) s
      WHERE 20::bigint > n AND id % 2 = 0'),
    ('SELECT * FROM (SELECT id, rank() OVER (ORDER BY D) AS n FROM CHUNKS) s WHERE n = 7'),
    ('SELECT id, rank() OVER (ORDER BY D - pop / 9) FROM CHUNKS ORDER BY D - pop / 9 LIMIT 20')) _ (query);

-- In each of these, a row that is far away has a say.
SELECT is(forced(query), 'unserved', query) FROM (VALUES
    ('SELECT document, count(*) FROM chunks GROUP BY 1 ORDER BY min(D) LIMIT 10'),
    ('SELECT document FROM chunks GROUP BY 1 HAVING min(D) > 0.3 ORDER BY min(D) LIMIT 10'),
    ('SELECT document FROM chunks GROUP BY 1 ORDER BY max(D) LIMIT 10'),
    ('SELECT document FROM chunks GROUP BY 1 ORDER BY min(D) DESC LIMIT 10'),
    ('SELECT document FROM chunks GROUP BY 1 ORDER BY min(D) FILTER (WHERE pop > 0.9) LIMIT 10'),
    ('SELECT document FROM chunks GROUP BY ROLLUP (1) ORDER BY min(D), 1 LIMIT 10'),
    ('SELECT * FROM (SELECT DISTINCT ON (document) id, D AS d FROM chunks ORDER BY document, id) s ORDER BY d LIMIT 10'),
    ('SELECT * FROM (SELECT DISTINCT ON (document) id, D AS d FROM chunks ORDER BY document, d) s
      WHERE id % 2 = 0 ORDER BY d LIMIT 10'),
    ('SELECT * FROM (SELECT id, dense_rank() OVER (ORDER BY round(D::numeric, 1)) AS n FROM chunks) s WHERE n <= 2
      ORDER BY id'),
    ('SELECT * FROM (SELECT id, rank() OVER (PARTITION BY document % 3 ORDER BY D) AS n FROM chunks) s WHERE n <= 2
      ORDER BY id'),
    ('SELECT id, rank() OVER (ORDER BY D) AS n, count(*) OVER () FROM chunks ORDER BY n LIMIT 5')) _ (query);

SELECT is(ranking_of('SELECT document % 3 FROM chunks GROUP BY 1 ORDER BY min(D) LIMIT 10'), 'gave way',
          'fewer groups than the limit');

-- Under DESC a group comes first if all its scores are NULL, and not if only some are.
INSERT INTO chunks (id, document) VALUES (0, 700), (-1, 5000);
SELECT is(ranking_of('SELECT document FROM chunks GROUP BY 1 ORDER BY max(1 - D) DESC' || nulls || ' LIMIT 5'),
          expected, 'a score of NULL' || nulls)
FROM (VALUES ('', 'gave way'), (' NULLS LAST', 'ranked')) _ (nulls, expected);

CREATE TABLE lopsided AS TABLE chunks;
INSERT INTO lopsided SELECT -n, ARRAY(SELECT x + y / 9 FROM unnest(topic(-1), topic(n)) _ (x, y)), 2000, 'big', 2000, 0
FROM generate_series(2, 3000) n;
CREATE INDEX ON lopsided USING omnihist (v float4_cosine_ops, document);
ANALYZE lopsided;
SELECT is(forced(format('SELECT %s FROM lopsided GROUP BY 1 ORDER BY min(D) LIMIT 10', key)), 'ranked',
          'one group has thousands of the nearest rows, by ' || key)
FROM unnest('{document, folder}'::text[]) key;
SET enable_sort = off;
SELECT ok(node -> 'Rounds' = '1' AND rows_scanned(node) < 40, 'which are not fetched if the index has the key')
FROM search_node(spelled('SELECT document FROM lopsided GROUP BY 1 ORDER BY min(D) LIMIT 10')) node;

SELECT * FROM finish();
ROLLBACK;
