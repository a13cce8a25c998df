-- A table of objects with filter columns, and queries to ask of it.  Include cases.sql and
-- oracle.sql first.
--
--   create_items(name, type)    an empty table (id, v, category, price)
--   add_items(name, type, literals, first id)
--   disagreements(name, type, operator, queries, seed)
--                               what the oracle finds wrong, under every filter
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

-- The seed pairs each filter with a query and a limit.  The unfiltered scan gets a small limit too.
CREATE FUNCTION disagreements(name text, type text, operator text, queries text[], seed bigint)
RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    limits CONSTANT integer[] := '{1, 2, 10, 17, 100, 600, NULL}';
    probe record;
    verdict text;
BEGIN
    FOR probe IN
        SELECT n, condition, limits[1 + floor(noise(seed, n) * cardinality(limits))] AS k
        FROM filters
        UNION ALL VALUES (0, 'true', 5)
    LOOP
        verdict := oracle(
            format('SELECT id, v %s %L::%s FROM %I WHERE %s ORDER BY 2', operator,
                   queries[1 + floor(noise(seed, -1 - probe.n) * cardinality(queries))], type, name,
                   probe.condition),
            probe.k);
        IF verdict <> 'agrees' THEN
            RETURN NEXT verdict;
        END IF;
    END LOOP;

    INSERT INTO pruning
    SELECT index, rows_pruned_by_buckets, rows_pruned_by_coordinates FROM omnihist_last_scan();
END
$$;
