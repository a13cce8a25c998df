-- The plan node that owns a search.  Include oracle.sql first.
--
--   search_node(query)   runs the query, and returns its first "omnihist search" node
--   rows_scanned(node)   how many rows the index scans below that node returned or had rejected
--   course(query)        how the node came to its rows, if they are a sequential scan's: any of
--                        "keys" and "gave way"; "search" if neither; or "no node"

CREATE FUNCTION search_node(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "omnihist search")');
END
$$;

CREATE FUNCTION rows_scanned(node jsonb) RETURNS numeric LANGUAGE sql
RETURN (SELECT sum(((scan ->> 'Actual Rows')::numeric + coalesce((scan ->> 'Rows Removed by Filter')::numeric, 0))
                   * (scan ->> 'Actual Loops')::numeric)
        FROM jsonb_path_query(node, 'strict $.** ? (exists (@."Order By"))') scan);

CREATE FUNCTION course(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text := compare_rows(format('SELECT row_number() OVER () AS place, * FROM (%s) ordered', query));
    node jsonb := search_node(query);
BEGIN
    RETURN CASE WHEN verdict <> 'agrees' THEN verdict WHEN node IS NULL THEN 'no node'
                ELSE coalesce(nullif(concat_ws(', ', CASE WHEN (node -> 'Filtered by Keys')::boolean THEN 'keys' END,
                                               CASE WHEN (node -> 'Gave Way')::integer > 0 THEN 'gave way' END),
                                     ''), 'search') END;
END
$$;
