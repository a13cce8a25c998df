-- Under omnihist.recall a scan finds at least that share of the nearest, and breaks no other rule.
BEGIN;
\ir include/oracle.sql
SET jit = off;
SET enable_seqscan = off;
SET enable_sort = off;
SELECT no_plan();
SELECT FROM setseed(0.25);

-- Overlapping topics, in which boxes prune little.
CREATE TABLE topics AS
SELECT topic, ARRAY(SELECT random() FROM generate_series(1, 48) WHERE topic >= 0) AS centre
FROM generate_series(0, 39) topic;
CREATE FUNCTION draw(centre float8[]) RETURNS real[] LANGUAGE sql VOLATILE
RETURN ARRAY(SELECT x + 1.8 * random() - 1.4 FROM unnest(centre) x);

CREATE TABLE items AS
SELECT id, draw(centre) AS v, topic, id / 40 % 10 AS lot, id / 40 % 2 AS unindexed
FROM generate_series(1, 24000) id JOIN topics ON topic = id % 40;
CREATE INDEX items_index ON items USING omnihist (v float4_cosine_ops, topic, lot);
CREATE TABLE queries AS SELECT draw(centre) AS q FROM topics, generate_series(1, 3);
SELECT q FROM queries LIMIT 1 \gset

-- "template" takes the query's value.  The distances are negated if they are scores.
CREATE FUNCTION try(template text, k integer, setting float8,
                    OUT recall float8, OUT standard_error float8, OUT lawful boolean, OUT approximate boolean)
LANGUAGE plpgsql SET omnihist.recall = 1 AS $$
DECLARE
    query text;
    got record;
    want record;
    shares float8[];
BEGIN
    lawful := EXISTS (SELECT FROM (TABLE queries LIMIT 1) one,
                                  omnihist_nodes(format(template, q) || ' LIMIT ' || k));
    approximate := false;
    FOR query IN SELECT format(template, q) FROM queries LOOP
        PERFORM set_config('omnihist.recall', '1', true);
        want := ranking(query || ' LIMIT ' || k);
        PERFORM set_config('omnihist.recall', setting::text, true);
        got := ranking(query || ' LIMIT ' || k);
        approximate := approximate OR NOT (SELECT exact FROM omnihist_last_scan());
        lawful := lawful AND cardinality(got.ids) = cardinality(want.ids)
                  AND cardinality(got.ids) = (SELECT count(DISTINCT id) FROM unnest(got.ids) id)
                  AND got.distances = ARRAY(SELECT unnest(got.distances) ORDER BY 1);
        shares := shares || (SELECT count(*) FROM unnest(got.ids) id WHERE id = ANY (want.ids))
                            / cardinality(want.ids)::float8;
    END LOOP;
    SELECT avg(share), stddev(share) / sqrt(count(*)) INTO recall, standard_error FROM unnest(shares) share;
END
$$;

CREATE FUNCTION nearest(filter text) RETURNS text LANGUAGE sql
RETURN 'SELECT id, v <=> %L FROM items WHERE ' || filter || ' ORDER BY 2';

-- So few queries only estimate the mean.  "make bench" measures it on more.
CREATE FUNCTION holds(template text, k integer, setting float8, is_approximate boolean, label text)
RETURNS text LANGUAGE sql
RETURN (SELECT ok(recall + 2 * standard_error >= setting AND lawful
                  AND approximate = coalesce(is_approximate, approximate),
                  format('%s: %s', label, t))
        FROM try(template, k, setting) t);

-- The exact search, which the others are compared with, starts from the cells too.
SELECT lives_ok($$SELECT omnihist_verify('items_index', check_heap => true)$$, 'cells are sound');
SELECT is(ARRAY(SELECT DISTINCT oracle(format(nearest(filter), q), k)
                FROM (TABLE queries LIMIT 2) some_queries, unnest(ARRAY[1, 300]) k,
                     unnest(ARRAY['true', 'lot < 3', 'topic = 7', 'unindexed = 0']) filter),
          '{agrees}', 'the default is exact');
SELECT ok(exact, 'and says so') FROM omnihist_last_scan();

SELECT holds(nearest('true'), k, setting, true, format('%s for %s', setting, k))
FROM (VALUES (1, 0.8), (10, 0.5), (10, 0.8), (10, 0.9), (10, 0.95), (100, 0.9), (150, 0.8)) cases (k, setting);
SELECT cmp_ok(recall, '<', 0.95::float8, 'a low setting leaves neighbours out') FROM try(nearest('true'), 10, 0.5);
SELECT holds(nearest('true'), 10, 0.9999, false, 'a setting beyond what the trials show is exact');

SELECT holds(nearest('lot < 5'), 10, 0.8, true, 'with a filter');
SELECT holds(nearest('topic < 10'), 10, 0.8, true, 'with one that most queries are far from');
SELECT holds(nearest('unindexed = 0'), 10, 0.8, true, 'with one outside the index');
SELECT holds('SELECT id, v <=> %L FROM items JOIN (VALUES (3), (4)) t (n) ON id %% 7 = n ORDER BY 2',
             10, 0.8, true, 'under a join');
SELECT holds(nearest('id %% 4000 = 0'), 20, 0.5, NULL, 'which fewer than k rows pass');
SELECT holds(nearest('lot = 1 AND topic = 2'), 10, 0.8, false, 'a sharp filter stays exact');
SELECT holds('SELECT id, -score FROM (SELECT id, 1 - (v <=> %L) AS score FROM items) s ORDER BY score DESC',
             10, 0.8, true, 'under a score');
SELECT holds('SELECT id, v <=> %1$L FROM items WHERE v <=> %1$L < 0.6 ORDER BY 2', 10, 0.8, NULL,
             'and a threshold');

-- A partition's scan keeps the promise for rows of its own, and so do all together.
CREATE TABLE parted (LIKE items) PARTITION BY RANGE (id);
CREATE TABLE parted_large PARTITION OF parted FOR VALUES FROM (0) TO (20000);
CREATE TABLE parted_small PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING omnihist (v public.float4_cosine_ops);
SELECT holds('SELECT id, v <=> %L FROM parted ORDER BY 2', 10, 0.8, NULL, 'over partitions');
SELECT cmp_ok(recall, '<', 0.95::float8, 'which leave neighbours out too')
FROM try('SELECT id, v <=> %L FROM parted ORDER BY 2', 10, 0.5);

-- Where the scan cannot know which rows will count, it must not leave any out.
SELECT holds(nearest('random() >= 0'), 10, 0.5, false, 'a volatile condition');
SET omnihist.recall = 0.5;
SELECT is(oracle(format(nearest('true'), :'q')), 'agrees', 'no LIMIT');
SELECT is(oracle_rows(format('SELECT id FROM items WHERE v <=> %L < 0.6', :'q')), 'agrees', 'a range');
SELECT is(oracle_rows(format(nearest('true'), :'q') || ' FETCH FIRST 10 ROWS WITH TIES'), 'agrees', 'WITH TIES');

-- The planner gives these a Limit node that the user did not write.
SELECT is(ARRAY(SELECT DISTINCT oracle_rows(format(query, q)) FROM (TABLE queries LIMIT 15) some_queries),
          '{agrees}', query)
FROM (VALUES ('SELECT min(v <=> %L) FROM items'), ('SELECT max(1 - (v <=> %L)) FROM items'),
             ('SELECT DISTINCT ON (lot) id FROM items WHERE lot = 1 ORDER BY lot, v <=> %L')) cases (query);

DELETE FROM items WHERE id / 40 % 3 > 0;
SELECT holds(nearest('true'), 10, 0.8, true, 'deleted rows do not count');

SELECT throws_ok('SET omnihist.recall = 0.4', '22023', NULL, 'the setting has a least value');
SELECT throws_ok('SET omnihist.recall = 1.1', '22023', NULL, 'and a greatest');

SELECT * FROM finish();
ROLLBACK;
