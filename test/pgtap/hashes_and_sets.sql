-- Hamming and Jaccard distance against their definitions in SQL.
BEGIN;
\ir include/cases.sql
SELECT no_plan();

CREATE FUNCTION hamming(a bigint, b bigint) RETURNS float8 RETURN bit_count((a # b)::bit(64));
CREATE FUNCTION hamming(a bytea, b bytea) RETURNS float8
RETURN bit_count(('x' || encode(a, 'hex'))::varbit # ('x' || encode(b, 'hex'))::varbit);
CREATE FUNCTION jaccard(a integer[], b integer[]) RETURNS float8
RETURN coalesce(
    1 - (SELECT count(*) FROM (SELECT unnest(a) INTERSECT SELECT unnest(b)) shared)::float8 /
        (SELECT nullif(count(*), 0) FROM (SELECT unnest(a) UNION SELECT unnest(b)) either), 0);

SELECT is_empty(
    format($$SELECT a.value, b.value FROM case_values(%1$L, %2$L, 60, 1) a,
                                          case_values(%1$L, %2$L, 8, 2) b
             WHERE a.value::%3$s %4$s b.value::%3$s <> %5$s(a.value::%3$s, b.value::%3$s)$$,
           opclass, shape, type, operator, definition),
    format('%s is as defined on %s data', opclass, shape))
FROM (VALUES ('int8_hamming_ops', 'hamming'), ('bytea_hamming_ops', 'hamming'),
             ('int4_jaccard_ops', 'jaccard')) oracles (opclass, definition)
JOIN cases USING (opclass)
JOIN shapes USING (kind)
ORDER BY opclass, shape;

SELECT is(actual, expected::float8, what) FROM (VALUES
    (0::bigint <~> -1, 64, 'the sign is a bit like any other'),
    ('\x0f00'::bytea <~> '\xff01', 5, 'bytes'),
    (ARRAY[3, 1, 2, 2, 3] <%> ARRAY[4, 3, 2], 0.5, 'order and repeats do not count'),
    (ARRAY[-2147483648, 2147483647] <%> ARRAY[2147483647], 0.5, 'the ends of the range'),
    ('[5:6]={1,2}'::integer[] <%> ARRAY[1, 2], 0, 'nor do subscripts'),
    ('{}'::integer[] <%> '{}', 0, 'two empty sets'),
    ('{}'::integer[] <%> '{1}', 1, 'one empty set')
) example (actual, expected, what);

SELECT throws_ok('SELECT ' || expression, state, message, message) FROM (VALUES
    ($$'\x00'::bytea <~> '\x0000'$$, '22000', 'hashes have different lengths: 1 and 2 bytes'),
    ($$''::bytea <~> ''$$, '22000', 'hash must not be empty'),
    ($$ARRAY[1, NULL] <%> ARRAY[1]$$, '22004', 'set must not contain NULL elements'),
    ($$ARRAY[[1], [2]] <%> ARRAY[1]$$, '22000', 'set must not be a multidimensional array'),
    ($$array_fill(1, ARRAY[262145]) <%> ARRAY[1]$$, '54000',
     'value of 1048580 bytes exceeds the limit of 1048576 bytes')
) refusal (expression, state, message);

SELECT * FROM finish();
ROLLBACK;
