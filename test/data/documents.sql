-- A table as most users have it, for the tests of crashes, load and standbys: embeddings of 384
-- dimensions, with jsonb and array filters.  They are of type vector if pgvector is installed, and
-- real[] otherwise.  Needs oracle.sql, writes.sql and joins.sql of test/pgtap/include.
--
--   add_documents(count)           inserts so many
--   change_documents(seed, count)  deletes so many, updates as many and inserts as many
--   check_documents(seed)          'agrees' if searches of every kind around one centre are right
--   document_features()            'sketches, stages, cells, batches' if searches really use those

SELECT count(*) > 0 AS has_vector FROM pg_available_extensions WHERE name = 'vector' \gset
\if :has_vector
    CREATE EXTENSION omnihist_vector CASCADE;
    \set embedding 'vector(384)'
    \set class vector_cosine_ops
\else
    \set embedding 'real[]'
    \set class float4_cosine_ops
\endif

-- From -1 to 1.
CREATE FUNCTION noise(seed bigint, i integer) RETURNS float8 LANGUAGE sql IMMUTABLE
RETURN ((hashint8extended(seed * 1000 + i, 7) & 65535) - 32768)::float8 / 32768;

-- As with sentence embeddings, there are topics, and the variance falls slowly from axis to axis.
CREATE FUNCTION draw_embedding(seed bigint) RETURNS :embedding LANGUAGE sql IMMUTABLE
RETURN ARRAY(SELECT (noise(seed, i) + noise(abs(seed) % 100, i + 500)) / sqrt(i + 100)
             FROM generate_series(1, 384) i)::real[];

CREATE TABLE documents (id serial PRIMARY KEY, embedding :embedding, metadata jsonb, labels integer[])
WITH (vacuum_truncate = off);

CREATE PROCEDURE add_documents(count integer) LANGUAGE sql AS $$
    INSERT INTO documents
    SELECT id, CASE WHEN id % 500 <> 0 THEN draw_embedding(id) END,
           jsonb_build_object('kind', id % 3, 'owner', id % 200), ARRAY[id % 7, 10 + id % 41]
    FROM (SELECT nextval('documents_id_seq') AS id FROM generate_series(1, count)) ids
$$;

-- No more rows are deleted than inserted, so the largest run keeps enough rows for cells.
CREATE PROCEDURE change_documents(seed integer, count integer) LANGUAGE sql AS $$
    WITH chosen AS (
        SELECT id, row_number() OVER () AS place
        FROM (SELECT id FROM documents WHERE id >= seed % 15000 ORDER BY id
              LIMIT 2 * count FOR UPDATE SKIP LOCKED) locked
    ), deleted AS (
        DELETE FROM documents WHERE id = ANY (ARRAY(SELECT id FROM chosen WHERE place % 2 = 0))
    )
    UPDATE documents
    SET embedding = draw_embedding(seed::bigint * 100000 + id), labels[1] = (seed + id) % 7,
        metadata = metadata || jsonb_build_object('kind', (seed + id) % 3)
    WHERE id = ANY (ARRAY(SELECT id FROM chosen WHERE place % 2 = 1));
    CALL add_documents(count);
$$;

-- A run gets cells from 16,000 rows on, and enough coordinates for stages from 16,384.
CALL add_documents(17000);
CREATE INDEX documents_index ON documents USING omnihist (embedding :class, metadata, labels);
ANALYZE documents;

CREATE FUNCTION nearest_documents(seed integer, filter text DEFAULT 'true') RETURNS text LANGUAGE sql
RETURN format('SELECT id, embedding <=> %L FROM documents WHERE %s ORDER BY 2', draw_embedding(-seed), filter);

CREATE FUNCTION joined_documents(seed integer) RETURNS text LANGUAGE sql
RETURN format($$SELECT n, d FROM (VALUES %s) asking (n, centre),
                LATERAL (SELECT embedding <=> centre AS d FROM documents
                         WHERE NOT labels @> '{3}' ORDER BY 1 LIMIT 5) nearest$$,
              (SELECT string_agg(format('(%s, %L::%s)', n, centre, pg_typeof(centre)), ', ')
               FROM generate_series(1, 4) n, draw_embedding(-seed - n) centre));

-- One search cannot show a recall, which is a mean.  But it must return as many rows as an exact one,
-- each of them once, in order and at its true distance, and none that the filter rejects.
CREATE FUNCTION check_approximate(query text) RETURNS text LANGUAGE plpgsql STABLE
SET omnihist.recall = 0.8 AS $$
DECLARE
    got record := ranking(query || ' LIMIT 10');
    want record := true_ranking(query);
BEGIN
    RETURN CASE WHEN cardinality(got.ids) = 10 AND got.distances = ARRAY(
                         SELECT distance FROM unnest(want.ids, want.distances) truth (id, distance)
                         WHERE id = ANY (got.ids) ORDER BY 1)
                THEN 'agrees' ELSE format('rows %s are wrong under a recall: %s', got.ids, query) END;
END
$$;

CREATE FUNCTION check_documents(seed integer) RETURNS text LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off SET enable_memoize = off
SET omnihist.batch_joins = always AS $$
DECLARE
    by_jsonb text := format($f$metadata @> '{"kind": %s}'$f$, seed % 3);
    by_array text := format($f$labels && '{%s, 20}'$f$, seed % 7);
    by_both text := format($f$metadata @> '{"owner": %s}' OR labels @> '{1, 11}'$f$, seed % 200);
BEGIN
    RETURN all_agree(
        oracle(nearest_documents(seed), 1 + seed % 40),
        oracle(nearest_documents(seed, by_jsonb), 10),
        oracle(nearest_documents(seed, by_array), 10),
        oracle(nearest_documents(seed, by_both), 10),
        check_approximate(nearest_documents(seed, CASE seed % 2 WHEN 0 THEN by_jsonb ELSE 'true' END)),
        regexp_replace(join_outcome(joined_documents(seed)), '^(batched|one by one)$', 'agrees'));
END
$$;

-- More than 128 coordinates of four bits are stored in stages, and only cells let a search leave rows out.
CREATE FUNCTION document_features() RETURNS text LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off SET enable_memoize = off
SET omnihist.batch_joins = always SET omnihist.recall = 0.5 AS $$
DECLARE
    info record := omnihist_info('documents_index');
    has_cells boolean;
BEGIN
    PERFORM ranking(nearest_documents(1) || ' LIMIT 10');
    has_cells := NOT exact FROM omnihist_last_scan();
    PERFORM set_config('omnihist.recall', '1', true);
    RETURN concat_ws(', ', CASE WHEN info.sketches THEN 'sketches' END,
                     CASE WHEN info.coordinate_bits = 4 AND info.coordinates > 128 THEN 'stages' END,
                     CASE WHEN has_cells THEN 'cells' END,
                     CASE WHEN batched(joined_documents(1)) > 0 THEN 'batches' END);
END
$$;
