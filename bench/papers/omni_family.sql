-- The OmniB-Forest and the OmniR-Tree, on PostgreSQL's own B-trees and GiST.  Needs cube.
--
--   CALL omni.build(index, operator);
--   VACUUM ANALYZE omni.objects, omni.forest;
--   SELECT * FROM omni.rtree_nearest(query, 10);
--
-- The index is an omnihist index on a table (id integer, object, category integer), and lends only
-- its pivots.  The operator is the index's, and must be a metric.  Ids start at 0 or above, and
-- nothing is NULL.  The structures are a copy of the table as it was.
--
-- A search returns the ids, nearest first, and how many distances it computed, those to the pivots
-- included.  Given a category, it finds only rows of that category.
CREATE SCHEMA omni;

CREATE PROCEDURE omni.build(index regclass, operator text) LANGUAGE plpgsql AS $$
DECLARE
    source regclass := (SELECT indrelid FROM pg_index WHERE indexrelid = index);
    type regtype := (SELECT atttypid FROM pg_attribute WHERE attrelid = source AND attname = 'object');
BEGIN
    DROP TABLE IF EXISTS omni.objects, omni.forest;
    DROP FUNCTION IF EXISTS omni.distance, omni.coordinates;
    EXECUTE format('CREATE FUNCTION omni.distance(a %1$s, b %1$s) RETURNS float8 RETURN a %2$s b',
                   type, operator);
    EXECUTE format('CREATE FUNCTION omni.coordinates(a %s) RETURNS float8[]
                    RETURN omnihist_coordinates(%L::text::regclass, a)', type, index);

    EXECUTE format('CREATE TABLE omni.objects (LIKE %s INCLUDING STORAGE, place cube)', source);
    EXECUTE format('INSERT INTO omni.objects SELECT *, cube(omni.coordinates(object)) FROM %s', source);
    CREATE INDEX rtree ON omni.objects USING gist (place);
    -- The paper's synchronization of the objects with the R-tree's leaves.
    CLUSTER omni.objects USING rtree;
    ALTER TABLE omni.objects ADD PRIMARY KEY (id);

    -- One partition, and so one B-tree, for each pivot.
    CREATE TABLE omni.forest (pivot integer, coordinate float8, id integer) PARTITION BY LIST (pivot);
    FOR pivot IN 1 .. coalesce((SELECT cube_dim(place) FROM omni.objects LIMIT 1), 0) LOOP
        EXECUTE format('CREATE TABLE omni.tree_%1$s PARTITION OF omni.forest FOR VALUES IN (%1$s)',
                       pivot);
    END LOOP;
    INSERT INTO omni.forest
    SELECT pivot, place -> pivot, id FROM omni.objects, generate_series(1, cube_dim(place)) pivot;
    CREATE INDEX ON omni.forest (coordinate) INCLUDE (pivot, id);
END
$$;

-- How far a coordinate of a row within the radius can be from the query's, allowing for rounding.
CREATE FUNCTION omni.reach(radius float8, largest_coordinate float8) RETURNS float8 IMMUTABLE
RETURN radius + 1e-5 * (radius + largest_coordinate);

CREATE FUNCTION omni.largest(coordinates float8[]) RETURNS float8 IMMUTABLE
RETURN (SELECT max(coordinate) FROM unnest(coordinates) coordinate);

-- Puts an item after the first "place" of a list, and keeps k.
CREATE FUNCTION omni.inserted(list anyarray, place integer, item anyelement, k integer)
RETURNS anyarray LANGUAGE sql IMMUTABLE AS 'SELECT (list[:place] || item || list[place + 1:])[:k]';

-- The candidates are the rows that every tree has in its ring around the query.
CREATE FUNCTION omni.forest_range(query anyelement, radius float8, wanted integer DEFAULT NULL,
                                  OUT ids integer[], OUT computed integer)
LANGUAGE plpgsql AS $$
DECLARE
    centre float8[] := omni.coordinates(query);
    reach float8 := omni.reach(radius, omni.largest(centre));
    in_rings integer[];
    candidates integer[];
BEGIN
    FOR tree IN 1 .. cardinality(centre) LOOP
        in_rings := in_rings || ARRAY(
            SELECT id FROM omni.forest
            WHERE pivot = tree AND coordinate BETWEEN centre[tree] - reach AND centre[tree] + reach);
    END LOOP;
    candidates := ARRAY(SELECT id FROM unnest(in_rings) id
                        GROUP BY id HAVING count(*) = cardinality(centre));

    SELECT coalesce(array_agg(id ORDER BY distance) FILTER (WHERE distance <= radius), '{}'),
           count(*) + cardinality(centre)
    INTO ids, computed
    FROM (SELECT id, omni.distance(object, query) AS distance FROM omni.objects
          WHERE id = ANY (candidates) AND (wanted IS NULL OR category = wanted) OFFSET 0) measured;
END
$$;

-- Two cursors walk outward in each tree, in turns, until they leave the shrinking ring.  A row is
-- measured once every tree has reported it.
CREATE FUNCTION omni.forest_nearest(query anyelement, k integer, wanted integer DEFAULT NULL,
                                    OUT ids integer[], OUT computed integer)
LANGUAGE plpgsql AS $$
DECLARE
    centre float8[] := omni.coordinates(query);
    largest float8 := omni.largest(centre);
    reach float8 := 'infinity';
    distances float8[] := '{}';
    reports integer[] := array_fill(0, ARRAY[(SELECT max(id) + 1 FROM omni.objects)], ARRAY[0]);
    walks refcursor[];
    walk refcursor;
    row_id integer;
    gap float8;
    distance float8;
    rank integer;
BEGIN
    ids := '{}';
    computed := cardinality(centre);
    FOR tree IN 1 .. cardinality(centre) LOOP
        OPEN walk NO SCROLL FOR SELECT id, coordinate - centre[tree] FROM omni.forest
            WHERE pivot = tree AND coordinate >= centre[tree] ORDER BY coordinate;
        walks := walks || walk;
        walk := NULL;
        OPEN walk NO SCROLL FOR SELECT id, centre[tree] - coordinate FROM omni.forest
            WHERE pivot = tree AND coordinate < centre[tree] ORDER BY coordinate DESC;
        walks := walks || walk;
        walk := NULL;
    END LOOP;

    WHILE cardinality(walks) > 0 LOOP
        FOREACH walk IN ARRAY walks LOOP
            FETCH walk INTO row_id, gap;
            IF NOT FOUND OR gap > reach THEN
                walks := array_remove(walks::text[], walk::text);
                CLOSE walk;
                CONTINUE;
            END IF;
            reports[row_id] := reports[row_id] + 1;
            CONTINUE WHEN reports[row_id] < cardinality(centre);

            SELECT omni.distance(object, query) INTO distance FROM omni.objects
            WHERE id = row_id AND (wanted IS NULL OR category = wanted);
            CONTINUE WHEN NOT FOUND;
            computed := computed + 1;
            CONTINUE WHEN distance >= distances[k];

            rank := width_bucket(distance, distances);
            distances := omni.inserted(distances, rank, distance, k);
            ids := omni.inserted(ids, rank, row_id, k);
            reach := coalesce(omni.reach(distances[k], largest), reach);
        END LOOP;
    END LOOP;
END
$$;

-- The rings around the query are a box of the R-tree.
CREATE FUNCTION omni.rtree_range(query anyelement, radius float8, wanted integer DEFAULT NULL,
                                 OUT ids integer[], OUT computed integer)
LANGUAGE plpgsql AS $$
DECLARE
    centre float8[] := omni.coordinates(query);
    rings cube := cube_enlarge(cube(centre), omni.reach(radius, omni.largest(centre)), 0);
BEGIN
    SELECT coalesce(array_agg(id ORDER BY distance) FILTER (WHERE distance <= radius), '{}'),
           count(*) + cardinality(centre)
    INTO ids, computed
    FROM (SELECT id, omni.distance(object, query) AS distance FROM omni.objects
          WHERE place <@ rings AND (wanted IS NULL OR category = wanted) OFFSET 0) measured;
END
$$;

-- The Chebyshev distance between Omni-coordinates is the triangle inequality's bound, so the R-tree
-- yields rows best first.
CREATE FUNCTION omni.rtree_nearest(query anyelement, k integer, wanted integer DEFAULT NULL,
                                   OUT ids integer[], OUT computed integer)
LANGUAGE plpgsql AS $$
DECLARE
    centre float8[] := omni.coordinates(query);
    largest float8 := omni.largest(centre);
    point cube := cube(centre);
    distances float8[] := '{}';
    walk NO SCROLL CURSOR FOR
        SELECT id, place <=> point AS gap, omni.distance(object, query) AS distance FROM omni.objects
        WHERE wanted IS NULL OR category = wanted ORDER BY gap;
    rank integer;
BEGIN
    ids := '{}';
    computed := cardinality(centre);
    FOR candidate IN walk LOOP
        computed := computed + 1;
        EXIT WHEN candidate.gap > omni.reach(distances[k], largest);
        CONTINUE WHEN candidate.distance >= distances[k];

        rank := width_bucket(candidate.distance, distances);
        distances := omni.inserted(distances, rank, candidate.distance, k);
        ids := omni.inserted(ids, rank, candidate.id, k);
    END LOOP;
END
$$;
