-- The oracle: the same query as a sequential scan.  Needs no pgTAP.
--
--   oracle(query [, k])        for "SELECT id, <distance> FROM ... ORDER BY <distance>", without
--                              a LIMIT; k is the limit
--   oracle_rows(query [, node])
--                              for any query, whose rows are compared in any order; node is
--                              'Index Scan', 'Index Only Scan' or 'Bitmap Index Scan'
--
-- Both return 'agrees', or say what is wrong.  Both force an omnihist index, complain if the plan
-- has none, and compare in one snapshot, so they can be used while others write.

CREATE FUNCTION plan_nodes(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON, COSTS OFF) ' || query INTO plan;
    RETURN QUERY SELECT node - 'Plans'
                 FROM jsonb_path_query(plan, 'strict $.** ? (exists (@."Node Type"))') node;
END
$$;

CREATE FUNCTION omnihist_nodes(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY SELECT node FROM plan_nodes(query) node
                 WHERE EXISTS (SELECT FROM pg_class c JOIN pg_am am ON am.oid = c.relam
                               WHERE amname = 'omnihist' AND relname = (node ->> 'Index Name')::name);
END
$$;

CREATE FUNCTION ranking(query text, OUT ids text[], OUT distances float8[])
LANGUAGE plpgsql STABLE AS $$
BEGIN
    EXECUTE format('SELECT array_agg(id::text), array_agg(distance) FROM (%s) q (id, distance)', query)
    INTO ids, distances;
END
$$;

CREATE FUNCTION sorted_rows(query text, OUT result text[]) LANGUAGE plpgsql STABLE AS $$
BEGIN
    EXECUTE format('SELECT array_agg((q.*)::text ORDER BY (q.*)::text COLLATE "C") FROM (%s) q',
                   query)
    INTO result;
END
$$;

CREATE FUNCTION true_ranking(query text, OUT ids text[], OUT distances float8[])
LANGUAGE sql STABLE
SET enable_seqscan = on SET enable_sort = on
SET enable_indexscan = off SET enable_indexonlyscan = off SET enable_bitmapscan = off
AS 'SELECT * FROM ranking(query)';

CREATE FUNCTION true_rows(query text) RETURNS text[] LANGUAGE sql STABLE
SET enable_seqscan = on
SET enable_indexscan = off SET enable_indexonlyscan = off SET enable_bitmapscan = off
AS 'SELECT sorted_rows(query)';

-- Being stable, these two see one snapshot.
CREATE FUNCTION compare_rankings(query text, k bigint) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    limited text := query || coalesce(' LIMIT ' || k, '');
    got record := ranking(limited);
    want record := true_ranking(query || coalesce(' FETCH FIRST ' || k || ' ROWS WITH TIES', ''));
    count integer := coalesce(cardinality(got.ids), 0);
    due integer := coalesce(cardinality(want.ids), 0);
    strays text[];
BEGIN
    IF count <> least(due, k) THEN
        RETURN format('%s rows of %s: %s', count, due, limited);
    END IF;
    IF got.distances <> want.distances[:count] THEN
        RETURN (SELECT format('row %s is at %s, not at %s: %s', n, a, b, limited)
                FROM unnest(got.distances, want.distances) WITH ORDINALITY pair (a, b, n)
                WHERE a IS DISTINCT FROM b LIMIT 1);
    END IF;
    strays := ARRAY(SELECT unnest(got.ids) EXCEPT ALL SELECT unnest(want.ids) LIMIT 5);
    RETURN CASE WHEN strays = '{}' THEN 'agrees'
                ELSE format('rows %s are wrong or doubled: %s', strays, limited) END;
END
$$;

CREATE FUNCTION compare_rows(query text) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    got text[] := sorted_rows(query);
    want text[] := true_rows(query);
BEGIN
    IF got IS NOT DISTINCT FROM want THEN
        RETURN 'agrees';
    END IF;
    RETURN format('missing %s, surplus %s: %s',
                  ARRAY(SELECT unnest(want) EXCEPT ALL SELECT unnest(got) LIMIT 5),
                  ARRAY(SELECT unnest(got) EXCEPT ALL SELECT unnest(want) LIMIT 5), query);
END
$$;

CREATE FUNCTION oracle(query text, k bigint DEFAULT NULL) RETURNS text LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
    limited text := query || coalesce(' LIMIT ' || k, '');
BEGIN
    IF NOT EXISTS (SELECT FROM omnihist_nodes(limited) node WHERE node ? 'Order By') THEN
        RETURN 'no ordered index scan: ' || limited;
    END IF;
    RETURN compare_rankings(query, k);
END
$$;

CREATE FUNCTION oracle_rows(query text, node text DEFAULT 'Index Scan') RETURNS text
LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = on SET enable_indexscan = on
SET enable_indexonlyscan = on SET jit = off AS $$
BEGIN
    PERFORM set_config('enable_bitmapscan', (node = 'Bitmap Index Scan')::text, true),
            set_config('enable_indexscan', (node <> 'Bitmap Index Scan')::text, true),
            set_config('enable_indexonlyscan', (node = 'Index Only Scan')::text, true);
    IF NOT EXISTS (SELECT FROM omnihist_nodes(query) n WHERE n ->> 'Node Type' = node) THEN
        RETURN format('no %s: %s', node, query);
    END IF;
    RETURN compare_rows(query);
END
$$;
