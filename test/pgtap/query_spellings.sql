-- Queries as people write them: each gives the right rows, and under default settings uses the
-- index as docs/supported-sql.md says.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;

CREATE TABLE items AS SELECT * FROM things(8000);
CREATE INDEX ON items USING omnihist (v, kind, sold, day);
CREATE INDEX ON items USING omnihist (word text_edit_ops);
ANALYZE items;
CREATE FUNCTION stable_centre() RETURNS real[] LANGUAGE plpgsql STABLE AS $$BEGIN RETURN '{40,50,60}'; END$$;
CREATE FUNCTION volatile_centre() RETURNS real[] LANGUAGE plpgsql AS $$BEGIN RETURN '{40,50,60}'; END$$;

-- Q is a query vector, and D the distance to it.
CREATE FUNCTION spelled(tail text) RETURNS text LANGUAGE sql
RETURN 'SELECT id FROM items ' ||
       regexp_replace(regexp_replace(tail, '\mD\M', 'v <-> Q', 'g'), '\mQ\M', $$'{40,50,60}'$$, 'g');

SELECT is(outcome(spelled(tail)), use, tail) FROM (VALUES
    ('WHERE D <= 8', 'ball'),
    ('WHERE D < 8.5', 'ball'),
    ('WHERE D < 8::real', 'ball'),
    ('WHERE 8 >= D', 'ball'),
    ('WHERE 8::real > Q <-> v', 'ball'),
    ('WHERE NOT D > 8', 'ball'),
    ('WHERE l2_distance(v, Q) <= 8', 'ball'),
    ('WHERE l2_distance(Q, v) <= 8', 'ball'),
    ('WHERE v <-> stable_centre() <= (SELECT 8)', 'ball'),
    ('WHERE v <-> (SELECT v FROM things(5) WHERE id = 5) <= 0', 'ball'),
    ('WHERE v <-> (SELECT v FROM things(5) WHERE id = 5) < 0', 'ball'),
    ('WHERE v <-> (SELECT NULL::real[]) <= 8', 'ball'),
    ('WHERE D <= (SELECT NULL::float8)', 'ball'),
    ('WHERE D <= -1', 'ball'),
    ($$WHERE D < '-Infinity'$$, 'ball'),
    ($$WHERE D <= 8 AND v <-> '{45,50,60}' <= 8$$, 'ball'),
    ('WHERE D BETWEEN 6 AND 8', 'ball rest'),
    ($$WHERE word <~> 'c4ca4' <= 2$$, 'ball'),
    ($$WHERE word <~> 'c4ca4' < 1.5$$, 'ball'),
    ($$WHERE word <~> 'c4ca4' = 2$$, 'ball rest'),
    ($$WHERE D <= 5 OR v <-> '{10,10,10}' <= 9 AND kind = 3$$, 'ball rest'),
    ('WHERE D <= 12 AND kind IN (1, 2, 3) AND NOT sold', 'ball filter'),
    ('WHERE D <= 12 AND kind IS NULL', 'ball filter'),
    ('WHERE D <= 12 AND id % 2 = 0', 'ball rest'),
    ('WHERE D <= 8 ORDER BY day, id', 'ball'),
    ('WHERE D > 80', 'none'),
    ('WHERE D <= kind', 'none'),
    ('WHERE 2 * (D) <= 16', 'ball'),
    ('WHERE v <+> Q <= 8', 'none'),
    ('WHERE l2_distance(v, Q::float8[]) <= 8', 'none'),
    ('WHERE v <-> volatile_centre() <= 8', 'none'),
    ('WHERE D <= 8 OR id = 1', 'none'),
    ('TABLESAMPLE SYSTEM (50) REPEATABLE (1) WHERE D <= 8', 'none'),

    ('ORDER BY D LIMIT 1', 'order'),
    ('ORDER BY D LIMIT 100', 'order'),
    ('ORDER BY Q <-> v LIMIT 10', 'order'),
    ('ORDER BY l2_distance(v, Q) LIMIT 10', 'order'),
    ('ORDER BY v <-> stable_centre() LIMIT 10', 'order'),
    ('ORDER BY D OFFSET 40 LIMIT 10', 'order'),
    ('ORDER BY D, id DESC LIMIT 10', 'order'),
    ($$ORDER BY word <~> 'abcde', id LIMIT 10$$, 'order'),
    ($$ORDER BY word <~> 'abcde', word <~> '12345', id LIMIT 10$$, 'order'),
    ($$ORDER BY v <-> (SELECT NULL::real[]), D LIMIT 10$$, 'order'),
    ($$WHERE (word <~> 'abcde', id) > (3, 4000) ORDER BY word <~> 'abcde', id LIMIT 10$$, 'order floor rest'),
    ('WHERE kind IN (1, 2, 3) ORDER BY D LIMIT 10', 'order filter'),
    ($$WHERE kind = ANY ('{1, NULL, 9}'::bigint[]) ORDER BY D, id LIMIT 10$$, 'order filter'),
    ('WHERE kind = ANY ((SELECT NULL::integer[])::integer[]) ORDER BY D LIMIT 10', 'order filter'),
    ('WHERE sold ORDER BY D LIMIT 10', 'order filter'),
    ('WHERE sold = false ORDER BY D LIMIT 10', 'order filter'),
    ('WHERE sold IS TRUE ORDER BY D LIMIT 10', 'order filter'),
    ('WHERE sold IS FALSE ORDER BY D LIMIT 10', 'order filter'),
    ($$WHERE NOT sold AND kind IN (4, 5) AND day > '2021-01-01' ORDER BY D LIMIT 10$$, 'order filter'),
    ('WHERE sold IS NOT TRUE ORDER BY D LIMIT 10', 'order filter rest'),
    ('WHERE kind NOT IN (1, 2) ORDER BY D LIMIT 10', 'order filter rest'),
    ('WHERE D < 30 ORDER BY D LIMIT 10', 'order ball'),
    ('WHERE D < 40 AND sold ORDER BY D, id LIMIT 10', 'order ball filter'),
    ('ORDER BY D DESC NULLS LAST LIMIT 10', 'none'),
    ('ORDER BY D NULLS FIRST, id LIMIT 10', 'order'),
    ('ORDER BY 1 - (D) DESC NULLS LAST LIMIT 10', 'order'),
    ('ORDER BY kind, D LIMIT 10', 'none'),
    ('ORDER BY v <-> volatile_centre() LIMIT 10', 'none')
) spelling (tail, use);

SELECT is(outcome(query), use, query) FROM (VALUES
    ($$SELECT count(*) FROM items WHERE v <-> '{40,50,60}' <= 8$$, 'ball'),
    ($$SELECT id FROM (SELECT id, v <-> '{40,50,60}' AS d FROM items) i WHERE d <= 8$$, 'ball'),
    ($$SELECT * FROM (SELECT id FROM items ORDER BY word <~> 'abcde' FETCH FIRST 5 ROWS WITH TIES) i$$,
     'order')
) spelling (query, use);

SELECT is(ARRAY[outcome(spelled(format('ORDER BY v <-> %s LIMIT 5', centre))),
                outcome(spelled(format('WHERE %s <-> v <= 8', centre)))],
          '{order, ball}', 'query vector ' || centre)
FROM (SELECT format($$'{40,50,60}'::%s[]$$, type)
      FROM unnest('{int2, int4, int8, numeric, float4, float8}'::text[]) type
      UNION ALL VALUES ('ARRAY[40, 50, 60]'), ('ARRAY[40.1, 50, 60]')) _ (centre);

-- The index takes a NaN radius as the comparison does: it lies above all numbers.
SELECT is(oracle_rows(spelled(format('WHERE D %s %L', comparison, radius))), 'agrees',
          format('distance %s %s', comparison, radius))
FROM unnest('{<, <=}'::text[]) comparison, unnest('{Infinity, NaN}'::text[]) radius;

SELECT throws_ok(spelled($$WHERE v <-> '{1,2}' < 1$$), '22000', NULL, 'a centre of another length');

-- Work done
SELECT cmp_ok((scan_of(spelled('WHERE D <= 5 ORDER BY D LIMIT 100')) -> 'distances_computed')::integer, '<=',
              2 * (scan_of(spelled('WHERE D <= 5')) -> 'distances_computed')::integer,
              'with fewer rows in range than the LIMIT, the scan stops at the radius');

SELECT is(scan_of(spelled(tail)) -> 'rounds', '1', 'one round for ' || tail) FROM (VALUES
    ('ORDER BY D LIMIT 100'),
    ('ORDER BY D LIMIT (SELECT 100)'),
    ('ORDER BY D OFFSET 90 LIMIT 10'),
    ('ORDER BY D, id LIMIT 100'),
    ('ORDER BY D FETCH FIRST 100 ROWS WITH TIES'),
    ('ORDER BY D LIMIT 100 FOR SHARE')) _ (tail);

-- Paging
CREATE TABLE pages (way text, place serial, id integer);
DECLARE nearest SCROLL CURSOR FOR SELECT id FROM items ORDER BY word <~> 'abcde', id LIMIT 300;
DO $$
DECLARE
    nearest refcursor := 'nearest';
    distance float8 := -1;
    latest integer := 0;
    fetched integer;
BEGIN
    FOR page IN 0 .. 5 LOOP
        INSERT INTO pages (way, id)
        SELECT 'offset', id FROM items ORDER BY word <~> 'abcde', id OFFSET page * 50 LIMIT 50;

        FOR distance, latest IN
            SELECT word <~> 'abcde', id FROM items WHERE (word <~> 'abcde', id) > (distance, latest)
            ORDER BY 1, 2 LIMIT 50
        LOOP
            INSERT INTO pages (way, id) VALUES ('keyset', latest);
            MOVE FORWARD 7 FROM nearest;
            FETCH ABSOLUTE (SELECT count(*) FROM pages WHERE way = 'keyset') FROM nearest INTO fetched;
            INSERT INTO pages (way, id) VALUES ('cursor', fetched);
        END LOOP;
    END LOOP;
END
$$;
CLOSE nearest;
SELECT is(array_agg(id::text ORDER BY place),
          (true_ranking($$SELECT id, word <~> 'abcde' FROM items ORDER BY 2, 1 LIMIT 300$$)).ids,
          format('pages by %s join up', way))
FROM pages GROUP BY way;

-- Prepared statements
CREATE FUNCTION executed(statement text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    id text;
    ids text[] := '{}';
BEGIN
    FOR id IN EXECUTE statement LOOP
        ids := ids || id;
    END LOOP;
    RETURN ids;
END
$$;
PREPARE everything (float8[], float8, integer[], integer) AS
    SELECT id FROM items WHERE v <-> $1 <= $2 AND kind = ANY ($3) AND sold ORDER BY v <-> $1, id LIMIT $4;
PREPARE nearest (real[], integer) AS SELECT id FROM items ORDER BY v <-> $1 LIMIT $2;

SELECT is(count(*), 20::bigint, 'twenty executions agree, and keep to the index')
FROM generate_series(1, 20) n,
     format($$EXECUTE everything('{%s,50,60}', %s, '{%s,22}', 8)$$, n * 4, 20 + n, n) statement
WHERE index_use(statement) ~ 'ball filter$' AND executed(statement) = (true_ranking(format(
    $$SELECT id, v <-> '{%1$s,50,60}' FROM items WHERE v <-> '{%1$s,50,60}' <= %2$s AND kind = %3$s AND sold
      ORDER BY 2, 1 LIMIT 8$$, n * 4, 20 + n, n))).ids;

SET plan_cache_mode = force_generic_plan;
SELECT matches(index_use($$EXECUTE everything('{1,2,3}', 30, '{1}', 5)$$), 'ball filter$', 'a generic plan');
SELECT is(executed($$EXECUTE everything(NULL, 30, '{1}', 5)$$), '{}', 'with a NULL centre');
SELECT is(index_use($$EXECUTE nearest('{1,2,3}', 200)$$), 'order', 'a generic plan with an unknown LIMIT');
SELECT is(scan_of($$EXECUTE nearest('{1,2,3}', 200)$$) -> 'rounds', '1', 'learns it at run time');
SELECT is(cardinality(executed($$EXECUTE nearest('{1,2,3}', NULL)$$)), 8000, 'and may get none');
RESET plan_cache_mode;

-- Estimates, and other indexes
SELECT cmp_ok(estimated_rows(spelled('WHERE D <= 10')) / count(*), '<', 3::float8, 'a ball has its own estimate')
FROM items WHERE v <-> '{40,50,60}' <= 10;

SET enable_seqscan = off;
SELECT is(outcome(spelled('WHERE NOT sold')), 'filter', 'a boolean needs no distance beside it');
RESET enable_seqscan;

CREATE INDEX ON items (id);
SELECT is(outcome(spelled('WHERE id < 4 ORDER BY D LIMIT 10')), 'none', 'a selective B-tree wins');

CREATE TABLE some_items AS TABLE items;
CREATE INDEX ON some_items USING omnihist ((v[1:2])) WHERE sold;
ANALYZE some_items;
SELECT is(outcome($$SELECT id FROM some_items WHERE v[1:2] <-> '{40,50}' < 3 AND sold$$), 'ball',
          'a partial index on an expression');
SELECT is(outcome($$SELECT id FROM some_items WHERE v[1:2] <-> '{40,50}' < 3$$), 'none',
          'only where its predicate holds');

CREATE DOMAIN triple AS real[] CHECK (cardinality(VALUE) = 3);
CREATE DOMAIN length AS real CHECK (VALUE >= 0);
CREATE TABLE typed AS SELECT id, v::triple, word::varchar(5) COLLATE "C" FROM items;
CREATE INDEX ON typed USING omnihist (v);
CREATE INDEX ON typed USING omnihist (word text_edit_ops);
ANALYZE typed;
SELECT is(outcome('SELECT id FROM typed WHERE ' || condition), 'ball', condition) FROM (VALUES
    ($$v <-> '{40,50,60}'::triple <= 8::length$$),
    ($$word <~> 'c4ca4'::varchar <= 1$$)) _ (condition);

CREATE VIEW barred WITH (security_barrier) AS SELECT * FROM items WHERE sold;
SELECT is(outcome($$SELECT id FROM barred WHERE v <-> '{40,50,60}' <= 8$$), 'none',
          'a distance does not pass a security barrier');

SELECT * FROM finish();
ROLLBACK;
