-- The memory of builds, inserts and scans is bounded, and a build reports its progress.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(16);

SET jit = off;
SET max_parallel_maintenance_workers = 0;
SET max_parallel_workers_per_gather = 0;

CREATE FUNCTION kilobytes() RETURNS bigint LANGUAGE sql
RETURN (SELECT sum(used_bytes) / 1024 FROM pg_backend_memory_contexts);

-- Called from inside the index, it notes the memory and the progress of every 200th call.
CREATE SEQUENCE calls;
CREATE TABLE sightings (call bigint, kilobytes bigint, phase text, done bigint, total bigint);
CREATE FUNCTION spy() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF nextval('public.calls') % 200 = 0 THEN
        PERFORM pg_stat_clear_snapshot();
        INSERT INTO public.sightings
        SELECT currval('public.calls'), public.kilobytes(), phase, tuples_done, tuples_total
        FROM (SELECT) always LEFT JOIN pg_stat_progress_create_index ON pid = pg_backend_pid();
    END IF;
END
$$;
CREATE FUNCTION spied(v integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE AS
    'BEGIN PERFORM public.spy(); RETURN v; END';
CREATE FUNCTION spied_distance(a integer, b integer) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT AS 'BEGIN PERFORM public.spy(); RETURN abs(a - b); END';
CREATE OPERATOR <?> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = spied_distance);
CREATE OPERATOR CLASS spied_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <?> (integer, integer) FOR ORDER BY float_ops,
    FUNCTION 1 spied_distance(integer, integer);

-- 24 MB of rows. An automatic ANALYZE would call the spy too, and note another process's memory.
CREATE TABLE heavy (id integer, note text) WITH (autovacuum_enabled = off);
INSERT INTO heavy SELECT i, repeat('x', 8000) FROM generate_series(1, 3000) i;

CREATE FUNCTION build_memory(budget text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    before bigint := kilobytes();
BEGIN
    TRUNCATE sightings;
    PERFORM set_config('maintenance_work_mem', budget, true);
    CREATE INDEX heavy_index ON heavy USING omnihist (spied(id) spied_ops, note)
        WITH (coordinates = 2);
    RETURN (SELECT max(kilobytes) - before FROM sightings);
END
$$;

SELECT cmp_ok(build_memory('256MB'), '>', 20000::bigint, 'a build uses memory that it is given');
DROP INDEX heavy_index;
SELECT cmp_ok(build_memory('4MB'), '<', 4096::bigint, 'and spills what exceeds maintenance_work_mem');

SELECT is(ARRAY(SELECT phase FROM sightings GROUP BY phase ORDER BY min(call)),
          ARRAY['building index: scanning table', 'building index: choosing pivots',
                'building index: computing coordinates'],
          'the phases that call functions are reported in order');
SELECT ok(min(total) = 3000 AND max(done) BETWEEN 2500 AND 3000 AND count(DISTINCT done) > 5,
          'with a count of rows that advances')
FROM sightings WHERE phase LIKE '%coordinates';
SELECT is(ARRAY(SELECT pg_indexam_progress_phasename(oid, n) FROM pg_am, generate_series(5, 7) n
                WHERE amname = 'omnihist' ORDER BY n),
          ARRAY['sorting into buckets', 'writing blocks', NULL], 'the others have names too');
SELECT is(oracle('SELECT id, spied(id) <?> 1500 FROM heavy ORDER BY 2', 50), 'agrees',
          'the index that was spilled is exact');

-- The least memory that can be set, which is less than a few of these rows.
SELECT set_config('maintenance_work_mem', min_val, false) FROM pg_settings
WHERE name = 'maintenance_work_mem' \gset
CREATE TABLE starved (id integer, v real[], tag integer, note text);
SELECT 'TRUNCATE starved',
       format('INSERT INTO starved SELECT i, scatter(i, 8), i %% 7, repeat(''x'', 1 + (i %% 4 / 3) * 200000)
               FROM generate_series(1, %s) i', count),
       'CREATE INDEX starved_index ON starved USING omnihist (v, tag, note)',
       format($$SELECT is((exact('starved'), sound('starved_index')), ('agrees'::text, 'sound'::text),
                          '%s rows are indexed in the least memory')$$, count),
       'DROP INDEX starved_index'
FROM unnest(ARRAY[0, 1, 200]) count \gexec
RESET maintenance_work_mem;

-- One statement whose inserts merge many times.
CREATE TABLE items (id integer, v real[], tag integer) WITH (autovacuum_enabled = off);
CREATE INDEX items_index ON items USING omnihist (v, tag);
CREATE FUNCTION sighted(n bigint, every integer) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    IF n % every = 0 THEN
        INSERT INTO sightings (call, kilobytes) VALUES (n, kilobytes());
    END IF;
    RETURN true;
END
$$;
CREATE FUNCTION is_flat(kilobytes bigint, sightings bigint, description text) RETURNS text
LANGUAGE sql AS $$
    WITH seen AS (DELETE FROM sightings RETURNING kilobytes)
    SELECT CASE WHEN count(*) < $2 THEN fail(description)
                ELSE cmp_ok(max(kilobytes) - min(kilobytes), '<', $1, description) END
    FROM seen
$$;

TRUNCATE sightings;
INSERT INTO items SELECT i, ARRAY[jitter(i, 1), jitter(i, 2), jitter(i, 3)], i % 7
FROM generate_series(1, 100000) i WHERE sighted(i, 5000);
SELECT is_flat(256, 20, 'a long insert keeps no memory of its rows and merges');

SET enable_seqscan = off;
SET enable_sort = off;
SET enable_bitmapscan = off;
SET work_mem = '256kB';

SELECT is(count(*) FILTER (WHERE sighted(id, 1000)), 100000::bigint, 'an ordered scan drains the table')
FROM (SELECT id FROM items ORDER BY v <-> '{0,0,0}') ordered;
SELECT is_flat(768, 100, 'in about work_mem');

SELECT count(*) FILTER (WHERE sighted(id, 1000)) FROM items WHERE tag >= 0 \gset
SELECT is_flat(128, 100, 'an unordered one needs less');

-- Each query vector is fetched from the TOAST table.
CREATE TABLE wide (id integer, v real[], tag integer);
ALTER TABLE wide ALTER v SET STORAGE EXTERNAL;
INSERT INTO wide SELECT i, scatter(i, 520), i % 7 FROM generate_series(0, 19) i;
CREATE INDEX wide_index ON wide USING omnihist (v, tag);
INSERT INTO wide VALUES (20, scatter(20, 520), 0);
SET enable_memoize = off;

SELECT is(count(*) FILTER (WHERE nearest.id = probe.id AND sighted(n, 1000)), 20000::bigint,
          'each of 20,000 rescans finds its own row')
FROM (SELECT n, id, v, tag FROM generate_series(1, 20000) n JOIN wide ON id = n % 20 OFFSET 0) probe,
     LATERAL (SELECT id FROM wide WHERE tag = probe.tag ORDER BY v <-> probe.v LIMIT 1) nearest;
SELECT is(searches, 20000::bigint, 'through the index') FROM omnihist_last_scan();
SELECT is_flat(128, 20, 'in constant memory');

SELECT * FROM finish();
