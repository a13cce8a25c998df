-- Data that is hard by its size: many ties, many dead rows, many dimensions, many parts.
\ir include/cases.sql
\ir include/oracle.sql
\ir include/probes.sql
SELECT no_plan();

CREATE FUNCTION literals(opclass text, shape text, count integer, seed integer) RETURNS text[]
LANGUAGE sql STABLE
RETURN ARRAY(SELECT value FROM case_values(opclass, shape, count, seed));

-- One value 20,000 times, among 100 others.  Wide vectors are sketched, so the executor has to
-- recheck their ties.
CREATE FUNCTION test_copies(opclass text, type text, operator text, shape text, seed integer)
RETURNS text LANGUAGE plpgsql SET work_mem = '64kB' AS $$
DECLARE
    others text[] := literals(opclass, shape, 100, seed);
BEGIN
    CALL create_items('copies', type);
    PERFORM add_items('copies', type, others, 1);
    EXECUTE format('INSERT INTO copies SELECT n, %L, n %% 10, n FROM generate_series(101, 20100) n',
                   others[1]);
    EXECUTE format('CREATE INDEX ON copies USING omnihist (v %s, category, price)', opclass);
    RETURN is(ARRAY(SELECT disagreements('copies', type, operator, others[:2], seed + hashtext(opclass))),
              '{}', opclass || ': one value 20,000 times');
END
$$;

SELECT format('SELECT test_copies(%L, %L, %L, %L, %s)', opclass, type, operator, shape, :seed),
       'DROP TABLE copies'
FROM cases JOIN (VALUES ('float4_l2_ops', 'wide'), ('float4_cosine_ops', 'clustered'),
                        ('point_earth_ops', 'town'), ('text_edit_ops', 'clustered'),
                        ('int8_hamming_ops', 'uniform'), ('clock_ops', 'uniform')
                ) chosen (opclass, shape) USING (opclass) \gexec

-- A directory of several levels, and filters that work against the distance.
CREATE TABLE cloud WITH (autovacuum_enabled = off) AS
SELECT id, v, (rank() OVER (ORDER BY v <-> '{0,0,0}'))::integer AS place
FROM generate_series(1, 40000) id,
     LATERAL (SELECT ARRAY[noise(id, :seed), noise(id, -1), noise(id, -2)]::real[]) drawn (v);
SET maintenance_work_mem = '1MB';
CREATE INDEX ON cloud USING omnihist (v, place);
RESET maintenance_work_mem;

CREATE FUNCTION from_corner(condition text, k integer) RETURNS text LANGUAGE sql
RETURN oracle(format($$SELECT id, v <-> '{0,0,0}' FROM cloud WHERE %s ORDER BY 2$$, condition), k);

SELECT is(from_corner(condition, k), 'agrees', label) FROM (VALUES
    ('true', NULL, 'all rows come in order'),
    ('place > 20000', 10, 'a filter keeps the farther half'),
    ('place > 39600', 1000, 'a filter keeps fewer rows than are asked for'),
    ('place > 39996', 10, 'a filter keeps the four farthest rows'),
    ('place + 0 = 40000', 1, 'the executor keeps only the farthest row')
) probe (condition, k, label);

DELETE FROM cloud WHERE place <= 5000;
SELECT is(from_corner('true', 10), 'agrees', 'the nearest 5,000 rows are dead');
VACUUM cloud;
SELECT is(from_corner('true', 10), 'agrees', 'the nearest 5,000 rows are vacuumed');

-- Rows far from all that the pivots were chosen on, in runs of several sizes and a tail.
INSERT INTO cloud
SELECT id, ARRAY[-noise(id, :seed), -id, noise(id, -2) * 1e6], 0 FROM generate_series(40001, 51000) id;
SELECT cmp_ok(runs, '>', 2, 'inserts have made runs') FROM omnihist_info('cloud_v_place_idx');
SELECT is(from_corner('true', NULL), 'agrees', 'rows of all runs come in order');
SELECT is(from_corner('place < 5004', 30), 'agrees', 'a filter applies to all runs');

DELETE FROM cloud;
SELECT is(from_corner('true', 10), 'agrees', 'every row is dead');
VACUUM cloud;
INSERT INTO cloud VALUES (1, '{1,2,3}', 1);
SELECT is(from_corner('true', 10), 'agrees', 'an emptied index takes rows again');

SET maintenance_work_mem = '1MB';
REINDEX TABLE cloud;
SELECT is(from_corner('true', 10), 'agrees', 'one row is built in the least memory');
TRUNCATE cloud;
SELECT is(from_corner('true', 10), 'agrees', 'and so is none');
RESET maintenance_work_mem;

-- Fewer distinct values than pivots.
INSERT INTO cloud SELECT id, ARRAY[id % 3, 0, 1], id FROM generate_series(1, 900) id;
CREATE INDEX crowded ON cloud USING omnihist (v) WITH (pivots = 8, coordinates = 16);
DROP INDEX cloud_v_place_idx;
SELECT is(from_corner('true', 400), 'agrees', 'three values under eight pivots');

-- Lengths around the kernels' widths, the sketch's threshold, a page and the limit.
CREATE TABLE lengths AS
SELECT size, ARRAY(SELECT translate(ARRAY(SELECT (hashint4(r * 16001 + i + :seed) % 1000 + r % 3 * 500)
                                          FROM generate_series(1, size) i)::text, '{}', '')
                   FROM generate_series(1, CASE WHEN size < 1000 THEN 80 ELSE 9 END) r) AS elements
FROM unnest('{1, 2, 3, 15, 16, 17, 20, 21, 40, 41, 64, 65, 129, 2001, 4096, 16000}'::integer[]) size;

CREATE FUNCTION test_length(type text, elements text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    literals text[] := ARRAY(SELECT format(CASE WHEN type LIKE '%[]' THEN '{%s}' ELSE '[%s]' END, e)
                             FROM unnest(elements) e);
    class record;
BEGIN
    CALL create_items('lengthy', type);
    PERFORM add_items('lengthy', type, literals[4:], 4);
    FOR class IN SELECT * FROM cases WHERE cases.type = $1 AND kind = 'vector' LOOP
        EXECUTE format('CREATE INDEX ON lengthy USING omnihist (v %s) WITH (coordinates = 8)',
                       class.opclass);
    END LOOP;
    PERFORM add_items('lengthy', type, literals[2:3], 2);

    RETURN QUERY
    SELECT left(verdict, 100)
    FROM cases, oracle(format('SELECT id, v %s %L FROM lengthy ORDER BY 2', operator, literals[1]), 4) verdict
    WHERE cases.type = $1 AND kind = 'vector' AND verdict <> 'agrees';
    DROP TABLE lengthy;
END
$$;

SELECT is(ARRAY(SELECT test_length(type, elements)
                FROM (SELECT DISTINCT type FROM cases WHERE kind = 'vector') types),
          '{}', size || ' dimensions')
FROM lengths;

-- Strings around the word sizes of the bit-parallel distance, stored and queried.
CREATE TABLE strings AS
SELECT row_number() OVER () AS id, variant, draw_string('foreign', size, size + variant, 1) AS word
FROM unnest('{0, 1, 64, 130, 260, 520, 20000}'::integer[]) size, generate_series(1, 4) variant;
INSERT INTO strings
SELECT 100 + size, 1, left(repeat(word, 2), size)
FROM unnest('{63, 64, 65, 255, 256, 10000}'::integer[]) size, strings WHERE id = 28;
CREATE INDEX ON strings USING omnihist (word text_edit_ops);
SELECT is(ARRAY(SELECT left(verdict, 100)
                FROM strings q,
                     oracle(format('SELECT id, word <~> %L FROM strings ORDER BY 2', q.word), 3) verdict
                WHERE variant = 1 AND verdict <> 'agrees'),
          '{}', 'strings of 0 to 10,000 characters and more');

SELECT * FROM finish();
