-- The table and the workload of test/t/soak.pl, beside those of documents.sql, which it needs.

-- The long notes fill a tail in 200 rows, and some span pages.
CREATE TABLE items (id serial PRIMARY KEY, v real[], tag integer, note text);
CREATE INDEX items_index ON items USING omnihist (v, tag, note);

CREATE PROCEDURE add_items(seed integer, count integer) LANGUAGE sql AS $$
    INSERT INTO items (v, tag, note)
    SELECT CASE WHEN i % 50 <> 0 THEN scatter(i, 3) END, i % 7,
           repeat('x', CASE WHEN i % 10 = 0 THEN 12000 ELSE i % 100 END)
    FROM generate_series(seed, seed + count - 1) i
$$;

CREATE PROCEDURE move_items(seed integer) LANGUAGE sql AS $$
    UPDATE items SET v = scatter(seed + id, 3), tag = (seed + id) % 7
    WHERE id = ANY (ARRAY(SELECT id FROM items WHERE id % 101 = seed % 101
                          LIMIT 20 FOR UPDATE SKIP LOCKED))
$$;

CREATE PROCEDURE keep_items(count integer) LANGUAGE sql AS $$
    DELETE FROM items
    WHERE id = ANY (ARRAY(SELECT id FROM items
                          WHERE id < (SELECT id FROM items ORDER BY id DESC OFFSET count LIMIT 1)
                          FOR UPDATE SKIP LOCKED))
$$;

-- All rows by their distance, and those with a tag, by a sequential scan.
CREATE FUNCTION truth(centre real[], wanted integer,
                      OUT ids integer[], OUT distances float8[],
                      OUT tag_ids integer[], OUT tag_distances float8[])
LANGUAGE plpgsql STABLE
SET enable_seqscan = on SET enable_sort = on SET enable_indexscan = off SET enable_bitmapscan = off
AS $$
BEGIN
    SELECT array_agg(id), array_agg(d),
           array_agg(id) FILTER (WHERE tag = wanted), array_agg(d) FILTER (WHERE tag = wanted)
    INTO ids, distances, tag_ids, tag_distances
    FROM (SELECT id, tag, v <-> centre AS d FROM items WHERE v IS NOT NULL ORDER BY d) sorted;
END
$$;

-- Rows that tie with the last may be exchanged for others.
CREATE FUNCTION is_prefix(ids integer[], distances float8[], true_ids integer[],
                          true_distances float8[], k integer) RETURNS boolean
LANGUAGE sql IMMUTABLE
RETURN distances = true_distances[:k]
       AND (ids @> true_ids[:k] OR true_distances[k] = true_distances[k + 1]);

-- 60 searches around one centre, each compared with a sequential scan in the same snapshot.
CREATE FUNCTION check_searches(seed integer) RETURNS void LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_sort = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    centre real[] := scatter(seed, 3);
    wanted integer := seed % 7;
    want record := truth(centre, wanted);
    scans bigint := pg_stat_get_xact_numscans('items_index'::regclass);
    ids integer[];
    distances float8[];
    radius float8;
    within integer;
BEGIN
    FOR k IN 1..20 LOOP
        SELECT array_agg(id), array_agg(d) INTO ids, distances
        FROM (SELECT id, v <-> centre AS d FROM items ORDER BY d LIMIT k) nearest;
        IF is_prefix(ids, distances, want.ids, want.distances, k) IS NOT TRUE THEN
            RAISE 'wrong: the % nearest to % are not %', k, centre, ids;
        END IF;

        SELECT array_agg(id), array_agg(d) INTO ids, distances
        FROM (SELECT id, v <-> centre AS d FROM items WHERE tag = wanted ORDER BY d LIMIT k) nearest;
        IF is_prefix(ids, distances, want.tag_ids, want.tag_distances, k) IS NOT TRUE THEN
            RAISE 'wrong: the % nearest to % with tag % are not %', k, centre, wanted, ids;
        END IF;

        radius := want.distances[k];
        within := width_bucket(radius, want.distances);
        ids := ARRAY(SELECT id FROM items WHERE v <-> centre <= radius);
        IF (cardinality(ids) = within AND ids @> want.ids[:within]) IS NOT TRUE THEN
            RAISE 'wrong: the rows within % of % are not %', radius, centre, ids;
        END IF;
    END LOOP;

    IF pg_stat_get_xact_numscans('items_index'::regclass) < scans + 60 THEN
        RAISE 'wrong: not every search used the index';
    END IF;
END
$$;

CREATE PROCEDURE require_documents(seed integer) LANGUAGE plpgsql AS $$
DECLARE
    verdict text := check_documents(seed);
BEGIN
    IF verdict IS DISTINCT FROM 'agrees' THEN
        RAISE 'wrong: %', verdict;
    END IF;
END
$$;

-- True as soon as a worker is writing a run, or false after so many seconds.
CREATE FUNCTION await_background_merge(seconds float8) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    WHILE clock_timestamp() < statement_timestamp() + seconds * interval '1 s' LOOP
        PERFORM pg_stat_clear_snapshot();
        IF EXISTS (SELECT FROM pg_stat_activity worker JOIN pg_locks claim USING (pid)
                   WHERE backend_type = 'omnihist merge' AND locktype = 'tuple') THEN
            RETURN true;
        END IF;
        PERFORM pg_sleep(0.005);
    END LOOP;
    RETURN false;
END
$$;
