-- Planning raises no error that execution might not, and prices a union of balls by their number.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;

CREATE FUNCTION gap(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    IF a < 0 OR b < 0 THEN
        RAISE 'negative';
    END IF;
    RETURN abs(a - b);
END
$$;
CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = gap);
CREATE OPERATOR CLASS gap_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 gap(integer, integer);

CREATE TABLE items AS
SELECT *, point(v[1], v[2] - 50) AS place, int4send(id) AS hash, ARRAY[id, kind] AS members
FROM things(2000) WHERE kind IS NOT NULL;
CREATE INDEX ON items USING omnihist (v);
CREATE INDEX ON items USING omnihist (place point_earth_ops);
CREATE INDEX ON items USING omnihist (hash bytea_hamming_ops);
CREATE INDEX ON items USING omnihist (members int4_jaccard_ops);
CREATE INDEX ON items USING omnihist (word text_edit_ops);
CREATE INDEX ON items USING omnihist (id gap_ops);
ANALYZE items;

SELECT lives_ok(format('EXPLAIN SELECT id FROM items ' || tail, distance), format(tail, distance))
FROM unnest('{WHERE %s < 1, ORDER BY %s LIMIT 1}'::text[]) tail, (VALUES
    ($$v <-> '{1,2}'$$), ($$v <-> '{}'$$), ($$v <-> '{1,NaN,3}'$$), ($$v <-> '{1,NULL,3}'$$),
    ($$v <-> '{{1,2,3}}'$$), ($$v <-> '{1,2,1e999}'::numeric[]$$),
    ($$place <@@> '(0,91)'$$), ($$place <@@> '(NaN,0)'$$),
    ($$hash <~> ''$$), ($$hash <~> '\x01'$$), ($$members <%> '{NULL}'$$),
    ($$word <~> repeat('x', 2000000)$$), ($$id <!> -1$$)) _ (distance);

CREATE TABLE many AS SELECT id, v FROM things(30000);
CREATE INDEX ON many USING omnihist (v);
ANALYZE many;

CREATE FUNCTION union_of(balls integer) RETURNS text
RETURN (SELECT 'SELECT id FROM many WHERE ' || string_agg(format('v <-> %L < 0.01', v), ' OR ')
        FROM things(balls) WHERE v IS NOT NULL);

CREATE FUNCTION bitmap_cost(query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, 'strict $.** ? (@."Node Type" == "BitmapOr")."Total Cost"');
END
$$;

SELECT cmp_ok(bitmap_cost(union_of(1000)) / bitmap_cost(union_of(10)), '<', 120::float8,
              'a hundred times the balls cost about a hundred times as much');
SELECT is(outcome(union_of(100)), 'ball rest', 'and the index serves them');

SELECT * FROM finish();
ROLLBACK;
