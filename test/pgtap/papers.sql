-- Each paper's access method, as a configuration, is exact and works as its paper says.
BEGIN;
\ir include/oracle.sql
\ir ../../bench/papers/configurations.sql
SELECT no_plan();
SELECT FROM setseed(0.5);

-- Forty clusters, whose rows alternate.  Each of six dimensions is repeated eight times.
CREATE TABLE centres AS
SELECT cluster, array_agg(random()) AS centre
FROM generate_series(0, 39) cluster, generate_series(1, 6) GROUP BY cluster ORDER BY cluster;

CREATE TABLE points AS
SELECT id, cluster, (half || half)::real[] AS object
FROM (SELECT id, cluster, ARRAY(SELECT x + random() / 4 FROM unnest(centre) x) AS place
      FROM (SELECT * FROM generate_series(1, 6020) id
            JOIN centres ON cluster = id % 40 ORDER BY id) members OFFSET 0) places,
LATERAL (VALUES (place || place || place || place)) repeated (half);

CREATE TABLE queries AS SELECT id, object FROM points WHERE id > 6000;
CREATE TABLE items AS SELECT * FROM points WHERE id <= 6000;

CREATE FUNCTION nearest(centre real[], filter text) RETURNS text LANGUAGE sql
RETURN format('SELECT id, object <+> %L FROM items WHERE %s ORDER BY 2', centre, filter);

CREATE TABLE verdicts (method text, verdict text);
CREATE TABLE indexes AS SELECT '' AS method, * FROM omnihist_info(NULL) LIMIT 0;
CREATE TABLE scans AS SELECT '' AS method, '' AS filter, * FROM omnihist_last_scan();

-- Builds the index, and records the oracle's verdicts and what the scans did.
CREATE PROCEDURE try(label text, options text) LANGUAGE plpgsql AS $$
DECLARE
    centre real[];
    filter text;
BEGIN
    EXECUTE format('CREATE INDEX items_idx ON items USING omnihist (object float4_l1_ops, cluster)
                    WITH (%s)', options);
    INSERT INTO indexes SELECT label, * FROM omnihist_info('items_idx');

    FOR centre, filter IN SELECT object, unnest(ARRAY['true', 'cluster = 7']) FROM queries LOOP
        INSERT INTO verdicts VALUES (label, oracle(nearest(centre, filter), 10));
        INSERT INTO scans SELECT label, filter, * FROM omnihist_last_scan();
    END LOOP;
    INSERT INTO verdicts VALUES (label, oracle(nearest(centre, 'true')));
    DROP INDEX items_idx;
END
$$;

DO $$
DECLARE
    method text;
    options text;
BEGIN
    FOR method IN SELECT name FROM configurations LOOP
        options := configure(method, 4, 5);
        CALL try(method, options);
    END LOOP;

    options := configure('Omni-histogram', 4, 5);
    SET omnihist.enable_radius = off;
    CALL try('Omni-histogram without a radius', options);

    options := configure('OSEQ*', 16, 1);
    CALL try('OSEQ* with all pivots', options);
END
$$;

SELECT is(array_agg(DISTINCT verdict), '{agrees}', method || ' is exact')
FROM verdicts GROUP BY method ORDER BY method;

-- The mean of an expression over a method's scans.
CREATE FUNCTION mean(method text, expression text, filter text DEFAULT 'true', OUT result numeric)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('SELECT avg(%s) FROM scans WHERE method = $1 AND filter = $2', expression)
    INTO result USING method, filter;
END
$$;

SELECT results_eq(
    $$SELECT pivots, buckets, histogram, pivot_selection, coordinates, omni_buckets > 20
      FROM indexes WHERE method IN ('Omni-histogram', 'M-Grid') ORDER BY method$$,
    $$VALUES (4, 5, 'equi_depth', 'incremental', 4, true), (4, 5, 'equi_width', 'hull', 4, true)$$,
    'the grids are those of the papers');

SELECT cmp_ok(mean('Omni-histogram', 'rows_pruned_by_buckets'), '>', 4500.0,
              'an Omni-histogram skips most rows with their buckets');
SELECT cmp_ok(mean('Omni-histogram', 'rows_pruned_by_attribute_histograms', 'cluster = 7'), '>',
              5000.0, 'and, under a filter, with their attribute histograms');
SELECT cmp_ok(mean('Omni-histogram', 'queue_peak'), '<',
              mean('Omni-histogram without a radius', 'queue_peak'),
              'its first radius keeps buckets out of the queue');
SELECT cmp_ok(mean('Omni-histogram', 'distances_computed'), '<',
              mean('Omni-Sequential', 'distances_computed'),
              'by starting at the nearest bucket, it computes fewer distances than Omni-Sequential');

SELECT is(mean('Omni-Sequential', 'rows_pruned_by_coordinates + distances_computed'), 6000::numeric,
          'Omni-Sequential looks at the coordinates of every row');
SELECT cmp_ok(mean('Omni-Sequential', 'distances_computed'), '<', 1500.0, 'which prune most');
SELECT is(mean('Omni-Sequential', 'pivot_distances'), 4::numeric, 'for one distance to each pivot');
SELECT is(mean('Omni-Sequential', 'rows_pruned_by_filters', 'cluster = 7'), 5850::numeric,
          'and it applies a filter row by row');

SELECT cmp_ok(mean('OSEQ+', 'rows_pruned_by_buckets'), '>', 3000.0,
              'OSEQ+ reads only the ring of its preferential pivot');
SELECT cmp_ok(mean('OSEQ+', 'pages_visited'), '<', mean('Omni-Sequential', 'pages_visited') / 2,
              'and under half the pages of Omni-Sequential');

SELECT is(mean('OSEQ*', 'pivot_distances'), 16::numeric, 'OSEQ* measures the query from 16 pivots');
SELECT cmp_ok(mean('OSEQ*', 'distances_computed'), '>',
              mean('OSEQ* with all pivots', 'distances_computed'), 'prunes with only some');
SELECT cmp_ok(mean('OSEQ*', 'distances_computed'), '<', mean('OSEQ+', 'distances_computed'),
              'and yet better than OSEQ+ does with as many');

SELECT is(mean('M-Grid', 'rows_pruned_by_coordinates'), 0::numeric,
          'the M-Grid measures every row that it visits');
SELECT cmp_ok(mean('M-Grid', 'distances_computed'), '<', 600.0, 'which are few');

-- The rings of an M-Grid's cells, in the order of storage.
CREATE FUNCTION cells(clusters integer) RETURNS TABLE (place bigint, rings integer[])
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX items_idx ON items USING omnihist (object float4_l1_ops) WITH (%s)',
                   replace(configure('M-Grid', 4, 5), 'clusters = 100', 'clusters = ' || clusters));
    RETURN QUERY SELECT bucket::bigint, coordinates FROM omnihist_buckets('items_idx');
    DROP INDEX items_idx;
END
$$;

-- How far apart in the grid are cells that are stored within ten places of each other?
CREATE FUNCTION scatter(clusters integer) RETURNS double precision LANGUAGE sql AS $$
    WITH stored AS (SELECT * FROM cells(clusters))
    SELECT avg((a.rings::real[] <-> b.rings::real[]) ^ 2)
    FROM stored a JOIN stored b ON b.place - a.place BETWEEN 1 AND 10
$$;

SELECT cmp_ok(scatter(8), '<', scatter(0), 'its clusters store close cells together');

SELECT is(mean('VA-file', 'distances_computed'), 6000::numeric, 'the VA-file reads every sketch');
SELECT cmp_ok(mean('VA-file', 'rows_returned'), '<', 30.0, 'and few vectors');
SELECT cmp_ok(pages, '<', pg_relation_size('items') / 8192 / 2, 'from a file far smaller than theirs')
FROM indexes WHERE method = 'VA-file';

SELECT * FROM finish();
ROLLBACK;
