-- A user's metric: on values of every layout, in every language, and when it is no metric.
BEGIN;
\ir include/cases.sql
\ir include/oracle.sql
SET client_min_messages = warning;
SET jit = off;
SELECT no_plan();

-- Make a table "name" of the values of an expression in n, with a class for a metric.
CREATE PROCEDURE create_case(name text, type text, value text, metric text, count integer)
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($sql$
        CREATE SCHEMA %1$I;
        CREATE OPERATOR %1$I.<!> (LEFTARG = %2$s, RIGHTARG = %2$s, FUNCTION = %4$s);
        CREATE OPERATOR CLASS %1$I.ops FOR TYPE %2$s USING omnihist AS
            OPERATOR 1 %1$I.<!> (%2$s, %2$s) FOR ORDER BY float_ops, FUNCTION 1 %4$s(%2$s, %2$s);
        CREATE TABLE %1$I.t AS SELECT n, %3$s AS v FROM generate_series(1, %5$s) n$sql$,
        name, type, value, metric, count);
END
$$;

CREATE FUNCTION create_index(name text) RETURNS text LANGUAGE sql
RETURN format('CREATE INDEX i ON %1$I.t USING omnihist (v %1$I.ops)', name);

-- Build an index and write to it.  The queries are stored values, fetched by a subquery.
CREATE FUNCTION test_metric(name text, type text, value text, metric text, count integer)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    query text := 'SELECT n, v OPERATOR(%1$I.<!>) (SELECT v FROM %1$I.t WHERE n = %2$s)
                   FROM %1$I.t ORDER BY 2';
BEGIN
    CALL create_case(name, type, value, metric, count);
    EXECUTE create_index(name);
    EXECUTE format('INSERT INTO %I.t SELECT n, %s FROM generate_series(%s + 1, %3$s + 5) n',
                   name, value, count);
    RETURN is(ARRAY(SELECT DISTINCT oracle(format(query, name, n), 12)
                    FROM unnest(ARRAY[1, count / 2, count + 1]) n),
              '{agrees}', name || ': the nearest rows are found');
END
$$;

CREATE TYPE mood AS ENUM ('low', 'fair', 'high');
CREATE TYPE reading AS (label text, level float8);

-- A SET clause keeps the planner from inlining the function, which would hide the operator.
CREATE FUNCTION apart(a smallint, b smallint) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN abs(a::integer - b);
CREATE FUNCTION apart(a timetz, b timetz) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN abs(extract(epoch FROM a) - extract(epoch FROM b));
CREATE FUNCTION apart(a numeric, b numeric) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN abs(a - b);
CREATE FUNCTION apart(a mood, b mood) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN (a <> b)::integer;
CREATE FUNCTION apart(a reading, b reading) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN abs((a).level - (b).level) + ((a).label <> (b).label)::integer;
CREATE FUNCTION apart(a text, b text) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN abs(octet_length(a) - octet_length(b)) + abs(ascii(right(a, 1)) - ascii(right(b, 1)));
CREATE FUNCTION islands(a integer, b integer) RETURNS float8 IMMUTABLE SET search_path = ''
RETURN CASE WHEN a % 90 = b % 90 THEN abs(a - b)::float8 ELSE 'Infinity' END;

-- PL/pgSQL hands over an array that it has changed in expanded form.
CREATE FUNCTION expanded(n integer) RETURNS real[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    counts real[] := '{0,0,0}';
BEGIN
    FOR i IN 1 .. 3 LOOP
        counts[i] := floor(noise(n, i) * 40);
    END LOOP;
    RETURN counts;
END
$$;

SELECT test_metric(name, type, value, metric, count) FROM (VALUES
    ('by_value', 'smallint', '(noise(n, 0) * 60000 - 30000)::smallint', 'apart', 600),
    ('twelve_bytes', 'timetz', $$timetz '00:00+03' + noise(n, 0) * interval '20h'$$, 'apart', 600),
    ('short_header', 'numeric', 'round(noise(n, 0)::numeric * 1000, n % 7)', 'apart', 600),
    ('enumerated', 'mood', '(enum_range(NULL::mood))[1 + n % 3]', 'apart', 30),
    ('composite', 'reading', $$(repeat('x', n % 3), noise(n, 0))::reading$$, 'apart', 600),
    ('in_c', 'point', 'point(noise(n, 0), noise(n, 1))', 'point_distance', 600),
    ('in_plpgsql', 'real[]', 'expanded(n)', 'canberra', 600),
    ('infinite', 'integer', 'n', 'islands', 600),
    ('compressed', 'text', 'repeat(md5(n::text), 300 + n % 40)', 'apart', 60),
    ('out_of_line', 'text',
     $$(SELECT string_agg(md5((n * i)::text), '') FROM generate_series(1, 300 + n % 40) i)$$,
     'apart', 60),
    ('largest', 'text', $$repeat(chr(65 + n), 1048576 - n / 2)$$, 'apart', 6)
) metric (name, type, value, metric, count);

SELECT is(oracle('SELECT n, v OPERATOR(in_plpgsql.<!>) expanded((SELECT 7)) FROM in_plpgsql.t ORDER BY 2', 5),
          'agrees', 'a query may be an expanded array');
SELECT throws_ok($$INSERT INTO largest.t VALUES (0, repeat('x', 1048577))$$, '54000', NULL,
                 'a value over the limit is refused');

-- A polymorphic function must be told its arguments' type.
CREATE FUNCTION sizes(a anyarray, b anyarray) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN abs(cardinality(a) - cardinality(b)); END';
CALL create_case('polymorphic', 'anyarray', 'array_fill(n, ARRAY[1 + n % 90])', 'sizes', 600);
SELECT lives_ok(create_index('polymorphic'), 'a polymorphic metric can be indexed');
SELECT is(oracle($$SELECT n, v OPERATOR(polymorphic.<!>) '{1,2,3}'::integer[] FROM polymorphic.t ORDER BY 2$$, 20),
          'agrees', 'and searched');

-- The message and detail of a failed build.
CREATE FUNCTION refusal(name text, type text, value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    CALL create_case(name, type, value, name, 600);
    EXECUTE create_index(name);
    RETURN 'accepted';
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN CASE WHEN SQLSTATE NOT LIKE 'XX%' THEN SQLERRM || ': ' || detail END;
END
$$;

CREATE FUNCTION bray_curtis(a real[], b real[]) RETURNS float8 IMMUTABLE
RETURN (SELECT sum(abs(x - y)) / sum(x + y) FROM unnest(a, b) pair (x, y));
CREATE FUNCTION squared(a integer, b integer) RETURNS float8 IMMUTABLE RETURN (a - b) ^ 2;
CREATE FUNCTION uphill(a integer, b integer) RETURNS float8 IMMUTABLE RETURN greatest(a - b, 0);
CREATE FUNCTION never_zero(a integer, b integer) RETURNS float8 IMMUTABLE RETURN abs(a - b) + 3;
CREATE FUNCTION negative(a integer, b integer) RETURNS float8 IMMUTABLE RETURN -abs(a - b);
CREATE FUNCTION gives_null(a integer, b integer) RETURNS float8 IMMUTABLE RETURN nullif(a, a);
CREATE FUNCTION gives_nan(a integer, b integer) RETURNS float8 IMMUTABLE RETURN 'NaN'::float8;
CREATE FUNCTION gives_real(a integer, b integer) RETURNS real IMMUTABLE RETURN abs(a - b);

SELECT matches(refusal(name, type, value), expected, name || ' is refused') FROM (VALUES
    ('bray_curtis', 'real[]', 'expanded(n)', 'triangle inequality is broken by 0\.\d+'),
    ('squared', 'integer', 'n % 3', 'broken by 2: d\(a, c\) is 4, but d\(a, b\) \+ d\(b, c\) is 2'),
    ('uphill', 'integer', 'n % 2 * 5', 'Symmetry is broken by 5'),
    ('never_zero', 'integer', 'n', 'd\(a, a\) is 3, not 0'),
    ('negative', 'integer', 'n', 'returned -\d+'),
    ('gives_null', 'integer', 'n', 'returned NULL'),
    ('gives_nan', 'integer', 'n', 'returned NaN'),
    ('gives_real', 'integer', 'n', 'return double precision')
) broken (name, type, value, expected);

-- No sample of an empty table can show the fault, and rows once stored cannot be refused.
CALL create_case('late', 'integer', 'n', 'squared', 0);
ALTER FUNCTION squared SET search_path = '';
SELECT create_index('late') \gexec
SET client_min_messages = error;
INSERT INTO late.t SELECT n, n * 7919 % 10007 FROM generate_series(1, 1100) n;
SELECT is(oracle('SELECT n, v OPERATOR(late.<!>) 5000 FROM late.t ORDER BY 2', 50), 'agrees',
          'a function found to be no metric after the build still gives right answers');

SELECT * FROM finish();
ROLLBACK;
