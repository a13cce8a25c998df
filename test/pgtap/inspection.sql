-- What the inspection functions say, against the table's own rows.
\ir include/cases.sql
\ir include/oracle.sql
SELECT no_plan();

CREATE TABLE items (id integer, place point, kind integer, price numeric, label text)
    WITH (autovacuum_enabled = off);
CREATE PROCEDURE add_items(first integer, last integer) LANGUAGE sql AS $$
    INSERT INTO items
    SELECT n, CASE WHEN n % 100 > 0 THEN point(noise(n, 1), noise(n, 2)) END, nullif(n % 5, 4),
           round(noise(n, 3)::numeric * 100, 2), (ARRAY['a "b"', 'c\d', ''])[1 + n % 3]
    FROM generate_series(first, last) n
$$;
CREATE INDEX idx ON items USING omnihist (place, kind, price, label)
    WITH (pivots = 2, buckets = 4, attribute_buckets = 6, pivot_selection = hull);
CREATE VIEW located AS
    SELECT i.*, r.part, r.bucket, r.block FROM items i JOIN omnihist_rows('idx') r ON r.tid = i.ctid;
CREATE VIEW listed AS SELECT
    (SELECT count(*) FROM omnihist_pivots('idx')) AS pivots,
    (SELECT count(*) FROM omnihist_histograms('idx')) AS rings,
    (SELECT count(*) FROM omnihist_buckets('idx')) AS buckets,
    (SELECT count(*) FROM omnihist_rows('idx')) AS rows,
    omnihist_coordinates('idx', '(0,0)') AS coordinates;

SELECT is(count(*), 0::bigint, 'there is no last scan before the first') FROM omnihist_last_scan();
SELECT is(listed::text, '(0,0,0,0,)', 'an empty index lists nothing') FROM listed;
SELECT is((rows, runs, intrinsic_dimension, pivots, coordinates, pages)::text, '(0,0,,2,,1)',
          'and shows its options, NULL where the data will decide') FROM omnihist_info('idx');

CALL add_items(1, 20);
SELECT is(listed::text, '(0,0,0,20,)', 'a tail has rows, but no pivots or buckets') FROM listed;
SELECT is((rows, tail_rows, runs)::text, '(20,20,0)', 'a tail''s rows are counted')
FROM omnihist_info('idx');
SELECT is_empty('SELECT * FROM located WHERE bucket IS NOT NULL OR block IS NOT NULL',
                'and are in no bucket');

-- Each check runs on several runs beside a tail, on one run, and with dead rows.
CREATE FUNCTION check_all(state text) RETURNS SETOF text LANGUAGE sql AS $f$
    SELECT is_empty(query, state || ': ' || what) FROM (VALUES
    ('every row is listed once', $$
        (SELECT ctid FROM items EXCEPT ALL SELECT tid FROM omnihist_rows('idx')) UNION ALL
        (SELECT tid FROM omnihist_rows('idx') EXCEPT ALL SELECT ctid FROM items)$$),
    ('omnihist_info() sums up the rest', $$
        SELECT rows, tail_rows, runs, omni_buckets, blocks, used_pages, bytes
        FROM omnihist_info('idx')
        EXCEPT
        SELECT count(*), count(*) FILTER (WHERE bucket IS NULL),
               (SELECT count(DISTINCT part) FROM omnihist_pivots('idx')),
               count(DISTINCT (part, bucket)) FILTER (WHERE bucket > 0),
               count(DISTINCT (part, block)) FILTER (WHERE block > 0),
               (SELECT 1 + sum(pages) FROM omnihist_parts('idx')), pg_relation_size('idx')
        FROM located$$),
    ('parts count their rows', $$
        SELECT part, count(*) FROM located GROUP BY part
        EXCEPT SELECT part, rows FROM omnihist_parts('idx')$$),
    ('buckets count their rows and blocks', $$
        SELECT part, bucket, count(*), count(DISTINCT block),
               CASE WHEN count(place) = 0 THEN 'null' ELSE 'placed' END
        FROM located WHERE bucket > 0 GROUP BY part, bucket
        EXCEPT SELECT part, bucket, rows, blocks, placement FROM omnihist_buckets('idx')$$),
    ('buckets share out the bytes of their run', $$
        SELECT part, sum(bytes) FROM omnihist_buckets('idx') GROUP BY part
        EXCEPT SELECT part, block_bytes + object_bytes + attribute_bytes + tid_bytes
        FROM omnihist_parts('idx')$$),
    ('every row is within the bounds of its bucket, and those within its rings', $$
        SELECT id FROM located
        JOIN omnihist_buckets('idx') b USING (part, bucket)
        JOIN omnihist_pivots('idx') p USING (part)
        LEFT JOIN omnihist_histograms('idx') h
            ON (h.part, h.pivot, h.ring) = (p.part, p.pivot, coordinates[p.pivot])
        WHERE place IS NOT NULL AND (
            place <-> value::point BETWEEN b.low[p.pivot] - 1e-12 AND b.high[p.pivot] + 1e-12
            AND h.low <= b.low[p.pivot] AND b.high[p.pivot] <= h.high) IS NOT TRUE$$),
    ('every histogram counts every placed row', $$
        SELECT part, sum(frequency) FROM omnihist_histograms('idx') GROUP BY part, pivot
        EXCEPT SELECT part, sum(rows + dead_rows) FROM omnihist_buckets('idx')
        WHERE placement = 'placed' GROUP BY part$$),
    ('rings adjoin', $$
        SELECT * FROM omnihist_histograms('idx') a JOIN omnihist_histograms('idx') b USING (part, pivot)
        WHERE b.ring = a.ring + 1 AND b.low <> a.high$$)) checks (what, query)
$f$;

CALL add_items(21, 4000);
SELECT ok(runs > 1 AND tail_rows > 0, 'inserts leave several runs and a tail')
FROM omnihist_info('idx');
SELECT check_all('several runs');

TRUNCATE items;
CALL add_items(1, 6000);
REINDEX INDEX idx;
SELECT check_all('one run');

SELECT is((format_version, space, pivots, buckets, histogram, pivot_selection,
           attribute_buckets)::text, '(3,point_l2,2,4,equi_depth,hull,6)', 'the options are shown')
FROM omnihist_info('idx');
SELECT is((pivots, rings)::text, '(2,8)', 'and obeyed') FROM listed;
SELECT is_empty($$SELECT value FROM omnihist_pivots('idx') EXCEPT SELECT place::text FROM items$$,
                'pivots on the hull are rows of the table');
SELECT ok(min(frequency) > 0.9 * 5940 / 4 AND max(frequency) < 1.1 * 5940 / 4,
          'equi-depth rings are about equally full') FROM omnihist_histograms('idx');
SELECT is_empty($$
    SELECT * FROM omnihist_histograms('idx') h JOIN omnihist_pivots('idx') USING (pivot)
    WHERE frequency <> (SELECT count(*) FROM items, omnihist_coordinates('idx', place) c
                        WHERE c[pivot] >= low AND (c[pivot] < high OR ring = rings))$$,
    'a frequency is the number of rows whose coordinate is in the ring');

CREATE TEMP TABLE bars AS
SELECT bucket, name, bar, (bar ->> 'rows')::bigint AS rows
FROM omnihist_buckets('idx'), jsonb_each(attribute_histograms) h (name, bars),
     jsonb_array_elements(bars) bar;
CREATE TEMP TABLE members AS TABLE located;
CREATE INDEX ON members (bucket);
SELECT is_empty(format($$
    SELECT * FROM bars WHERE name = %1$L AND rows <> (
        SELECT count(*) FROM members WHERE bucket = bars.bucket AND CASE
            WHEN bar ? 'value' THEN %1$I IS NOT DISTINCT FROM (bar ->> 'value')::%2$s
            ELSE %1$I IS NOT NULL AND coalesce(%1$I > (bar ->> 'above')::%2$s, true)
                 AND coalesce(%1$I < (bar ->> 'below')::%2$s, true) END)$$, name, type),
    format('each bar of %s counts the rows that it describes', name))
FROM (VALUES ('kind', 'integer'), ('price', 'numeric'), ('label', 'text')) columns (name, type);
SELECT results_eq('SELECT name, sum(rows)::integer FROM bars GROUP BY name ORDER BY name',
                  $$VALUES ('kind', 6000), ('label', 6000), ('price', 6000)$$,
                  'and the bars leave no row out');

-- The last scan.
SET enable_seqscan = off;
CREATE TEMP TABLE nearest AS SELECT id FROM items WHERE kind = 2 ORDER BY place <-> '(0.3,0.3)' LIMIT 5;
RESET enable_seqscan;
SELECT ok(index = 'idx'::regclass AND searches = 1 AND rows_returned = 5 AND pages_visited > 0
          AND distances_computed BETWEEN 5 AND 600 AND rows_pruned_by_filters > 0
          AND rows_pruned_by_buckets > 3000, 'a scan for 5 rows prunes most of the others')
FROM omnihist_last_scan();
SELECT is(buckets_visited, (SELECT count(DISTINCT bucket) FROM omnihist_last_buckets()),
          'the visited buckets are listed') FROM omnihist_last_scan();
SELECT is_empty($$SELECT part, bucket FROM members JOIN nearest USING (id)
                  EXCEPT SELECT * FROM omnihist_last_buckets()$$,
                'and include those of the answer');
SELECT is(oracle_rows('SELECT id FROM items WHERE kind = 9'), 'agrees', 'a filter that no row passes');
SELECT is((buckets_visited, distances_computed, rows_returned)::text, '(0,0,0)', 'visits no bucket')
FROM omnihist_last_scan();

DELETE FROM items WHERE id % 20 = 0;
VACUUM (INDEX_CLEANUP ON) items;
SELECT is((dead_rows, (SELECT sum(dead_rows) FROM omnihist_buckets('idx')))::text, '(300,300)',
          'VACUUM leaves a few dead rows in place') FROM omnihist_info('idx');
SELECT is((SELECT count(*) FROM omnihist_rows('idx')), 5700::bigint, 'which are not listed');

DROP VIEW located, listed;
DROP INDEX idx;
SELECT is(count(*), 0::bigint, 'the last scan goes with its index') FROM omnihist_last_scan();

-- Coordinates are distances to the pivots as they are shown.
CREATE FUNCTION coordinates_error(opclass text, type text, operator text, shape text)
RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    metric text := CASE WHEN operator = '<=>' THEN 'sqrt(2 * (s.value <=> p.value::%s))'
                        WHEN operator = '<#>' THEN 's.value <-> p.value::%s'
                        WHEN operator = '<@@>'
                            THEN '2 * sin((s.value <@@> p.value::%s) / 2 / 6371008.8)'
                        ELSE 's.value ' || replace(operator, '%', '%%') || ' p.value::%s' END;
    error float8;
BEGIN
    EXECUTE format($q$
        CREATE TEMP TABLE sample AS SELECT value::%s FROM case_values(%2$L, %3$L, 40, 1);
        CREATE INDEX sample_index ON sample USING omnihist (value %2$s) WITH (pivots = 3)$q$,
        type, opclass, shape);
    EXECUTE format($q$
        SELECT max(coalesce(abs(c[pivot] - d) / greatest(d, 1), 'Infinity'))
        FROM sample s, omnihist_coordinates('sample_index', s.value) c,
             omnihist_pivots('sample_index') p, LATERAL (SELECT %s) distance (d)$q$,
        format(metric, type)) INTO error;
    DROP TABLE sample;
    RETURN error;
END
$$;
SELECT cmp_ok(coordinates_error(opclass, type, operator, shape), '<', 1e-3::float8,
              format('coordinates and pivots of %s on %s data', opclass, shape))
FROM cases JOIN shapes USING (kind)
WHERE shape = 'clustered' OR (kind, shape) IN (('earth', 'uniform'), ('clock', 'uniform'))
ORDER BY opclass;

CREATE TABLE wide AS SELECT value::real[] AS v FROM case_values('float4_l2_ops', 'wide', 40, 1);
CREATE INDEX wide_l2 ON wide USING omnihist (v) WITH (pivots = 4);
SELECT is_empty($$
    WITH mapped AS (SELECT v, omnihist_coordinates('wide_l2', v) AS c FROM wide)
    SELECT FROM mapped a, mapped b, generate_series(1, 4) p
    WHERE (abs(a.c[p] - b.c[p]) <= (a.v <-> b.v) + 1e-12) IS NOT TRUE$$,
    'coordinates of sketched vectors obey the triangle inequality');

CREATE TABLE arrows AS SELECT ARRAY[n, 10 - n]::real[] AS v FROM generate_series(1, 9) n;
INSERT INTO arrows VALUES ('{0,0}');
CREATE INDEX arrows_cosine ON arrows USING omnihist (v float4_cosine_ops);
SELECT is(count(DISTINCT c), 1::bigint, 'a value may come as any array, or as a literal')
FROM (VALUES (omnihist_coordinates('arrows_cosine', '{1,2}'::real[])),
             (coalesce(omnihist_coordinates('arrows_cosine', '{1,2}'), '{}')),
             (coalesce(omnihist_coordinates('arrows_cosine', ARRAY[1, 2]), '{}')),
             (coalesce(omnihist_coordinates('arrows_cosine', ARRAY[1.0, 2.0]), '{}'))) v (c);
SELECT is(omnihist_coordinates('arrows_cosine', '{0,0}'), NULL, 'a zero vector has no direction');
SELECT results_eq($$SELECT rows FROM omnihist_buckets('arrows_cosine')
                    WHERE placement = 'undefined' AND coordinates IS NULL$$, 'VALUES (1::bigint)',
                  'and a bucket of its own');
SELECT throws_ok($$SELECT omnihist_coordinates('arrows_cosine', '{1,2,3}')$$, '22000',
                 'vector has 3 dimensions, but index "arrows_cosine" holds 2');
SELECT throws_ok($$SELECT omnihist_coordinates('arrows_cosine', 7)$$, '42804',
                 'index "arrows_cosine" cannot measure a value of type integer');

-- Sets of known dimension, turned into five dimensions.  A point of the Sierpinski triangle is a
-- sum of ever smaller steps, each towards one of three corners.  Borders lower the estimate.
CREATE TABLE figures AS
SELECT figure, ARRAY[x + y, x - y, 0.5 * x + 3, 0.5 * y, 1] AS v
FROM generate_series(1, 4000) n, LATERAL (
    SELECT 'line', noise(n, 1), 0 UNION ALL
    SELECT 'plane', noise(n, 1), noise(n, 2) UNION ALL
    SELECT 'sierpinski', sum(corner / 2 / 2::float8 ^ step),
           sum((corner = 1)::integer * sqrt(0.75) / 2::float8 ^ step)
    FROM generate_series(1, 14) step, floor(noise(n, step) * 3) corner) p (figure, x, y);
CREATE INDEX line ON figures USING omnihist (v) WHERE figure = 'line';
CREATE INDEX plane ON figures USING omnihist (v) WHERE figure = 'plane';
CREATE INDEX sierpinski ON figures USING omnihist (v) WHERE figure = 'sierpinski';
SELECT ok(abs(intrinsic_dimension - known) < 0.1 * known,
          format('the dimension of the %s is %s, found %s', figure, round(known, 2),
                 round(intrinsic_dimension::numeric, 2)))
FROM (VALUES ('line', 1), ('plane', 2), ('sierpinski', log(2, 3))) f (figure, known),
     omnihist_info(figure::regclass);

SELECT finish();
