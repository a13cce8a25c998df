-- kNN joins.  Include oracle.sql first.
--
--   batch_nodes(query)   runs the query, and returns its "omnihist batch" nodes
--   batched(query)       how many of its searches shared a pass; NULL if it has no such node
--   join_outcome(query)  "batched", "one by one" or "no node", if the rows are a sequential scan's

CREATE FUNCTION batch_nodes(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN QUERY SELECT jsonb_path_query(
        plan, 'strict $.** ? (@."Custom Plan Provider" == "omnihist batch")');
END
$$;

CREATE FUNCTION batched(query text) RETURNS bigint LANGUAGE sql
AS $$ SELECT sum((node ->> 'Batched Searches')::integer) FROM batch_nodes(query) node $$;

CREATE FUNCTION join_outcome(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text := compare_rows(query);
    searches bigint := batched(query);
BEGIN
    RETURN CASE WHEN verdict <> 'agrees' THEN verdict WHEN searches > 0 THEN 'batched'
                WHEN searches = 0 THEN 'one by one' ELSE 'no node' END;
END
$$;

-- A seeded vector whose later elements vary less, as an embedding's principal components do.
CREATE FUNCTION embedding(seed integer, dimensions integer) RETURNS real[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT array_agg(((hashint8extended(seed * 1000::bigint + i, 7) & 65535) - 32768) / (20 + i)::real)
    FROM generate_series(1, dimensions) i
$$;
