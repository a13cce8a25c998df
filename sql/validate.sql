-- amvalidate() accepts the classes that we ship, and names the fault in broken ones.
BEGIN;

SELECT count(*) > 30 AS many, bool_and(amvalidate(c.oid)) AS valid
FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod WHERE amname = 'omnihist';

CREATE FUNCTION apart(a integer, b integer) RETURNS float8 IMMUTABLE RETURN (SELECT abs(a - b));
CREATE FUNCTION twice(a integer, b integer) RETURNS float8 IMMUTABLE RETURN 2 * abs(a - b);
CREATE FUNCTION single(a integer, b integer) RETURNS real IMMUTABLE RETURN (SELECT abs(a - b));
CREATE FUNCTION fickle(a integer, b integer) RETURNS float8 VOLATILE RETURN (SELECT abs(a - b));
CREATE FUNCTION inlined(a integer, b integer) RETURNS float8 IMMUTABLE RETURN abs(a - b);
CREATE OPERATOR <?> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = inlined);
CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = apart);
CREATE OPERATOR <!!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = single);
CREATE OPERATOR <!!!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = fickle);

CREATE FUNCTION validates(name text, members text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OPERATOR CLASS %I FOR TYPE integer USING omnihist AS %s', name, members);
    RETURN (SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = name);
END
$$;

\set order 'OPERATOR 1 <!> FOR ORDER BY float_ops'
\set metric 'FUNCTION 1 apart(integer, integer)'
\set four 'OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >='
\set compare 'FUNCTION 3 btint4cmp(integer, integer)'

SELECT name, validates(name, array_to_string(members, ', ')) FROM (VALUES
    ('good_object', ARRAY[:'order', :'metric']),
    ('no_function', ARRAY[:'order']),
    ('no_operator', ARRAY[:'metric']),
    ('other_function', ARRAY[:'order', 'FUNCTION 1 twice(integer, integer)']),
    ('returns_real', ARRAY['OPERATOR 1 <!!> FOR ORDER BY float_ops',
                           'FUNCTION 1 single(integer, integer)']),
    ('is_volatile', ARRAY['OPERATOR 1 <!!!> FOR ORDER BY float_ops',
                          'FUNCTION 1 fickle(integer, integer)']),
    ('sorts_wrongly', ARRAY['OPERATOR 1 <!> FOR ORDER BY integer_ops', :'metric']),
    ('does_not_order', ARRAY['OPERATOR 1 =', :'metric']),
    ('extra_strategy', ARRAY[:'order', :'metric', 'OPERATOR 3 =']),
    ('own_ball', ARRAY[:'order', :'metric', 'OPERATOR 2 =']),
    ('is_inlined', ARRAY['OPERATOR 1 <?> FOR ORDER BY float_ops',
                         'FUNCTION 1 inlined(integer, integer)']),
    ('bad_space', ARRAY[:'order', 'FUNCTION 2 apart(integer, integer)']),
    ('metric_and_space', ARRAY[:'order', :'metric',
                               'FUNCTION 2 (integer, integer) omnihist_text_edit_space(internal)']),
    ('both_kinds', ARRAY[:'order', :'metric', :'compare']),
    ('good_filter', ARRAY[:'four', 'OPERATOR 5 >', :'compare']),
    ('four_operators', ARRAY[:'four', :'compare']),
    ('bad_comparison', ARRAY[:'four', 'OPERATOR 5 >', 'FUNCTION 3 int4eq(integer, integer)']),
    ('stray_pair', ARRAY[:'four', 'OPERATOR 5 >', :'compare', 'OPERATOR 3 = (integer, bigint)'])
) class (name, members);

ROLLBACK;
