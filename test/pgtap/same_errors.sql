-- A query fails with the index only if it fails without, and a metric may do as it likes with NULL.
\ir include/oracle.sql
SELECT no_plan();

CREATE FUNCTION outcome(query text, indexed boolean) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    IF NOT indexed THEN
        RETURN true_rows(query)::text;
    END IF;
    PERFORM set_config('enable_seqscan', 'off', true);
    IF NOT EXISTS (SELECT FROM omnihist_nodes(query)) THEN
        RETURN 'no index scan';
    END IF;
    RETURN sorted_rows(query)::text;
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END
$$;

CREATE TABLE items AS
SELECT n AS id, n % 10 AS kind, n % 7 AS other, ARRAY[sin(n), cos(n), n % 7]::real[] AS v,
       point(n % 90, n % 80) AS place
FROM generate_series(1, 3000) n;
INSERT INTO items VALUES (0, 50, 50, NULL, NULL);
CREATE INDEX ON items USING omnihist (v, kind);
CREATE INDEX ON items USING omnihist (place point_earth_ops, kind) WHERE id % 2 = 0;
UPDATE items SET other = 60 WHERE id = 0;
CREATE TABLE wanted AS SELECT * FROM (VALUES (1, '{0,1,0}'::real[]), (99, '{0,1}')) w (kind, v);
ANALYZE;

CREATE TABLE queries AS
SELECT format(form, distance, condition) AS query, condition = 'kind = 2' AS fails
FROM unnest(ARRAY[$$v <-> '{0,1}'$$, $$v <-> '{0,1,NaN}'$$, $$v <-> '{}'$$, $$v <-> '{0,1,NULL}'$$,
                  $$place <@@> '(0,91)'$$]) distance,
     unnest('{kind = 99, other = 99, kind = 50, other = 60, kind = 2}'::text[]) condition,
     unnest(ARRAY['SELECT id FROM items WHERE %2$s AND id %% 2 = 0 AND %1$s < 0.01',
                  'SELECT id FROM items WHERE %2$s AND id %% 2 = 0 ORDER BY %1$s LIMIT 3']) form;
INSERT INTO queries VALUES
    ('SELECT count(*) FROM wanted w, LATERAL (SELECT FROM items i
      WHERE i.kind = w.kind AND i.v <-> w.v < 0.01 OFFSET 0) near', false);

SELECT is(count(*) FILTER (WHERE coalesce(outcome(query, false), '') ~ '^22' <> fails), 0::bigint,
          'without the index, only the queries that meet a value fail') FROM queries;
SELECT is_empty($$SELECT query FROM queries WHERE outcome(query, true) IS DISTINCT FROM outcome(query, false)$$,
                'and so it is with the index');
SET enable_indexscan = off;
SELECT is_empty($$SELECT query FROM queries WHERE query !~ 'ORDER'
                  AND outcome(query, true) IS DISTINCT FROM outcome(query, false)$$, 'and with a bitmap');
RESET enable_indexscan;

-- Planning computes no centre, which a one-time filter may keep the executor from computing.
SELECT is(outcome(query, true), outcome(query, false), 'a centre that is never computed: ' || query)
FROM unnest(ARRAY[$$AND v <-> current_setting('app.unset')::real[] < 0.1$$,
                  $$ORDER BY v <-> current_setting('app.unset')::real[] LIMIT 1$$]) clause,
     concat($$SELECT id FROM items WHERE current_setting('app.unset', true) IS NOT NULL $$, clause) query;

SET enable_seqscan = off;
SELECT is(compare_rows($$SELECT id FROM items WHERE v <-> '{0,1,0}' < 0.1 OR
                         (current_setting('app.unset', true) IS NOT NULL AND v <-> current_setting('app.unset')::real[] < 1)$$),
          'agrees', 'nor does a bitmap scan, for an arm of an OR');
SELECT is(compare_rows($$SELECT id FROM generate_series(1, 3) n, LATERAL (
                             SELECT id FROM items WHERE current_setting('app.unset', true) IS NOT NULL
                             AND v <-> current_setting('app.unset')::real[] < 1 ORDER BY v <-> '{0,1,0}' LIMIT n) near$$),
          'agrees', 'nor a scan that is rewound');
SELECT is(outcome($$SELECT min(v <-> '{0,1}') FROM items WHERE other = 99 OR other = 98 OR other % 2 = 7$$, true), '{()}',
          'min() computes no distance for a row that a dearer condition rejects');

CREATE TABLE parted (LIKE items) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE items;
CREATE INDEX ON parted USING omnihist (v);
ANALYZE parted;
SET enable_incremental_sort = off;
SELECT is(compare_rows($$SELECT id FROM parted p JOIN wanted w ON w.kind + 500 < p.other
                         ORDER BY p.v <-> '{0,1}', id LIMIT 3$$),
          'agrees', 'nor do partitions for a row that a join rejects, if all rows are sorted in the end');
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT is(compare_rows($$SELECT id FROM items WHERE other IN (SELECT other + 500 FROM parted)
                         ORDER BY v <-> '{0,1}', id LIMIT 3$$),
          'agrees', 'nor does a table in a parallel query, where no error can be caught');
RESET parallel_setup_cost;
RESET parallel_tuple_cost;
RESET min_parallel_table_scan_size;
RESET enable_incremental_sort;

-- These operands have no column, but are not the same for every row either.
SET enable_seqscan = off;
SELECT is(compare_rows(query), 'agrees', query) FROM (VALUES
    ($$SELECT id FROM items ORDER BY (v <-> '{0,1,0}') + 0.001 * row_number() OVER () LIMIT 2$$),
    ($$SELECT id FROM items ORDER BY (v <-> '{0,1,0}') + 0.001 * count(*) OVER () LIMIT 2$$),
    ($$SELECT id FROM items GROUP BY id, v ORDER BY (v <-> '{0,1,0}') * count(*) LIMIT 2$$),
    ($$SELECT id, (v <-> '{0,1,0}') * unnest('{1,2}'::integer[]) AS d FROM items ORDER BY d LIMIT 2$$),
    ($$SELECT id, v <-> ARRAY[0, 1, generate_series(1, 2)]::real[] AS d FROM items ORDER BY d LIMIT 2$$)) _ (query);
RESET enable_seqscan;

CREATE FUNCTION make_class(name text, strictness text, body text) RETURNS void LANGUAGE plpgsql AS $f$
BEGIN
    EXECUTE format($$
        CREATE SCHEMA %1$s;
        CREATE FUNCTION %1$s.gap(a float8, b float8) RETURNS float8 LANGUAGE plpgsql %2$s AS %3$L;
        CREATE OPERATOR %1$s.<!> (LEFTARG = float8, RIGHTARG = float8, FUNCTION = %1$s.gap);
        CREATE OPERATOR CLASS %1$s.ops FOR TYPE float8 USING omnihist AS
            OPERATOR 1 %1$s.<!> FOR ORDER BY float_ops, FUNCTION 1 %1$s.gap(float8, float8);
        CREATE TABLE %1$s.t AS
        SELECT n AS id, CASE WHEN n %% 50 > 0 THEN n::float8 END AS v FROM generate_series(1, 3000) n$$,
        name, strictness, 'BEGIN ' || body || '; END');
END
$f$;

-- The rows of the run and of the tail both have NULLs.
SELECT make_class('zero', 'IMMUTABLE', 'RETURN abs(coalesce(a, 0) - coalesce(b, 0))'),
       make_class('lax', 'IMMUTABLE', 'RETURN abs(a - b)') \gset
SELECT format('CREATE INDEX ON %1$s.t USING omnihist (v %1$s.ops); INSERT INTO %1$s.t VALUES (0, NULL), (-1, 2.5)', s)
FROM unnest('{zero, lax}'::text[]) s \gexec
SELECT is(oracle(format('SELECT id, v OPERATOR(%1$s.<!>) %2$s FROM %1$s.t ORDER BY 2', s, centre), k), 'agrees',
          format('%s: the %s nearest to %s', s, k, centre))
FROM unnest('{zero, lax}'::text[]) s, unnest('{0, 20, (SELECT NULL::float8)}'::text[]) centre,
     unnest('{5, 4000}'::integer[]) k;
SELECT is(oracle_rows(format('SELECT id FROM %1$s.t WHERE v OPERATOR(%1$s.<!>) %2$s <= 5', s, centre), node), 'agrees',
          format('%s: around %s, by %s', s, centre, node))
FROM unnest('{zero, lax}'::text[]) s, unnest('{0, 20}'::text[]) centre,
     unnest('{Index Scan, Bitmap Index Scan}'::text[]) node;

-- This one fails for a single pair, of which the row is dead or is rejected by a condition.
SELECT make_class('picky', 'IMMUTABLE STRICT',
                  'IF a = 71 AND b = 77.5 OR b = 7.5 AND a > 100 OR a = 7.5 AND b > 100 THEN RAISE division_by_zero; END IF;
                   RETURN abs(a - b)') \gset
CREATE INDEX ON picky.t USING omnihist (v picky.ops);
\set near 'SELECT id, v OPERATOR(picky.<!>) %s FROM picky.t WHERE %s ORDER BY 2'
SELECT is(oracle(format(:'near', 77.5, 'id <> 71'), 40), 'agrees', 'a rejected row cannot fail a query');
SELECT is(oracle(format(:'near', 7.5, 'id < 100'), 10), 'agrees', 'nor can a pivot');
SELECT is(outcome(format(:'near', 77.5, 'true') || ' LIMIT 40', true), '22012', 'but a row that is wanted does');
DELETE FROM picky.t WHERE id = 71;
SELECT is(oracle(format(:'near', 77.5, 'true'), 40), 'agrees', 'until it is deleted');

-- A polymorphic metric learns its types from the call, also where the scan has to do without bounds.
CREATE FUNCTION first_gap(a anyarray, b anyarray) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN abs(a[1] - b[1]) + 0 / (a[1] + b[1] - 1000)::integer;
END
$$;
CREATE OPERATOR <!!> (LEFTARG = anyarray, RIGHTARG = anyarray, FUNCTION = first_gap);
CREATE OPERATOR CLASS first_ops FOR TYPE anyarray USING omnihist AS
    OPERATOR 1 <!!> FOR ORDER BY float_ops, FUNCTION 1 first_gap(anyarray, anyarray);
CREATE TABLE arrays AS SELECT n AS id, ARRAY[n] AS v FROM generate_series(1, 400) n;
CREATE INDEX ON arrays USING omnihist (v first_ops);
SELECT is(oracle(format($$SELECT id, v <!!> ARRAY[%s] FROM arrays WHERE id %% 100 = 50 ORDER BY 2$$, centre), k),
          'agrees', format('a polymorphic metric from %s, limit %s', centre, k))
FROM unnest('{7, 601}'::integer[]) centre, unnest('{2, NULL}'::integer[]) k;

SELECT make_class('fickle', 'STABLE STRICT', 'RETURN abs(a - b)') \gset
SELECT throws_like('CREATE INDEX ON fickle.t USING omnihist (v fickle.ops)', '%must be immutable',
                   'a metric that may change is refused');
CREATE OPERATOR CLASS other_function FOR TYPE float8 USING omnihist AS
    OPERATOR 1 zero.<!> FOR ORDER BY float_ops, FUNCTION 1 lax.gap(float8, float8);
SELECT throws_ok('CREATE INDEX ON lax.t USING omnihist (v other_function)', '42P17', NULL,
                 'and so is an operator that does not call the metric');
CREATE OPERATOR CLASS downward FOR TYPE float8 USING btree AS
    OPERATOR 1 >, OPERATOR 2 >=, OPERATOR 3 =, OPERATOR 4 <=, OPERATOR 5 <, FUNCTION 1 btfloat8cmp(float8, float8);
CREATE OPERATOR CLASS other_order FOR TYPE float8 USING omnihist AS
    OPERATOR 1 lax.<!> FOR ORDER BY downward, FUNCTION 1 lax.gap(float8, float8);
SELECT throws_ok('CREATE INDEX ON lax.t USING omnihist (v other_order)', '42P17', NULL,
                 'and one that sorts otherwise than numbers do');

SELECT * FROM finish();
