-- A small run takes the axes and slices of the largest, unless its rows have drifted from those.
\ir include/oracle.sql
\ir include/writes.sql
SET jit = off;
SELECT no_plan();

CREATE TABLE base AS SELECT id, scatter(id, 100) AS v, id % 7 AS tag FROM generate_series(1, 9300) id;

-- How many coordinates a query computes, over all runs.  It computes borrowed ones only once, except
-- under L1, where each run has landmarks of its own.
CREATE FUNCTION coordinates(operator text) RETURNS bigint LANGUAGE plpgsql
SET enable_seqscan = off SET enable_sort = off AS $$
BEGIN
    EXECUTE format('SELECT FROM items ORDER BY v %s $1 LIMIT 10', operator) USING scatter(-3, 100);
    RETURN (SELECT pivot_distances FROM omnihist_last_scan());
END
$$;

-- The rows that are added fill one tail.
CREATE FUNCTION try(class text, operator text, added text, borrows boolean) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    label text := format('%s under %s', added, operator);
    nearest text := 'SELECT id, v %s %L FROM items WHERE %s ORDER BY 2';
    largest bigint;
BEGIN
    CREATE TABLE items AS SELECT * FROM base WHERE id > 1024;
    EXECUTE format('CREATE INDEX items_index ON items USING omnihist (v %s, tag)
                    WITH (coordinate_bits = 4)', class);
    largest := coordinates(operator);
    EXECUTE format('INSERT INTO items SELECT id, %s, tag FROM base WHERE id <= 1024', added);
    RETURN NEXT is(coordinates(operator) = largest * CASE operator WHEN '<+>' THEN 2 ELSE 1 END, borrows,
                   label || ' borrow, if they fit');
    RETURN NEXT is(sound('items_index'), 'sound', 'and are sound');
    RETURN NEXT is(ARRAY(SELECT DISTINCT oracle(format(nearest, operator, v, filter), 20)
                         FROM items, unnest(ARRAY['true', 'tag = 3']) filter WHERE id IN (1, 5000)),
                   '{agrees}', 'and exact');
    DROP TABLE items;
END
$$;

SELECT try('float4_l2_ops', '<->', 'v', true);
SELECT try('float4_cosine_ops', '<=>', 'v', true);
SELECT try('float4_ip_ops', '<#>', 'v', true);
SELECT try('float4_l1_ops', '<+>', 'v', true);
SELECT try('float4_l2_ops', '<->', '50::real || v[2:]', false);
SELECT try('float4_ip_ops', '<#>', '50::real || v[2:]', false);

-- A run that replaces the largest has all its rows, NULLs too.  If it borrowed from that run, it
-- would count as provisional, and every VACUUM would write it again.
CREATE TABLE items AS SELECT id * 3 + n AS id, CASE n WHEN 0 THEN v END AS v FROM base, generate_series(0, 2) n;
CREATE INDEX items_index ON items USING omnihist (v) WITH (coordinate_bits = 4);
INSERT INTO items SELECT -id, v FROM items WHERE id < 5000;
VACUUM items;
SELECT part AS tidied FROM omnihist_parts('items_index') \gset
VACUUM items;
SELECT is(ARRAY(SELECT part FROM omnihist_parts('items_index')), ARRAY[:tidied::bigint],
          'a second VACUUM leaves a run alone in which most rows are NULL');

SELECT * FROM finish();
