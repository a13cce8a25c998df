-- A list of keys is one sorted set, and its cost grows smoothly with its rows.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.7) \gset
SET jit = off;

-- Document 0 has a third of the rows, and so no posting list. The others have four rows each.
CREATE VIEW source AS
SELECT n AS id, ARRAY[random(), random(), random(), random()]::real[] AS v, doc, doc * -3000000000 AS big,
       md5(doc::text)::uuid AS owner, CASE WHEN doc % 500 = 1 THEN repeat('x', 600) ELSE 'name' END || doc AS name,
       ('a long common prefix ' || doc % 7 || ' and more ' || doc) COLLATE "C" AS code,
       array_remove(ARRAY[doc, doc + 1], NULL) AS docs, jsonb_build_object('doc', 'doc' || doc, 'number', doc) AS meta
FROM generate_series(1, 24300) n,
     LATERAL (SELECT CASE WHEN n % 3 = 0 THEN 0 WHEN n % 101 > 0 THEN n % 6000 - 1000 END) d (doc);
CREATE TABLE items WITH (autovacuum_enabled = off) AS SELECT * FROM source WHERE id <= 24000;
CREATE INDEX items_idx ON items USING omnihist (v, doc, big, owner, name, code, docs, meta);
INSERT INTO items SELECT * FROM source WHERE id > 24000;
ANALYZE items;

-- Some keys repeat, and some are in no row.
CREATE FUNCTION list(spelling text, length integer, extra integer[] DEFAULT '{}') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    keys text;
BEGIN
    EXECUTE format('SELECT array_agg(%s)::text FROM unnest($1) doc', spelling) INTO keys
    USING ARRAY(SELECT coalesce(nullif(floor(random() * 6400)::integer - 1200, 0), 1) FROM generate_series(1, length)) || extra;
    RETURN quote_literal(keys);
END
$$;

CREATE TABLE forms (test, spelling) AS VALUES
    ('doc = ANY (%s)', 'doc'), ('doc = ANY (%s::bigint[])', 'doc'), ('big = ANY (%s)', 'doc * -3000000000'),
    ('owner = ANY (%s)', 'md5(doc::text)'),
    ('name = ANY (%s)', $$CASE WHEN doc % 500 = 1 THEN repeat('x', 600) ELSE 'name' END || doc$$),
    ('code = ANY (%s)', $$'a long common prefix ' || doc % 7 || ' and more ' || doc$$),
    ('docs && %s', 'doc'), ($$meta->>'doc' = ANY (%s)$$, $$'doc' || doc$$), ($$meta->>'number' = ANY (%s)$$, 'doc'),
    ($$meta->'number' = ANY (%s)$$, 'doc');

CREATE FUNCTION near(condition text) RETURNS text
RETURN format('SELECT id, v <-> ''{0,0,0,0}'' FROM items WHERE %s ORDER BY 2', condition);

SELECT is(left(oracle(near(format(sense, format(test, list(spelling, length, extra)))), 300), 200), 'agrees',
          format('%s, with %s keys and %s', format(sense, test), length, extra))
FROM forms, (VALUES ('%s', 40, '{1}'::integer[]), ('%s', 700, '{NULL}'), ('%s', 300, '{0}'), ('NOT (%s)', 4000, '{}'),
                    ('NOT (%s)', 300, '{0, 501}')) s (sense, length, extra)
WHERE test !~ '&&|bigint' OR length < 700;

SELECT is(left(oracle(near(string_agg(format(test, doc), ' OR ')), 300), 200), 'agrees', 'a chain of OR: ' || test)
FROM unnest(ARRAY['doc = %s', $$meta->>'doc' = 'doc%s'$$]) test, generate_series(900, -900, -9) doc GROUP BY test;

CREATE FUNCTION work(condition text) RETURNS jsonb LANGUAGE plpgsql SET enable_seqscan = off SET enable_sort = off AS $$
BEGIN
    EXECUTE near(condition) || ' LIMIT 10';
    RETURN (SELECT to_jsonb(s) FROM omnihist_last_scan() s);
END
$$;

-- A row that a test rejects by its attributes costs pages, which the posting lists save.
CREATE TABLE costs AS
SELECT test, length, work(format(test, list(spelling, length))) AS work
FROM forms, unnest('{30, 100, 300, 1000}'::integer[]) length WHERE test !~ '^name';
SELECT is_empty($$SELECT * FROM costs WHERE (work -> 'postings_read')::integer < length$$, 'lists of any length use their posting lists');
SELECT is_empty($$SELECT * FROM costs WHERE (work -> 'pages_visited')::integer > 250$$, 'and read few pages');
SELECT cmp_ok((work(format('doc = ANY (%s)', list('doc', 300, '{0}'))) -> 'postings_read')::integer, '>', 300,
              'also beside a value that has none');

SELECT * FROM finish();
ROLLBACK;
