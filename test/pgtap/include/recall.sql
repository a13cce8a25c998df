-- The promise of omnihist.recall.  Include oracle.sql and search_nodes.sql first.
--
-- A "template" is a query for ids and distances, without its LIMIT, that takes the value and then
-- the id of each row of the table "queries".  Distances are negated if they are scores.
--
--   try(template, k, setting)          the mean recall, and whether all other rules were kept
--   holds(template, k, setting, label) a test that rows were left out, and no more than promised
--   stays_exact(template, reason)      a test that none were, and that EXPLAIN says why

CREATE FUNCTION try(template text, k integer, setting float8, most integer DEFAULT NULL,
                    OUT recall float8, OUT lawful boolean, OUT approximate boolean, OUT pages float8)
LANGUAGE plpgsql SET omnihist.recall = 1 AS $$
DECLARE
    query text;
    got record;
    want record;
    shares float8[];
    visited bigint[];
BEGIN
    lawful := EXISTS (SELECT FROM (TABLE queries LIMIT 1) one,
                                  omnihist_nodes(format(template, q, id) || ' LIMIT ' || k));
    approximate := false;
    FOR query IN SELECT format(template, q, id) || ' LIMIT ' || k FROM queries LIMIT most LOOP
        PERFORM set_config('omnihist.recall', '1', true);
        want := ranking(query);
        PERFORM set_config('omnihist.recall', setting::text, true);
        got := ranking(query);
        SELECT approximate OR NOT exact, visited || pages_visited INTO approximate, visited
        FROM omnihist_last_scan();
        lawful := lawful AND cardinality(got.ids) = cardinality(want.ids)
                  AND cardinality(got.ids) = (SELECT count(DISTINCT id) FROM unnest(got.ids) id)
                  AND got.distances = ARRAY(SELECT unnest(got.distances) ORDER BY 1);
        shares := shares || (SELECT count(*) FROM unnest(got.ids) id WHERE id = ANY (want.ids))
                            / cardinality(want.ids)::float8;
    END LOOP;
    SELECT avg(share), avg(page) INTO recall, pages FROM unnest(shares, visited) each (share, page);
END
$$;

-- The fewer rows a query wants, the more queries it takes to know the mean.
CREATE FUNCTION holds(template text, k integer, setting float8, label text) RETURNS text LANGUAGE sql
RETURN (SELECT ok(recall >= setting - 0.01 AND lawful AND (approximate OR recall < 1), format('%s: %s', label, t))
        FROM try(template, k, setting, (800 / sqrt(k))::integer) t);

CREATE FUNCTION stays_exact(template text, reason text, setting float8 DEFAULT 0.5) RETURNS text
LANGUAGE plpgsql SET omnihist.recall = 1 AS $$
DECLARE
    result record := try(template, 10, setting, 10);
    because text;
BEGIN
    PERFORM set_config('omnihist.recall', setting::text, true);
    SELECT search_node(format(template, q, id) || ' LIMIT 10') ->> 'Exact Because' INTO because
    FROM queries LIMIT 1;
    RETURN ok(result.recall = 1 AND result.lawful AND NOT result.approximate AND because ~ reason,
              format('exact because %s: %s', because, result));
END
$$;
