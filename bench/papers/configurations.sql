-- The papers' access methods as configurations of omnihist.  The experiments and
-- test/pgtap/papers.sql both take them from here.
--
-- In the index options and the settings, %1$s is the number of pivots and %2$s that of the buckets
-- of a histogram.  "switched_off" names settings, without their prefix "omnihist.enable_".
CREATE TABLE configurations (name text PRIMARY KEY, options text, switched_off text[],
                             query_pivots text);

INSERT INTO configurations VALUES
    ('Omni-histogram',
     'pivot_selection = hull, pivots = %1$s, buckets = %2$s, histogram = equi_width,
      attribute_histogram = equi_width, coordinates = %1$s, layout = heap, sketches = off',
     '{}', '0'),
    ('Omni-Sequential',
     'pivot_selection = hull, pivots = 1, buckets = 1, coordinates = %1$s, layout = heap,
      sketches = off',
     '{buckets, attribute_histograms, radius}', '0'),
    ('OSEQ+',
     'pivot_selection = hull, pivots = 1, buckets = 1, coordinates = %1$s, layout = sorted,
      sketches = off',
     '{attribute_histograms, radius}', '0'),
    ('OSEQ*',
     'pivot_selection = hull, pivots = 1, buckets = 1, coordinates = 16, layout = sorted,
      sketches = off',
     '{attribute_histograms, radius}', '%1$s'),
    ('M-Grid',
     'pivot_selection = incremental, pivots = %1$s, buckets = %2$s, histogram = equi_depth,
      clusters = 100, coordinates = %1$s, layout = heap, sketches = off',
     '{coordinates, attribute_histograms, radius}', '0'),
    ('VA-file',
     'pivots = 1, buckets = 1, coordinates = 0, layout = heap, sketches = on',
     '{buckets, attribute_histograms, radius}', '0');

-- Applies a configuration's settings to the session, and returns its index options.
CREATE FUNCTION configure(method text, pivots integer, buckets integer) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    chosen configurations;
BEGIN
    SELECT * INTO STRICT chosen FROM configurations WHERE name = method;
    PERFORM set_config('omnihist.enable_' || sieve, (sieve <> ALL (chosen.switched_off))::text, false)
    FROM unnest('{buckets, attribute_histograms, coordinates, sketches, radius}'::text[]) sieve;
    PERFORM set_config('omnihist.enable_shortlist', 'off', false);
    PERFORM set_config('omnihist.query_pivots', format(chosen.query_pivots, pivots), false);
    RETURN 'bounds = triangle, ' || format(chosen.options, pivots, buckets);
END
$$;
