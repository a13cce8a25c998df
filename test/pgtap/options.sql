-- No index option and no setting changes an answer.
\ir include/cases.sql
\ir include/oracle.sql
\ir include/probes.sql
SELECT no_plan();
LOAD 'omnihist';

-- One class for each kind of coordinates.
CREATE TABLE trials AS
SELECT opclass AS name, type, operator, literals[:700] AS literals, literals[700:] AS queries
FROM cases
JOIN (VALUES ('float4_l2_ops', 'wide'), ('float4_l1_ops', 'clustered'), ('float8_ip_ops', 'zeros'),
             ('float4_cosine_ops', 'grid'), ('point_earth_ops', 'uniform'),
             ('text_edit_ops', 'clustered'), ('int8_hamming_ops', 'clustered'),
             ('int4_jaccard_ops', 'clustered'), ('clock_ops', 'uniform')
     ) chosen (opclass, shape) USING (opclass),
     LATERAL (SELECT array_agg(value ORDER BY id) FROM case_values(opclass, shape, 704, :seed)
             ) drawn (literals);
SELECT format('CALL create_items(%L, %L)', name, type) FROM trials \gexec
SELECT count(add_items(name, type, literals, 1)) AS tables FROM trials \gset

-- A class that refuses the options gets an index without them.
CREATE TABLE refused (name text, option text);
CREATE PROCEDURE create_indexes(options text) LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
    name text;
    build text;
BEGIN
    FOR name IN SELECT trials.name FROM trials LOOP
        build := format('DROP INDEX IF EXISTS %1$s_idx;
                         CREATE INDEX %1$s_idx ON %1$s USING omnihist (v %1$s, category, price)', name);
        BEGIN
            EXECUTE format('%s WITH (%s)', build, options);
        EXCEPTION WHEN invalid_parameter_value THEN
            INSERT INTO refused VALUES (name, split_part(options, ',', 1));
            EXECUTE build;
        END;
    END LOOP;
END
$$;

CREATE FUNCTION test_all(label text, seed integer) RETURNS text LANGUAGE sql
RETURN is(ARRAY(SELECT disagreements(name, type, operator, queries, hashtext(label || name) + seed)
                FROM trials), '{}', label);

CREATE TABLE choices AS
SELECT format('histogram = %s, attribute_histogram = %1$s, pivots = 3, buckets = 4, attribute_buckets = 6',
              histogram) AS options
FROM unnest('{equi_width, equi_depth, v_optimal, curve_fitting, compact_distance}'::text[]) histogram
UNION ALL
SELECT format('pivot_selection = %s, pivots = 2, buckets = 5, coordinates = 6', selection)
FROM unnest('{auto, hull, incremental, pca, max_variance, kmeans, random}'::text[]) selection
UNION ALL VALUES
    ('pivots = 1, buckets = 1, attribute_buckets = 1, coordinates = 1'),
    ('pivots = 64, buckets = 256, attribute_buckets = 1024, coordinates = 256, clusters = 256'),
    ('coordinates = 0, pivots = 2, buckets = 3'),
    ('bounds = triangle, coordinates = 7'),
    ('coordinate_bits = 4'),
    ('coordinate_bits = 4, coordinates = 3, layout = heap'),
    ('coordinate_bits = 8, coordinates = 9'),
    ('bounds = auto, layout = tree, clusters = 0, sketches = on'),
    ('layout = sorted, coordinates = 4'),
    ('layout = grouped'),
    ('layout = heap, coordinates = 4'),
    ('clusters = 5, pivots = 3, buckets = 4'),
    ('sketches = off, coordinates = 16, m = 16, ef_construction = 64, lists = 100');

SELECT format('CALL create_indexes(%L)', options), format('SELECT test_all(%L, %s)', options, :seed)
FROM choices \gexec
SELECT set_eq('TABLE refused',
              $$SELECT name, 'pivot_selection = pca' FROM trials WHERE type NOT IN ('real[]', 'double precision[]')
                UNION ALL VALUES ('float8_ip_ops', 'bounds = triangle')$$,
              'only options that have no meaning in a space are refused');

-- Options apply to later runs, so the runs of one index can differ.
CALL create_indexes('pivot_selection = hull, pivots = 3, buckets = 3, coordinates = 12');
SELECT format('ALTER INDEX %s_idx SET (bounds = triangle, coordinates = 5, attribute_buckets = 2,
                                       sketches = off)', name)
FROM trials \gexec
SELECT count(add_items(name, type, literals || literals[:350], 1001)) AS tables FROM trials \gset
SELECT test_all('options are changed', :seed);

CREATE TABLE settings AS
SELECT name AS setting, 'off' AS value FROM pg_settings WHERE name LIKE 'omnihist.enable\_%'
UNION ALL VALUES
    ('omnihist.query_pivots', '1'), ('omnihist.query_pivots', '3'), ('work_mem', '64kB'),
    ('omnihist.kernel', 'portable'), ('omnihist.kernel', 'avx2'), ('omnihist.kernel', 'avx512'),
    ('omnihist.kernel', 'neon');

CREATE FUNCTION test_setting(setting text, value text, seed integer) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    BEGIN
        PERFORM set_config(setting, value, true);
    EXCEPTION WHEN invalid_parameter_value THEN
        IF setting <> 'omnihist.kernel' OR value = 'portable' THEN
            RAISE;
        END IF;
        RETURN skip(format('this processor has no %s kernel', value), 1);
    END;
    RETURN test_all(format('%s = %s', setting, value), seed);
END
$$;
SELECT format('SELECT test_setting(%L, %L, %s)', setting, value, :seed) FROM settings \gexec

SELECT format('SET %s = off', setting) FROM settings WHERE value = 'off' \gexec
SELECT test_all('every switch is off', :seed);

SELECT * FROM finish();
