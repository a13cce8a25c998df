-- Each pivot selection picks the pivots that its definition names, and every option is exact.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT FROM setseed(0.5);

-- Four tight clusters at the corners of a 10 x 2 rectangle.
CREATE TABLE items AS
SELECT id, ARRAY[id % 2 * 10 + random() / 10, id / 2 % 2 * 2 + random() / 10]::real[] AS object,
       (id % 50) ^ 2 AS weight
FROM generate_series(1, 1000) id;

CREATE FUNCTION chosen(selection text, count integer) RETURNS SETOF real[] LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX items_idx ON items USING omnihist (object)
                    WITH (pivot_selection = %s, pivots = %2$s, coordinates = %2$s, bounds = triangle)',
                   selection, count);
    RETURN QUERY SELECT value::real[] FROM omnihist_pivots('items_idx') ORDER BY pivot;
    DROP INDEX items_idx;
END
$$;

-- A query that reads a table cannot also index it.
CREATE TABLE copies AS TABLE items;

SELECT cmp_ok(max(a <-> b), '>', 0.99 * (SELECT max(c.object <-> d.object) FROM copies c, copies d),
              'the first two of the hull span the diameter')
FROM chosen('hull', 2) a, chosen('hull', 2) b;

SELECT is(count(DISTINCT (pivot[1] > 5, pivot[2] > 1)), 4::bigint, 'k-means finds the clusters')
FROM chosen('kmeans', 4) pivot;

SELECT ok(abs(pivots[1][1] - 5) > 5 AND abs(pivots[1][1] - 5) > 50 * abs(pivots[1][2] - 1)
          AND abs(pivots[2][2] - 1) > 50 * abs(pivots[2][1] - 5),
          'PCA puts pivots outside the data, on its long axis and then on its short one')
FROM (SELECT array_agg(pivot) FROM chosen('pca', 2) pivot) found (pivots);

SELECT is((SELECT count(DISTINCT pivot) FROM chosen('random', 8) pivot JOIN copies ON object = pivot),
          8::bigint, 'random pivots are distinct rows');

CREATE FUNCTION is_exact(options text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text;
BEGIN
    EXECUTE format('CREATE INDEX items_idx ON items USING omnihist (object, weight) WITH (%s)', options);
    verdict := oracle($q$SELECT id, object <-> '{4, 1.5}' FROM items WHERE weight BETWEEN 30 AND 900
                         ORDER BY 2$q$, 200);
    DROP INDEX items_idx;
    RETURN is(verdict, 'agrees', options);
END
$$;

SELECT is_exact(format('pivots = 3, pivot_selection = %s, bounds = %s', selection, bounds))
FROM unnest('{hull, incremental, pca, max_variance, kmeans, random}'::text[]) selection,
     unnest('{auto, triangle}'::text[]) bounds;

SELECT is_exact(format('buckets = 6, histogram = %1$s, attribute_buckets = 5, attribute_histogram = %1$s',
                       histogram))
FROM unnest('{equi_width, equi_depth, v_optimal, curve_fitting, compact_distance}'::text[]) histogram;

-- On a line, distances from an end vary most, and give the best bounds: the distances themselves.
UPDATE items SET object = ARRAY[random(), 0];
SELECT cmp_ok(abs(pivot[1] - 0.5), '>', 0.4::float8, selection || ' picks an end of a line')
FROM unnest('{max_variance, incremental}'::text[]) selection, chosen(selection, 1) pivot;

CREATE TABLE words AS SELECT md5(n::text) AS word FROM generate_series(1, 100) n;
SELECT throws_ok('CREATE INDEX ON words USING omnihist (word text_edit_ops) WITH (pivot_selection = pca)',
                 '22023', NULL, 'text has no principal axes');

SELECT * FROM finish();
ROLLBACK;
