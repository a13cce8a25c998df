-- What the planner makes of a query, under the settings in force.  Include oracle.sql first.
--
--   index_use(query)   what the plan's omnihist scans do: any of "order", "ranking", "ball",
--                      "floor" and "filter"; "rest" if the executor tests a condition after them; or "none"
--   outcome(query)     the same, if the rows and their order are a sequential scan's

-- A bitmap scan tests every condition on a distance again, so only a plain scan shows the rest.
CREATE FUNCTION has_rest(query text) RETURNS boolean LANGUAGE sql SET enable_bitmapscan = off
RETURN (SELECT bool_or(node ? 'Filter' OR node ->> 'Node Type' = 'Bitmap Index Scan')
        FROM omnihist_nodes(query) node);

CREATE FUNCTION index_use(query text) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(DISTINCT concat_ws(' ',
        CASE WHEN node ->> 'Index Cond' ~ '''best ' THEN 'ranking' WHEN node ? 'Order By' THEN 'order' END,
        CASE WHEN node ->> 'Index Cond' ~ '<<@\)? ROW\((?!''(best )?(asc|desc) nulls)'
              AND node ->> 'Index Cond' !~ '''skip ' THEN 'ball' END,
        CASE WHEN node ->> 'Index Cond' ~ '''skip ' THEN 'floor' END,
        CASE WHEN node ->> 'Index Cond' ~ ' ([<>=]+|IS) ' THEN 'filter' END,
        CASE WHEN node ? 'Filter' OR node ->> 'Node Type' = 'Bitmap Index Scan'
                                     AND has_rest(query) IS NOT FALSE
        THEN 'rest' END), ', '), 'none')
    FROM omnihist_nodes(query) node
$$;

CREATE FUNCTION outcome(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text := compare_rows(CASE WHEN query ~ 'ORDER BY[^)]*$|LIMIT \d+$'
        THEN format('SELECT row_number() OVER () AS place, * FROM (%s) ordered', query)
        ELSE query END);
BEGIN
    RETURN CASE verdict WHEN 'agrees' THEN index_use(query) ELSE verdict END;
END
$$;

CREATE FUNCTION estimated_rows(query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan #>> '{0, Plan, Plan Rows}';
END
$$;

-- Runs a query, and returns what its last omnihist scan did.
CREATE FUNCTION scan_of(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE query;
    RETURN (SELECT to_jsonb(scan) FROM omnihist_last_scan() scan);
END
$$;

-- Seeded rows with a vector, a word with many ties, and filter columns.
CREATE FUNCTION things(count integer)
RETURNS TABLE (id integer, v real[], word text, kind integer, sold boolean, day date)
LANGUAGE sql IMMUTABLE AS $$
    SELECT n, CASE WHEN n % 101 <> 0 THEN ARRAY[x[1], x[2], x[3]]::real[] END, left(md5(n::text), 5),
           nullif(n % 23, 22), CASE WHEN n % 7 > 0 THEN n % 3 = 0 END, date '2020-01-01' + n % 1000
    FROM generate_series(1, count) n,
    LATERAL (SELECT array_agg((hashint8extended(n * 3 + i, 7) & 65535) / 655.36 ORDER BY i)
             FROM generate_series(0, 2) i) drawn (x)
$$;
