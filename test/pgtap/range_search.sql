-- A range search in every operator class, a user's too, by plain and by bitmap scans.
BEGIN;
\ir include/cases.sql
\ir include/oracle.sql
\ir include/probes.sql
SELECT no_plan();

-- The radii are distances of rows, so that some lie exactly on the boundary.
CREATE FUNCTION range_faults(class cases, shape text, seed integer) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    centre text := format('%L::%s', (case_values(class.opclass, shape, 1, seed + 1)).value, class.type);
    distance text := format('v %s %s', class.operator, centre);
    near text;
    far text;
BEGIN
    CALL create_items('items', class.type);
    PERFORM add_items('items', class.type,
                      ARRAY(SELECT value FROM case_values(class.opclass, shape, 400, seed)), 1);
    EXECUTE format('CREATE INDEX ON items USING omnihist (v %s, category)', class.opclass);
    INSERT INTO items SELECT id + 400, v, category FROM items WHERE id % 10 = 0;
    EXECUTE format('SELECT format(%2$L, d[9]), format(%2$L, d[150])
                    FROM (SELECT ARRAY(SELECT %1$s FROM items ORDER BY 1)) _ (d)',
                   distance, '%L::float8')
    INTO near, far;

    RETURN QUERY
    SELECT oracle_rows('SELECT id FROM items WHERE ' || condition, node)
    FROM unnest(ARRAY[
        format('%s <= %s', distance, near),
        format('%s > %s %s v AND category < 5', far, centre, class.operator),
        format('%s < %L', distance, 'NaN')]) condition,
    unnest('{Index Scan, Bitmap Index Scan}'::text[]) node;

    RETURN NEXT oracle(format('SELECT id, %1$s FROM items WHERE %1$s <= %2$s ORDER BY 2', distance, near), 30);
    RETURN NEXT oracle_rows(format(
        'SELECT a.id, b.id FROM items a JOIN items b ON a.v %s b.v < %s WHERE a.id IN (2, 5, 97)',
        class.operator, near));
    RETURN QUERY SELECT 'the ball is no index condition'
    WHERE NOT EXISTS (SELECT FROM omnihist_nodes(format('SELECT id FROM items WHERE %s < %s', distance, near)) n
                      WHERE n ->> 'Index Cond' ~ '<<@');
    DROP TABLE items;
END
$$;

SET enable_seqscan = off;
SET jit = off;
SELECT is(ARRAY(SELECT fault FROM range_faults(c, shape, :seed) fault WHERE fault <> 'agrees'), '{}',
          format('%s, %s', opclass, shape))
FROM cases c JOIN shapes USING (kind)
WHERE CASE kind
    WHEN 'vector' THEN shape = CASE WHEN operator IN ('<=>', '<#>') THEN 'zeros' ELSE 'wide' END
    WHEN 'plane' THEN shape = 'grid'
    WHEN 'earth' THEN shape = 'meridian'
    WHEN 'clock' THEN shape = 'uniform'
    ELSE shape = 'clustered' END
ORDER BY opclass;

SELECT is(count(*), 0::bigint, 'every family with a distance has the ball operator, and is valid')
FROM cases JOIN pg_opclass c ON opcname = opclass JOIN pg_am am ON am.oid = opcmethod
WHERE amname = 'omnihist' AND NOT (amvalidate(c.oid) AND EXISTS (
    SELECT FROM pg_amop WHERE amopfamily = opcfamily AND amopstrategy = 2));

SELECT throws_ok($$SELECT 1 <<@ ROW(1, 1::float8, true, 'int4pl(int4, int4)'::regprocedure)$$,
                 '42883', NULL, 'a query cannot call the ball operator');

-- Two classes share a family's ball operator, and it outlives the first.
CREATE FUNCTION gap(a bigint, b bigint) RETURNS float8 IMMUTABLE STRICT RETURN (SELECT abs(a - b));
CREATE OPERATOR <!> (LEFTARG = bigint, RIGHTARG = bigint, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE bigint USING omnihist FAMILY clock_ops AS
    OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 gap(bigint, bigint);
DROP OPERATOR CLASS clock_ops USING omnihist;
CREATE TABLE numbers AS SELECT n::bigint FROM generate_series(1, 300) n;
CREATE INDEX ON numbers USING omnihist (n gap_ops);
SELECT is(oracle_rows('SELECT n FROM numbers WHERE n <!> 100 <= 3'), 'agrees',
          'a second class in a family');

SELECT * FROM finish();
ROLLBACK;
