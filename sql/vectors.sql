-- The operators on arrays: values, argument types and errors.

SELECT a <-> b AS l2, a <+> b AS l1, a <^> b AS linf, a <=> b AS cosine, a <#> b AS ip
FROM (VALUES ('{3,4}'::real[], '{0,8}'::real[]),
             ('{1}', '{-2}'),
             ('{2,0}', '{0,0}'),
             ('[5:6]={3,4}', '{3,4}'),
             ('{1,1,1,1,1,1,1,1,1}', '{2,2,2,2,2,2,2,2,2}')) pairs (a, b);

SELECT l2_distance(a, b), l1_distance(a, b), linf_distance(a, b), cosine_distance(a, b),
       inner_product(a, b)
FROM (VALUES ('{3,4}'::real[], '{0,8}'::real[])) pairs (a, b);

-- The widest vector.
SELECT array_fill(1::real, '{16000}') <+> array_fill(3::real, '{16000}') AS l1;

-- Nothing overflows or underflows unless the result does.  Powers of two keep this exact.
SELECT exponent, (a <-> b) / unit AS l2, (a <+> b) / unit AS l1, (a <^> b) / unit AS linf,
       a <=> b AS cosine
FROM unnest('{-1070,-1000,-500,500,1000,1020}'::integer[]) exponent,
     power(2::float8, exponent) unit,
     LATERAL (VALUES (ARRAY[3 * unit, 4 * unit], ARRAY[0, 8 * unit])) pairs (a, b);

SELECT exponent, (a <-> b) / unit AS l2, a <=> b AS cosine, (a <#> b) / unit / unit AS ip
FROM unnest('{-149,-100,100,124}'::integer[]) exponent,
     power(2::float8, exponent) unit,
     LATERAL (VALUES (ARRAY[3 * unit, 4 * unit]::real[], ARRAY[0, 8 * unit]::real[])) pairs (a, b);

SELECT '{1e200,1e200}'::float8[] <#> '{1e200,-1e200}' AS cancels,
       '{1e200}'::float8[] <#> '{1e200}' AS overflows,
       '{1.7e308}'::float8[] <-> '{-1.7e308}' AS too_far,
       '{1e300,0}'::float8[] <=> '{1e-300,0}' AS parallel;

-- Every pair of element types has every operator, and they all agree.
CREATE FUNCTION pg_temp.evaluate(expression text) RETURNS double precision LANGUAGE plpgsql AS $$
DECLARE
    result double precision;
BEGIN
    EXECUTE 'SELECT ' || expression INTO result;
    RETURN result;
END
$$;
CREATE TEMP TABLE types AS
SELECT unnest('{smallint,integer,bigint,numeric,real,double precision}'::text[]) AS name;

SELECT pg_temp.evaluate(format('%L::%s[] %s %L::%s[]', '{3,4}', a.name, op, '{0,8}', b.name)) AS value,
       op, count(*)
FROM types a, types b, unnest('{<->,<+>,<^>,<=>,<#>}'::text[]) op
GROUP BY 1, 2 ORDER BY 1;

-- Each class can order by a query of each type, on either side.
SELECT c.opcname, c.opcdefault, count(*) AS types, count(nullif(o.oprcom, 0)) AS commutators
FROM pg_opclass c
JOIN pg_am am ON am.oid = c.opcmethod AND am.amname = 'omnihist'
JOIN pg_amop m ON m.amopfamily = c.opcfamily AND m.amoppurpose = 'o'
JOIN pg_operator o ON o.oid = m.amopopr
WHERE c.opcname ~ '^float[48]_(l2|l1|linf|cosine|ip)_ops'
GROUP BY 1, 2 ORDER BY 1;

-- A literal takes the other operand's type.  A typed query is never narrowed.
SELECT v <-> '{16777217}' AS literal, '{16777217}' <-> v AS commuted,
       v <-> ARRAY[16777217] AS integers, v <-> ARRAY[16777216.5] AS numerics,
       v <-> '{16777216.25}'::float8[] AS doubles
FROM (VALUES ('{16777216}'::real[])) t (v);

SELECT l2_distance(v, '{16777217}') AS literal, l2_distance(v::float8[], '{16777217}') AS wide,
       l2_distance(v, ARRAY[16777217]) AS integers, l2_distance(v, ARRAY[16777216.5]) AS numerics,
       l2_distance(v, '{16777216.25}'::float8[]) AS doubles
FROM (VALUES ('{16777216}'::real[])) t (v);

-- A converted operand is remembered only for as long as it stays the same.
SELECT a, b, a <+> b AS l1
FROM (VALUES ('{1,2}'::numeric[], '{0,0}'::integer[]), ('{1,2}', '{0,1}'), ('{1,3}', '{0,1}'),
             ('{1,3,5}', '{0,1,0}'), (NULL, '{1}')) pairs (a, b);

-- Errors.
SELECT '{1,2}'::real[] <-> '{1,2,3}';
SELECT '{}'::real[] <-> '{}';
SELECT '{{1,2},{3,4}}'::real[] <-> '{1,2,3,4}';
SELECT '{1,NULL}'::real[] <-> '{1,2}';
SELECT '{1,NaN}'::real[] <-> '{1,2}';
SELECT '{1,2}'::real[] <-> '{-Infinity,2}'::numeric[];
SELECT array_fill(1::real, '{16001}') <-> array_fill(1::real, '{16001}');

-- No operator lets a bad element through, even where it would not change the result.
CREATE FUNCTION pg_temp.sqlstate(expression text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN pg_temp.evaluate(expression);
EXCEPTION WHEN data_exception THEN
    RETURN SQLSTATE;
END
$$;
SELECT bad, pg_temp.sqlstate(format(form, good, type, op, bad)), count(*)
FROM unnest('{"%L::%s[] %s %L", "%4$L::%2$s[] %3$s %1$L"}'::text[]) form,
     unnest('{"{0,0}", "{1,2}"}'::text[]) good,
     unnest('{real,float8}'::text[]) type,
     unnest('{<->,<+>,<^>,<=>,<#>}'::text[]) op,
     unnest('{"{NaN,9}", "{9,Infinity}", "{-Infinity,9}", "{9,NULL}", "{9}", "{}", "{{1,2}}"}'::text[]) bad
GROUP BY 1, 2 ORDER BY bad COLLATE "C";
