-- No sieve of any operator class contradicts the class's operator.
BEGIN;
\ir include/cases.sql
SELECT no_plan();

SELECT set_eq(
    'SELECT opclass FROM cases',
    $$SELECT opcname::text FROM pg_opclass
      JOIN pg_am ON pg_am.oid = opcmethod AND amname = 'omnihist'
      JOIN pg_amop ON amopfamily = opcfamily AND amoppurpose = 'o'$$,
    'every object class is among the cases');

-- Drawing is slower than measuring, and the classes of a type share their data.
CREATE TABLE samples AS
SELECT type, kind, shape,
       ARRAY(SELECT value FROM case_values(opclass, shape, 80, 1)) AS objects,
       ARRAY(SELECT value FROM case_values(opclass, shape, 3, 2)) AS queries
FROM (SELECT type, kind, min(opclass) AS opclass FROM cases GROUP BY type, kind) types
JOIN shapes USING (kind);

-- Two of the objects are queries too, for distances of 0.
CREATE TABLE sieves AS
SELECT opclass, shape, sketches, tried.*
FROM cases
JOIN samples USING (type, kind),
LATERAL (VALUES (true), (false)) choice (sketches),
LATERAL (
    SELECT sieve,
           count(*) FILTER (WHERE lower > distance OR upper < distance) AS unsound,
           count(*) FILTER (WHERE distance - lower <= abs(distance) / 2 AND distance <> 0) AS tight
    FROM omnihist_bounds(opclass, objects, queries || objects[3] || objects[70], sketches)
    WHERE sketches OR kind = 'vector'
    GROUP BY sieve) tried;

SELECT is_empty(
    format('SELECT shape, sieve, sketches, unsound FROM sieves WHERE opclass = %L AND unsound > 0',
           opclass),
    opclass || ': every bound holds')
FROM cases ORDER BY opclass;

-- Bounds that are missing, or always 0, would hold as well.
SELECT is_empty(
    $$SELECT opclass, shape FROM cases JOIN shapes USING (kind)
      EXCEPT SELECT opclass, shape FROM sieves WHERE sieve = 'measure'$$,
    'every class measured every data set');
SELECT is_empty(
    $$SELECT opclass FROM cases
      EXCEPT SELECT opclass FROM sieves WHERE sieve NOT LIKE 'measure%' AND tight > 100$$,
    'every class has coordinates that bound distances closely');

-- A query of another type is not rounded to the column's.
SELECT is_empty(
    format($$SELECT shape, b.* FROM samples,
                 omnihist_bounds(%L, objects, queries, true, 'double precision[]') b
             WHERE type = 'real[]' AND kind = 'vector' AND (lower > distance OR upper < distance)$$,
           opclass),
    opclass || ': every bound holds for a query in double precision')
FROM cases
JOIN pg_opclass ON opcname = opclass
JOIN pg_amop ON amopfamily = opcfamily AND amoppurpose = 'o'
WHERE type = 'real[]' AND amoprighttype = 'double precision[]'::regtype
ORDER BY opclass;

-- The test can fail: squared distance is no metric.
CREATE FUNCTION squared(a integer, b integer) RETURNS double precision
LANGUAGE sql IMMUTABLE RETURN (a - b) ^ 2;
CREATE OPERATOR <!!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = squared);
CREATE OPERATOR CLASS squared_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!!> FOR ORDER BY float_ops, FUNCTION 1 squared(integer, integer);
SELECT isnt_empty(
    $$SELECT FROM omnihist_bounds('squared_ops', '{0,10,5,6}', '{4}') WHERE lower > distance$$,
    'an unsound bound is shown');

SELECT throws_ok($$SELECT omnihist_bounds('int4_ops', '{1}', '{1}')$$, '42809', NULL,
                 'a filter class has no bounds');
SELECT throws_ok($$SELECT omnihist_bounds('bytea_hamming_ops', '{a}', '{ab}')$$, '22000', NULL,
                 'lengths must agree');

SELECT * FROM finish();
ROLLBACK;
