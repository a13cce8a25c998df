-- A table of objects with filter columns, and queries to ask of it.  Include cases.sql and
-- oracle.sql first.
--
--   create_items(name, type)    an empty table (id, v, category, price)
--   add_items(name, type, literals, first id)
--   disagreements(name, type, operator, queries, seed)
--                               what the oracle finds wrong, under every filter and in a range search
--
-- OMNIHIST_SEED in the environment gives other data and queries.

\set seed 1
\getenv seed OMNIHIST_SEED

CREATE PROCEDURE create_items(name text, type text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE %I (id integer, v %s, category integer, price integer)
                    WITH (autovacuum_enabled = off)', name, type);
END
$$;

-- Categories are few, and prices more than a dictionary holds.  Some of each column are NULL.
CREATE FUNCTION add_items(name text, type text, literals text[], first integer) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($sql$
        INSERT INTO %I
        SELECT id, CASE WHEN id %% 97 <> 0 THEN literal::%s END,
               nullif(floor(noise(id, 1) * 11), 10), nullif(id * 7919 %% 10007, 0)
        FROM unnest($1) WITH ORDINALITY item (literal, n), LATERAL (SELECT $2 + n - 1) _ (id)$sql$,
        name, type)
    USING literals, first;
END
$$;

CREATE TABLE filters (n integer GENERATED ALWAYS AS IDENTITY, condition text);
INSERT INTO filters (condition) VALUES
    ('true'),
    ('category < 5'),
    ('category = 3 AND price < 1000'),              -- one row in a hundred
    ('price = 7919'),                               -- row 1
    ('category IS NULL AND id % 3 = 0'),            -- partly for the executor
    ('category = 77');

-- The rows that each step has pruned, to show that a test has reached that step.
CREATE TABLE pruning (index regclass, by_buckets bigint, by_coordinates bigint);

CREATE FUNCTION pick(choices anyarray, seed bigint, n integer) RETURNS anyelement
LANGUAGE sql IMMUTABLE AS 'SELECT choices[1 + floor(noise(seed, n) * cardinality(choices))]';

-- A range search whose radius is some row's distance, so that rounding decides at the boundary.
CREATE FUNCTION range_verdict(name text, distance text, seed bigint) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    radius float8 := (true_ranking(format('SELECT id, %s FROM %I ORDER BY 2 OFFSET %s LIMIT 1',
                                          distance, name, pick('{0, 7, 90}'::integer[], seed, 1)))
                     ).distances[1];
BEGIN
    RETURN oracle_rows(format('SELECT id FROM %I WHERE %s %s %L', name, distance,
                              pick('{<, <=}'::text[], seed, 2), coalesce(radius, 1)),
                       pick('{Index Scan, Bitmap Index Scan}'::text[], seed, 3));
END
$$;

-- The seed pairs each filter with a query and a limit.  The last search is for a few rows of all.
CREATE FUNCTION disagreements(name text, type text, operator text, queries text[], seed bigint)
RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    distances text[] := ARRAY(SELECT format('v %s %L::%s', operator, q, type) FROM unnest(queries) q);
    verdicts text[] := ARRAY[range_verdict(name, pick(distances, seed, 0), seed)];
    probe record;
BEGIN
    FOR probe IN
        SELECT n, condition, pick('{1, 2, 10, 17, 100, 600, NULL}'::integer[], seed, 10 + n) AS k
        FROM filters
        UNION ALL VALUES (0, 'true', 5)
    LOOP
        verdicts := verdicts || oracle(
            format('SELECT id, %s FROM %I WHERE %s ORDER BY 2',
                   pick(distances, seed, 20 + probe.n), name, probe.condition),
            probe.k);
    END LOOP;

    INSERT INTO pruning
    SELECT index, rows_pruned_by_buckets, rows_pruned_by_coordinates FROM omnihist_last_scan();
    RETURN QUERY SELECT unnest(array_remove(verdicts, 'agrees'));
END
$$;
