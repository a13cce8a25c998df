-- Arithmetic on a distance is served as an order or a radius, and gives a scan's rows to the last bit.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;

-- A run and a tail, each with NULLs, with zero vectors, whose cosine distance is NaN, and with
-- vectors so long that their inner product is infinite.  They are wide enough to be sketched.
CREATE TABLE items (id integer, kind integer, v float8[]);
CREATE FUNCTION add_items(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO items
    SELECT n, n % 5, CASE WHEN n % 97 > 0 THEN ARRAY(
        SELECT (sin(n * (i % 3 + 1)) + sin(n * i) / 20) * CASE n % 151 WHEN 1 THEN 0 WHEN 2 THEN 1e307 ELSE 1 END
        FROM generate_series(1, 42) i) END
    FROM generate_series(first, last) n
$$;
SELECT add_items(1, 600);
CREATE INDEX ON items USING omnihist (v float8_cosine_ops, kind) WITH (coordinates = 8);
CREATE INDEX ON items USING omnihist (v float8_ip_ops, kind);
CREATE INDEX ON items USING omnihist (v);
SELECT add_items(601, 760);
ANALYZE items;
SET enable_seqscan = off;

CREATE FUNCTION centre(id integer) RETURNS float8[] LANGUAGE sql STABLE
AS 'SELECT v FROM items WHERE id = $1';

-- C, P and E are the cosine distance, the negative inner product and the Euclidean distance to Q.
CREATE FUNCTION spelled(text, centre integer DEFAULT 7) RETURNS text LANGUAGE sql
RETURN replace(replace(replace(replace($1, '$C', '(v <=> $Q)'), '$P', '(v <#> $Q)'), '$E', '(v <-> $Q)'),
               '$Q', format('(SELECT centre(%s))', centre));

CREATE FUNCTION ordered(score text, direction text, k integer, condition text DEFAULT 'true',
                        centre integer DEFAULT 7) RETURNS text
RETURN oracle(spelled(format('SELECT id, %s FROM items WHERE %s ORDER BY 2 %s', score, condition, direction),
                      centre), k);

CREATE TABLE scores (score text, direction text);
INSERT INTO scores VALUES
    ('$C', 'ASC'), ('1 - $C', 'DESC'), ('-$P', 'DESC'), ('$P * -1', 'DESC'), ('1 + $P', 'ASC'),
    ('inner_product(v, $Q)', 'DESC'), ('-inner_product($Q, v)', 'ASC'),
    ('(2 - $C) / 2', 'DESC'), ('100 * (1 - 0.3 * ($C - 0.1))', 'DESC'), ('3 - -2 * $C', 'ASC'),
    ('1 / (1 + $C)', 'DESC'), ('-1 / (0.5 + $E)', 'ASC'),
    ('$C::real', 'ASC'), ('(1 - $C)::real * 0.7::real', 'DESC'), ('0.1::real - $C::real::float8', 'DESC'),
    ('1e15 - $C', 'DESC');   -- many distances round to one score

SELECT is(ARRAY(SELECT DISTINCT ordered(score, direction || nulls, k)
                FROM unnest('{" NULLS FIRST", " NULLS LAST"}'::text[]) nulls, unnest('{20, NULL}'::int[]) k),
          '{agrees}', format('ORDER BY %s %s', score, direction))
FROM scores;

-- The thresholds are scores that rows have, so a radius that is off by one bit shows.
SELECT is(ARRAY(SELECT DISTINCT oracle_rows(spelled(format('SELECT id FROM items WHERE %s %s %L::float8',
                                                           score, sign || equal, threshold)), node)
                FROM true_ranking(spelled(format('SELECT id, %s FROM items ORDER BY 2 %s', score, direction))),
                     unnest(ARRAY[distances[30], distances[70]]) threshold,
                     (VALUES ('', 'Index Scan'), ('=', 'Bitmap Index Scan')) _ (equal, node)),
          '{agrees}', format('WHERE %s %s t', score, sign))
FROM scores, translate(left(direction, 1), 'AD', '<>') sign;

SELECT is(ARRAY(SELECT DISTINCT oracle_rows(spelled(format('SELECT id FROM items WHERE ' || condition, threshold)))
                FROM unnest('{NaN, Infinity, -Infinity, 0, 1}'::text[]) threshold), '{agrees}', condition)
FROM unnest('{1 - $C > %L, %L <= 1 - $C, -$P >= %L, -$P > %L, 1 + $P < %L, 1 + $P <= %L}'::text[]) condition;

SELECT is(ARRAY(SELECT DISTINCT ordered(score, direction, 30, condition, centre)
                FROM unnest('{7, 1, 2, 97}'::int[]) centre),
          '{agrees}', format('WHERE %s ORDER BY %s, around any centre', condition, score))
FROM (VALUES ('1 - $C', 'DESC'), ('$C', 'ASC')) _ (score, direction), unnest(ARRAY[
    'kind = 1', 'kind < 1 OR kind > 3', 'id % 2 = 0', 'v IS NULL', 'v IS NOT NULL', '1 - $C > 0.99', '$C < 0.01',
    '1 - $C > 0.9 AND $C < 0.05', '1 - $C > 0.9 AND 2 - $C > 1.95 AND kind IN (1, 2)',
    '1 - (v <=> centre(9)) > 0.9']) condition;

-- Whatever an operand turns out to be at run time.
SELECT is(ARRAY(SELECT DISTINCT verdict
                FROM unnest('{2, -2, 0, NaN, Infinity, -Infinity, NULL}'::text[]) value,
                     format(template, format('(SELECT %L::float8)', value)) score,
                     unnest(ARRAY[ordered(score, 'DESC', 25),
                                  oracle_rows(spelled(format('SELECT id FROM items WHERE %s > 0.5', score)))]) verdict),
          '{agrees}', format(template, 'a parameter'))
FROM unnest('{1 - %s * $C, %s - $P}'::text[]) template;

SELECT is(outcome(spelled('SELECT id FROM items ' || tail)), use, tail) FROM (VALUES
    ('ORDER BY 1 - $C DESC, id LIMIT 30', 'order'),
    ('ORDER BY 1e15 - $C DESC, id DESC LIMIT 30', 'order'),
    ('WHERE 1 - $C > 0.1 ORDER BY 1 - $C DESC, id LIMIT 9', 'order ball'),
    ('WHERE 1 - $C > 0.99 OR 1 - (v <=> centre(9)) > 0.99', 'ball rest'),
    ('WHERE 1 - $C BETWEEN 0.9 AND 0.99', 'ball rest'),
    ('ORDER BY 1 - $C, id LIMIT 30', 'none'),
    ('ORDER BY -2 * $C, id LIMIT 30', 'none'),
    ('ORDER BY 0 * $C, id LIMIT 30', 'none'),
    ($$ORDER BY 'Infinity' + $P, id LIMIT 30$$, 'none'),
    ('ORDER BY 1 / ($C - 0.5) DESC, id LIMIT 30', 'none'),
    ('ORDER BY kind + $C, id LIMIT 30', 'ranking'),
    ('ORDER BY $C * $C, id LIMIT 30', 'ranking'),
    ('WHERE 1 - $C < 0.5', 'none'),
    ('WHERE 0 * $C < 1', 'none')) _ (tail, use);

SELECT is(outcome(query), use, query) FROM (VALUES
    (spelled('SELECT max(1 - $C), max(-$P) FROM items WHERE kind = 3'), 'order filter rest'),
    ('SELECT a.id, b.id FROM items a JOIN items b ON 1 - (b.v <=> a.v) > 0.999 WHERE a.id < 5', 'ball'),
    ('SELECT n, id FROM generate_series(-1, 3) n,
      LATERAL (SELECT id FROM items ORDER BY 1 - n * (v <=> centre(n + 9)) DESC, id LIMIT 20) _', 'order')
) _ (query, use);

-- More NaNs than a round asks for, beside numbers that no coordinates bound: those of the tail,
-- of huge vectors, and of a run that a rare filter measures directly.
CREATE TABLE zeros (LIKE items);
CREATE FUNCTION add_zeros(first integer, last integer) RETURNS void LANGUAGE sql AS $$
    INSERT INTO zeros
    SELECT n, n % 101, CASE n % 3 WHEN 0 THEN '{0,0}' ELSE ARRAY[sin(n) * 1e300 ^ (n % 50 = 1)::int, cos(n)] END
    FROM generate_series(first, last) n
$$;
SELECT add_zeros(1, 6000);
CREATE INDEX ON zeros USING omnihist (v float8_cosine_ops, kind);
SELECT add_zeros(6001, 6100);
SELECT is(oracle(format('SELECT id, 1 - (v <=> %L) FROM zeros WHERE %s ORDER BY 2 DESC', '{1,2}', condition)),
          'agrees', 'many NaNs, and no number among them: ' || condition)
FROM unnest(ARRAY['true', 'kind = 1', $$1 - (v <=> '{1,2}') > 0.9$$]) condition;

CREATE TABLE parted (LIKE items) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING omnihist (v public.float8_cosine_ops);
SELECT is(oracle(spelled('SELECT id, 1 - $C FROM parted ORDER BY 2 DESC'), 40), 'agrees',
          'partitions are merged by score');

PREPARE best (float8[], float8, float8, float8) AS
    SELECT id FROM items WHERE $2 - $3 * (v <=> $1) > $4 ORDER BY $2 - $3 * (v <=> $1) DESC LIMIT 3;
SET plan_cache_mode = force_generic_plan;
SELECT matches(index_use(format('EXECUTE best(%L, 1, 2, 0.5)', centre(7))), 'ball$', 'a generic plan');
RESET plan_cache_mode;

SELECT cmp_ok((scan_of(spelled('SELECT FROM items WHERE 1 - $C > 0.9999 ORDER BY $C LIMIT 500'))
               -> 'rows_returned')::integer, '<', 20, 'a threshold ends the scan');
SELECT is(estimated_rows(format('SELECT FROM items WHERE 1 - (v <=> %L) > 0.75', centre(7))),
          estimated_rows(format('SELECT FROM items WHERE v <=> %L < 0.25', centre(7))),
          'and is estimated as its radius is');

-- A date counts days and a timestamp seconds, so a threshold must be a number.
CREATE TABLE hashes AS SELECT n AS id, hashint8extended(n, 0) AS h FROM generate_series(1, 500) n;
CREATE INDEX ON hashes USING omnihist (h int8_hamming_ops);
CREATE TABLE things AS SELECT id, v FROM things(500);
CREATE INDEX ON things USING omnihist (v);
SELECT is(compare_rows(query), 'agrees', query) FROM unnest(ARRAY[
    $$SELECT id FROM hashes WHERE date '2020-01-01' + bit_count((h # 5)::bit(64))::integer < timestamp '2020-01-30'$$,
    $$SELECT id FROM things WHERE current_date - (v <-> '{40,50,60}')::integer > now() - interval '15 days'$$]) query;

-- A scan that sorts by a score decodes its keys anew for each leg, and wide keys do not stay in place.
CREATE TABLE wide AS
SELECT id, CASE WHEN id % 50 > 0 THEN ARRAY(SELECT sin(id * i) * (id % 49 > 0)::integer FROM generate_series(1, 768) i) END AS v
FROM generate_series(1, 150) id;
CREATE INDEX ON wide USING omnihist (v float8_cosine_ops);
SELECT is(oracle('SELECT id, (SELECT -1::float8) * (1 - (v <=> (SELECT v FROM wide WHERE id = 1))) FROM wide ORDER BY 2 DESC'),
          'agrees', 'a wide score that an operand turns round');

-- A metric that is not strict may put a NULL, as a row or as the centre, inside a ball.
CREATE FUNCTION gap(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN abs(coalesce(a, 0) - coalesce(b, 0)); END';
CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 gap(integer, integer);
CREATE TABLE numbers AS SELECT n AS id, nullif(n % 100, 50) AS x FROM generate_series(1, 500) n;
CREATE INDEX ON numbers USING omnihist (x gap_ops);
SELECT is(oracle_rows(format('SELECT id FROM numbers WHERE ' || condition, centre)), 'agrees',
          'not strict: ' || format(condition, centre))
FROM unnest('{1, (SELECT NULL::integer)}'::text[]) centre,
     unnest('{x <!> %s < 3, 5 - (x <!> %s) > 2, (SELECT -1) * (x <!> %s) < -1}'::text[]) condition;

SELECT * FROM finish();
ROLLBACK;
