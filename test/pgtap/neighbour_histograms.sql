-- A first radius from the nearest-neighbour histogram shortens the queue and changes no answer.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.5) \gset
SET LOCAL enable_seqscan = off;
SET LOCAL omnihist.enable_radius = on;

CREATE TABLE items AS
SELECT id, ARRAY[id % 5 * 10 + random(), id % 3 * 10 + random()]::real[] AS v, id % 100 AS lot
FROM generate_series(1, 20000) id;

CREATE FUNCTION nearest(centre real[], filter text DEFAULT 'true') RETURNS text
RETURN format('SELECT id, v <-> %1$L FROM items WHERE %2$s ORDER BY v <-> %1$L', centre, filter);

CREATE FUNCTION queued(enabled boolean, OUT total bigint) LANGUAGE plpgsql
SET omnihist.enable_neighbour_histograms = off AS $$
BEGIN
    PERFORM set_config('omnihist.enable_neighbour_histograms', enabled::text, true);
    total := 0;
    FOR i IN 0 .. 14 LOOP
        EXECUTE nearest(ARRAY[i % 5 * 10 + 0.5, i % 3 * 10 + 0.5]) || ' LIMIT 10';
        total := total + (SELECT queue_peak FROM omnihist_last_scan());
    END LOOP;
END
$$;

CREATE INDEX tried ON items USING omnihist (v, lot);
SELECT is(queued(true), queued(false), 'by default there are no pivots, and the setting does nothing');
ALTER INDEX tried SET (neighbour_pivots = -1);
REINDEX INDEX tried;
SELECT cmp_ok(queued(true), '<', queued(false), 'pivots chosen by benefit shorten the queue');
SELECT queued(true) AS by_benefit \gset
ALTER INDEX tried SET (neighbour_pivots = 60);
REINDEX INDEX tried;
SELECT cmp_ok(queued(true), '<', :by_benefit::bigint, 'and many pivots more so');

SET LOCAL omnihist.enable_neighbour_histograms = on;
SELECT is(oracle(nearest(centre::real[], filter), k), 'agrees',
          format('%s nearest to %s where %s', k, centre, filter))
FROM unnest('{"{0.5,0.5}", "{-50,7}"}'::text[]) centre, unnest('{true, lot = 7}'::text[]) filter,
     unnest('{1, 600}'::integer[]) k;

DELETE FROM items WHERE v[1] < 5;
SELECT is(oracle(nearest('{0.5,0.5}'), 10), 'agrees', 'with no live row within the first radius');

SELECT finish();
ROLLBACK;
