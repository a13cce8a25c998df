-- The OmniB-Forest and the OmniR-Tree give a scan's answers from fewer distances.
BEGIN;
SET client_min_messages = warning;
CREATE EXTENSION cube;
\ir ../../bench/papers/omni_family.sql
SELECT no_plan();
SELECT FROM setseed(0.5);

CREATE TABLE vectors AS
SELECT id, ARRAY[random(), random(), random()]::real[] AS object, id % 3 AS category
FROM generate_series(0, 999) id;

-- Whole-numbered distances put many rows on the very border of a ring.
CREATE TABLE words AS
SELECT id, left(md5((id / 20)::text), id / 20 % 12) || id % 20 AS object, id % 3 AS category
FROM generate_series(0, 999) id;

CREATE INDEX vectors_idx ON vectors USING omnihist (object) WITH (pivots = 4, pivot_selection = hull);
CREATE INDEX words_idx ON words USING omnihist (object text_edit_ops) WITH (pivots = 3);

CREATE FUNCTION distances_of(ids integer[], query anyelement) RETURNS float8[] LANGUAGE plpgsql AS $$
BEGIN
    RETURN ARRAY(SELECT omni.distance(object, query)
                 FROM unnest(ids) WITH ORDINALITY found (id, n) JOIN omni.objects USING (id)
                 WHERE cardinality(array_positions(ids, id)) = 1 ORDER BY n);
END
$$;

CREATE FUNCTION try(space text, queries integer[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY
    WITH asked AS MATERIALIZED (
        SELECT query, k, wanted,
               ARRAY(SELECT omni.distance(object, query) FROM omni.objects
                     WHERE category = coalesce(wanted, category) ORDER BY 1) AS scanned
        FROM (SELECT object FROM omni.objects WHERE id = ANY (queries)) centres (query),
             unnest(ARRAY[1, 7]) k, unnest(ARRAY[NULL, 1]) wanted
    ), answers AS (
        SELECT search, computed, distances_of(ids, query) AS got, want
        FROM asked,
        LATERAL (VALUES (scanned[:k], scanned[:width_bucket(scanned[k], scanned)])) due (knn, ball),
        LATERAL (SELECT 'forest_nearest', knn, * FROM omni.forest_nearest(query, k, wanted)
                 UNION ALL SELECT 'rtree_nearest', knn, * FROM omni.rtree_nearest(query, k, wanted)
                 UNION ALL SELECT 'forest_range', ball, * FROM omni.forest_range(query, scanned[k], wanted)
                 UNION ALL SELECT 'rtree_range', ball, * FROM omni.rtree_range(query, scanned[k], wanted)
                ) answer (search, want)
    )
    SELECT unnest(ARRAY[is(count(*) FILTER (WHERE got = want), 4::bigint * cardinality(queries),
                           format('%s is exact on %s', search, space)),
                        cmp_ok(avg(computed), '<', 250.0, 'and measures under a quarter of them')])
    FROM answers GROUP BY search;
END
$$;

CALL omni.build('vectors_idx', '<->');
SELECT try('vectors', ARRAY[0, 111, 222, 333, 444]);
SELECT is(cardinality(ids), 1000, 'the forest returns every row if asked for more')
FROM omni.forest_nearest('{9, 9, 9}'::real[], 2000);
SELECT is(cardinality(ids), 1000, 'and so does the R-tree')
FROM omni.rtree_nearest('{9, 9, 9}'::real[], 2000);
SELECT is(forest.ids || rtree.ids, '{}', 'both find an empty ball empty')
FROM omni.forest_range('{9, 9, 9}'::real[], 1) forest, omni.rtree_range('{9, 9, 9}'::real[], 1) rtree;

CALL omni.build('words_idx', '<~>');
SELECT try('words', ARRAY[0, 111, 222, 333, 444]);

SELECT * FROM finish();
ROLLBACK;
