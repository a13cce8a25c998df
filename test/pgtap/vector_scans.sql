-- Index scans of vectors and points agree with sequential scans: for extreme
-- values, for every type of query, and for points that are not finite.
BEGIN;
\ir include/cases.sql
\ir include/extreme_vectors.sql
\ir include/oracle.sql
SELECT no_plan();

-- The numbers of the queries that the index gets wrong.
CREATE FUNCTION wrong_queries(opclass text, type text, operator text, literals text[],
                              queries text[], k integer)
RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
    wrong integer[] := '{}';
BEGIN
    EXECUTE format('CREATE TEMP TABLE items AS
                    SELECT id, v::%s FROM unnest($1) WITH ORDINALITY item (v, id)', type)
    USING literals;
    EXECUTE format('CREATE INDEX ON items USING omnihist (v %s) WITH (coordinates = 8)', opclass);
    FOR q IN 1 .. cardinality(queries) LOOP
        IF oracle(format('SELECT id, v %s %L FROM items ORDER BY 2', operator, queries[q]), k) <> 'agrees'
        THEN
            wrong := wrong || q;
        END IF;
    END LOOP;
    DROP TABLE items;
    RETURN wrong;
END
$$;

SELECT is_empty(
    format($$SELECT name, wrong
             FROM extremes, wrong_queries(opclass, type, operator, literals, literals[:2], 99) wrong
             WHERE opclass = %L AND wrong <> '{}'$$, opclass),
    opclass || ': extreme values come in order')
FROM cases WHERE kind = 'vector' ORDER BY opclass;

-- Rounding the query to real would put it on a row, and tie that row's neighbours.
CREATE TABLE steps AS
SELECT n, v::real[] AS narrow, v::float8[] AS wide
FROM generate_series(-50, 50) n, array_fill(16777216 + 2 * n, '{45}') v;
CREATE INDEX ON steps USING omnihist (narrow);
CREATE INDEX ON steps USING omnihist (wide);

SELECT is(oracle(format('SELECT n, %s FROM steps ORDER BY 2', format(form, col, query)), 5), 'agrees',
          format(form, col, label))
FROM (SELECT type || '[]', format('%L::%s[]', array_fill(value, '{45}'), type)
      FROM (VALUES ('smallint', 7), ('integer', 16777217), ('bigint', 16777217),
                   ('numeric', 16777216.75), ('real', 16777218), ('float8', 16777216.75)
           ) t (type, value)
      UNION ALL VALUES
          ('literal', quote_literal(array_fill(16777217, '{45}'))),
          ('ARRAY[]', 'ARRAY' || translate(array_fill(16777217.5, '{45}')::text, '{}', '[]'))
     ) queries (label, query),
     unnest('{narrow,wide}'::text[]) col,
     unnest(ARRAY['%s <-> %s', '%2$s <-> %1$s']) form;

-- PostgreSQL's operator takes any coordinates, so the index must too.
CREATE TABLE odd_points AS
SELECT array_agg(point(x, y)::text) AS literals
FROM unnest('{0,1,-1e-320,1e305,Infinity,-Infinity,NaN}'::float8[]) x,
     unnest('{0,-3,-1e305,Infinity,NaN}'::float8[]) y;

SELECT is_empty(
    $$SELECT b.* FROM odd_points, omnihist_bounds('point_l2_ops', literals, literals) b
      WHERE lower > distance OR upper < distance$$,
    'bounds hold for points that are not finite');
SELECT is(wrong_queries('point_l2_ops', 'point', '<->', literals, literals, 99), '{}',
          'points that are not finite come in order')
FROM odd_points;

CREATE TABLE far_points (p point);
INSERT INTO far_points VALUES ('(-1.7e308,0)'), ('(1e308,0)'), ('(1e308,1)');
CREATE INDEX ON far_points USING omnihist (p);
SET enable_seqscan = off;
SET jit = off;
SELECT is(ARRAY(SELECT p <-> '(1e308,3)' FROM far_points ORDER BY 1 LIMIT 2), '{2,3}',
          'a distance that overflows raises no error until its row is reached');

SELECT * FROM finish();
ROLLBACK;
