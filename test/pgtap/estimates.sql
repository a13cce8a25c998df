-- The estimate functions against the truth, under every synopsis and in every kind of space.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.5) \gset

-- A dense cluster in a sparse one, so that no one distribution suits every centre.
CREATE TABLE items AS
SELECT id,
       ARRAY(SELECT (1 + random() * spread)::real FROM generate_series(1, 4) WHERE id = id) AS v,
       point(random() * spread, random() * spread) AS place,
       left(translate(md5(id::text), '0123456789abcdef', 'aaaabbbbccccdddd'), 6 + id % 4) AS word
FROM generate_series(1, 6000) id, LATERAL (SELECT CASE id % 3 WHEN 0 THEN 40 ELSE 4 END) s (spread);

CREATE FUNCTION factor(a float8, b float8) RETURNS float8
RETURN greatest(greatest(a, 1) / greatest(b, 1), greatest(b, 1) / greatest(a, 1));

-- Over some centres and their radii of k rows: the median errors of the rows estimated for that
-- radius, and of the rows within the estimated radius.
CREATE FUNCTION errors(column_name text, operator text, k integer,
                       OUT of_rows float8, OUT of_radius float8) LANGUAGE plpgsql
SET enable_indexscan = off SET enable_bitmapscan = off SET jit = off AS $$
BEGIN
    EXECUTE format($q$
        SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY factor(
                   omnihist_estimate_rows('tried', centre, d[$1]), width_bucket(d[$1], d))),
               percentile_cont(0.5) WITHIN GROUP (ORDER BY factor(
                   width_bucket(omnihist_estimate_radius('tried', centre, $1), d),
                   width_bucket(d[$1], d)))
        FROM (SELECT c.%1$I, ARRAY(SELECT i.%1$I %2$s c.%1$I FROM items i ORDER BY 1)
              FROM items c WHERE id <= 9 OFFSET 0) truth (centre, d)$q$, column_name, operator)
    INTO of_rows, of_radius USING k;
END
$$;

-- The error of the rows estimated around an unknown centre, for a radius of about k of them.
CREATE FUNCTION typical_error(column_name text, operator text, k integer) RETURNS float8
LANGUAGE plpgsql SET enable_indexscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
    radius float8 := omnihist_estimate_radius('tried', NULL, k);
    mean float8;
BEGIN
    EXECUTE format('SELECT count(*) / 18.0 FROM items c, items i
                    WHERE c.id <= 18 AND i.%1$I %2$s c.%1$I <= $1', column_name, operator)
    INTO mean USING radius;
    RETURN factor(mean, omnihist_estimate_rows('tried', NULL, radius));
END
$$;

CREATE FUNCTION try_space(column_name text, class text, operator text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX tried ON items USING omnihist (%I %s)', column_name, class);
    RETURN QUERY SELECT cmp_ok(greatest(of_rows, of_radius), '<', 1.6::float8,
                               format('%s: the ball of %s rows', class, k))
                 FROM unnest('{10, 600}'::integer[]) k, errors(column_name, operator, k);
    IF operator = '<#>' THEN
        RETURN NEXT is(omnihist_estimate_rows('tried', NULL, -1), NULL,
                       'inner product has no estimate without a centre');
    ELSE
        RETURN NEXT cmp_ok(typical_error(column_name, operator, 600), '<', 1.6::float8,
                           class || ': an unknown centre');
    END IF;
    DROP INDEX tried;
END
$$;

SELECT try_space(column_name, class, operator) FROM (VALUES
    ('v', 'float4_l2_ops', '<->'), ('v', 'float4_cosine_ops', '<=>'), ('v', 'float4_ip_ops', '<#>'),
    ('place', 'point_earth_ops', '<@@>'), ('word', 'text_edit_ops', '<~>')
) spaces (column_name, class, operator);

CREATE FUNCTION try_synopsis(synopsis text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX tried ON items USING omnihist (word text_edit_ops)
                    WITH (synopsis = %s)', synopsis);
    RETURN NEXT cmp_ok(of_rows, '<', 4::float8, synopsis || ' sees a tenth of the rows')
                FROM errors('word', '<~>', 600);
    RETURN NEXT ok(bool_and(rows >= before) AND min(rows) = 0 AND max(rows) = 6000,
                   synopsis || ' rises from no rows to all')
                FROM (SELECT rows, lag(rows) OVER (ORDER BY radius) AS before
                      FROM generate_series(-1, 12) radius,
                           omnihist_estimate_rows('tried', NULL, radius) rows) steps;
    RETURN NEXT ok(omnihist_estimate_rows('tried', NULL, radius) >= 500 AND
                   omnihist_estimate_rows('tried', NULL, radius - 0.5) < 500,
                   synopsis || ' gives the least radius that holds the rows')
                FROM omnihist_estimate_radius('tried', NULL, 500) radius;
    DROP INDEX tried;

    EXECUTE format('CREATE INDEX tried ON equal USING omnihist (v) WITH (synopsis = %s)', synopsis);
    RETURN NEXT is(omnihist_estimate_rows('tried', '{1,1}', 0), 200::float8,
                   synopsis || ' copes with one repeated value');
    DROP INDEX tried;

    EXECUTE format('CREATE INDEX tried ON huge USING omnihist (v) WITH (synopsis = %s)', synopsis);
    RETURN NEXT ok(omnihist_estimate_rows('tried', NULL, 1e200) BETWEEN 0 AND 200,
                   synopsis || ' copes with all magnitudes');
    DROP INDEX tried;
END
$$;

CREATE TABLE equal AS SELECT '{1,1}'::real[] AS v FROM generate_series(1, 200);
CREATE TABLE huge AS SELECT ARRAY[10::float8 ^ (3 * i - 300)] AS v FROM generate_series(1, 200) i;
SELECT try_synopsis(synopsis)
FROM unnest('{sampled, distance_exponent, normal, v_optimal, cdh_linear, cdh_pair}'::text[]) synopsis;

-- Writes: the estimates follow rows into a region that the build never saw.
CREATE TABLE growing (place point, kind integer);
CREATE INDEX growing_index ON growing USING omnihist (place, kind);
SELECT is(omnihist_estimate_rows('growing_index', '(0,0)', 1), 0::float8, 'an empty index');
SELECT is(omnihist_estimate_radius('growing_index', '(0,0)', 1), NULL, 'has no radius');
INSERT INTO growing SELECT point(i, 0), i % 10 FROM generate_series(1, 100) i;
INSERT INTO growing VALUES (NULL, 0);
SELECT is(omnihist_estimate_radius('growing_index', '(0,0)', 30), 30::float8, 'a tail is counted');
SELECT is(omnihist_estimate_radius('growing_index', '(0,0)', 3, 0.1), 30::float8,
          'a filter widens the radius');
SELECT is(omnihist_estimate_radius('growing_index', '(0,0)', 5000), 100::float8,
          'more rows than there are');
INSERT INTO growing SELECT point(1000 + random(), random()), i % 10 FROM generate_series(1, 9000) i;
SELECT cmp_ok(factor(omnihist_estimate_rows('growing_index', '(1000.5,0.5)', 0.1), 9000 * pi() / 100),
              '<', 1.3::float8, 'so are the runs that inserts make');
SELECT cmp_ok(factor(omnihist_estimate_rows('growing_index', NULL, 0.05), 9000 * pi() / 400),
              '<', 1.6::float8, 'which have synopses of their own');

-- Work.
CREATE INDEX tried ON items USING omnihist (v);
SELECT v AS centre FROM items WHERE id = 1 \gset
SELECT omnihist_estimate_radius('tried', :'centre', 100) AS radius \gset
SET LOCAL enable_seqscan = off;
SELECT count(*) FROM (SELECT FROM items ORDER BY v <-> :'centre' LIMIT 100) nearest \gset
RESET enable_seqscan;
SELECT cmp_ok(greatest(factor(pages, pages_visited), factor(distances, distances_computed)),
              '<', 3::float8, 'pages and distances are near those of the scan')
FROM omnihist_last_scan(), omnihist_estimate_work('tried', :'centre', :radius);
SELECT cmp_ok((omnihist_estimate_work('tried', :'centre', :radius, 0.1)).distances, '<',
              (omnihist_estimate_work('tried', :'centre', :radius)).distances / 5,
              'a filter saves distances');

-- Arguments.
SELECT is(omnihist_estimate_rows('tried', ARRAY[2, 2, 2, 2], 1),
          omnihist_estimate_rows('tried', '{2,2,2,2}', 1), 'any array of numbers is a centre');
SELECT is(omnihist_estimate_rows('tried', '{2,2,2,2}', NULL), NULL, 'a NULL radius');
SELECT is(round(omnihist_estimate_rows('tried', '{2,2,2,2}', 'NaN') / 100), 60::float8,
          'NaN is above every distance');
SELECT throws_ok('SELECT ' || call, code, NULL, call) FROM (VALUES
    ($$omnihist_estimate_rows('tried', '{1,2}', 1)$$, '22000'::char(5)),
    ($$omnihist_estimate_rows('tried', point(1, 2), 1)$$, '42804'),
    ($$omnihist_estimate_rows('tried', 'word', 1)$$, '22P02'),
    ($$omnihist_estimate_rows('items', NULL, 1)$$, '42809'),
    ($$omnihist_estimate_radius('tried', NULL, 0)$$, '22023'),
    ($$omnihist_estimate_radius('tried', NULL, 1, 0)$$, '22023'),
    ($$omnihist_estimate_work('tried', NULL, 1, 'NaN')$$, '22023')) calls (call, code);

COMMIT;

-- Too few rows die for VACUUM to rewrite the run.
DELETE FROM items WHERE v <-> :'centre' <= :radius;
VACUUM items;
SELECT cmp_ok(omnihist_estimate_rows('tried', :'centre', :radius), '<', 5::float8,
              'rows that VACUUM has marked are not counted');

SELECT finish();
