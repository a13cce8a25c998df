-- Reading many rows in order takes work in proportion to their number, however small work_mem is.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT FROM setseed(0.3);
SET jit = off;
SET enable_seqscan = off;
SET enable_sort = off;

CREATE FUNCTION apart(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN abs(a - b); END';
CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = apart);
CREATE OPERATOR CLASS apart_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!> (integer, integer) FOR ORDER BY float_ops, FUNCTION 1 apart(integer, integer);

CREATE TABLE points AS
SELECT id, CASE WHEN id % 1000 > 0 THEN ARRAY[random(), random(), random()] END AS v
FROM generate_series(1, 48000) id;
CREATE INDEX ON points USING omnihist (v);
CREATE TABLE others AS
SELECT id, CASE id % 3000 WHEN 0 THEN NULL WHEN 1 THEN array_fill(0::real, '{60}')
           ELSE ARRAY(SELECT random()::real - 0.3 FROM generate_series(1, 60) WHERE id > 0)::real[] END AS v,
       left(md5(id::text), 3 + id % 5) AS word, (random() * 1e6)::integer AS number
FROM generate_series(1, 9000) id;
CREATE INDEX ON others USING omnihist (v float4_cosine_ops);
CREATE INDEX ON others USING omnihist (word text_edit_ops);
CREATE INDEX ON others USING omnihist (number apart_ops);
INSERT INTO others SELECT -id, v, word, number FROM others WHERE id % 50 = 0;
DELETE FROM others WHERE id % 17 = 0;
ANALYZE points, others;

-- This holds a round of 910 rows.
SET work_mem = '64kB';
\set points 'SELECT id, v <-> ''{0.2,0.3,0.4}'' FROM points ORDER BY 2'
\set numbers 'SELECT id, number <!> 300000 FROM others ORDER BY 2'

SELECT is(oracle(query, k), 'agrees', format('%s rows %s', coalesce(k::text, 'all'), what))
FROM (VALUES
    ('with exact distances', :'points'),
    ('with sketches', format('SELECT id, v <=> %L FROM others ORDER BY 2', array_fill(1, '{60}'))),
    ('with many ties', 'SELECT id, word <~> ''abc123'' FROM others ORDER BY 2'),
    ('under a user''s metric', :'numbers')) _ (what, query),
    unnest('{4000, NULL}'::integer[]) k;

-- A cursor does not say how many rows it will read.
CREATE FUNCTION read(query text, n integer, OUT distances bigint, OUT blocks bigint, OUT files bigint)
LANGUAGE plpgsql AS $$
DECLARE
    rows refcursor;
BEGIN
    OPEN rows NO SCROLL FOR EXECUTE query;
    MOVE FORWARD n IN rows;
    SELECT count(*) INTO files FROM pg_ls_tmpdir() WHERE name LIKE 'pgsql_tmp' || pg_backend_pid() || '.%';
    CLOSE rows;
    SELECT distances_computed, blocks_visited INTO distances, blocks FROM omnihist_last_scan();
END
$$;

SELECT ok(distances <= 10 * n AND blocks <= 50 + n / 10,
          format('%s rows take %s distances and %s blocks', n, distances, blocks))
FROM unnest('{750, 3000, 12000, 48000}'::integer[]) n, read(:'points', n);

SELECT is(files, 0::bigint, 'a short scan has no file') FROM read(:'points', 100);
SELECT is(files, 1::bigint, 'a long one has') FROM unnest(ARRAY[:'points', :'numbers']) query, read(query, 5000);
SELECT is_empty($$SELECT FROM pg_ls_tmpdir() WHERE name LIKE 'pgsql_tmp' || pg_backend_pid() || '.%'$$,
                'which is gone once the scan is closed');

SELECT * FROM finish();
ROLLBACK;
