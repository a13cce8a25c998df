-- For test/t/parallel_scans.pl.  Needs oracle.sql.

-- Who is to own the next scans: 'leader', 'worker' or 'either'.
CREATE FUNCTION choose_owner(owner text) RETURNS void LANGUAGE sql AS $$
    SELECT set_config('test.leader', pg_backend_pid()::text, false),
           set_config('test.owner', owner, false)
$$;

-- As a condition of a query, this holds the other side back until the owner waits for it.
CREATE FUNCTION in_turn() RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    leader integer := current_setting('test.leader');
    other text := CASE pg_backend_pid() WHEN leader THEN 'worker' ELSE 'leader' END;
    deadline timestamptz := clock_timestamp() + current_setting('omnihist.await_workers')::interval;
BEGIN
    PERFORM pg_stat_clear_snapshot();
    WHILE current_setting('test.owner') = other AND current_setting('enable_indexscan')::boolean
          AND clock_timestamp() < deadline
          AND NOT EXISTS (SELECT FROM pg_stat_get_activity(NULL)
                          WHERE leader IN (pid, leader_pid) AND wait_event = 'Extension') LOOP
        PERFORM pg_sleep(0.001), pg_stat_clear_snapshot();
    END LOOP;
    RETURN true;
END
$$;

CREATE FUNCTION is_parallel(query text) RETURNS boolean LANGUAGE sql AS $$
    SELECT EXISTS (SELECT FROM omnihist_nodes(query) node
                   WHERE (node ->> 'Parallel Aware')::boolean AND node ? 'Order By')
$$;

CREATE FUNCTION workers_launched(query text) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, 'strict $.**."Workers Launched"');
END
$$;

-- The rows of a query in their order, against those of a sequential scan in the same snapshot.
CREATE FUNCTION listing(query text, OUT result text[]) LANGUAGE plpgsql STABLE AS $$
BEGIN
    EXECUTE format('SELECT array_agg(q::text) FROM (%s) q', query) INTO result;
END
$$;

CREATE FUNCTION true_listing(query text) RETURNS text[] LANGUAGE sql STABLE
SET enable_indexscan = off SET enable_seqscan = on SET enable_sort = on
SET max_parallel_workers_per_gather = 0
AS 'SELECT listing(query)';

-- 'agrees' if a plan is parallel and gives a sequential scan's rows.  Then the leader's part in its
-- last scan: 'was assisted', 'assisted' or 'neither'.
CREATE FUNCTION parallel_oracle(query text, OUT verdict text, OUT part text)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    want text[] := true_listing(query);
    got text[] := listing(query);
BEGIN
    verdict := CASE WHEN NOT is_parallel(query) THEN 'no parallel scan'
                    WHEN got IS NULL THEN 'no rows'
                    WHEN got = want THEN 'agrees'
                    ELSE format('got %s, not %s', got[:20], want[:20]) END;
    part := coalesce((SELECT CASE WHEN assisted_blocks > 0 THEN 'was assisted'
                                  WHEN rows_returned = 0 AND nodes_visited > 0 THEN 'assisted' END
                      FROM omnihist_last_scan()), 'neither');
END
$$;

-- A query that may have to stop after some rows is run without workers, whatever its plan.
CREATE FUNCTION first_row(OUT id integer) LANGUAGE plpgsql AS $$
BEGIN
    SELECT items.id INTO id FROM items ORDER BY v <-> '{.5,.5,.5,.5,.5,.5,.5,.5,.5,.5,.5,.5}' LIMIT 5;
END
$$;

-- The second call waits for whoever holds advisory lock 1.
CREATE FUNCTION held_up(call integer) RETURNS integer
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
BEGIN
    IF call = 2 THEN
        PERFORM pg_advisory_xact_lock_shared(1);
    END IF;
    RETURN call;
END
$$;
