-- A table of awkward jsonb values, and random conditions on them.  Needs oracle.sql.
--
--   add_documents(first, last)   adds rows.  "i" is an integer and "n" a number, or a string that
--                                spells one; "x" is anything; "o" nests another document
--   number_test(), text_test(collations), jsonpath_test()
--                                a condition, perhaps negated
--   lost_or_wrong(condition)     what the oracle finds wrong with a scan under it
\getenv seed OMNIHIST_SEED
\if :{?seed}
\else
\set seed 1
\endif
SELECT setseed(1.0 / (:seed + 1)) \gset

CREATE TABLE documents (id integer, v real[], meta jsonb) WITH (autovacuum_enabled = off);

CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text
RETURN choices[1 + floor(random() * cardinality(choices))];

-- Some lie next to each other as floats, and the longest get hashes for terms.
CREATE FUNCTION numeral() RETURNS text
RETURN one_of('0', '1', '1.0', '1.50', '5', '-5', '60', '100', '0.1', '0.3', '-0.3', '0.05', '2.5', '-2.5', '4.999',
              '0.30000000000000001', '0.30000001192092896', '16777217', '1e20', '-1e20', '1e-30', '5.' || repeat('0', 70) || '1',
              round(random()::numeric * 200 - 100, 2)::text, round(random()::numeric * 200 - 100, 2)::text,
              round(random() * 200 - 100)::text, round(random() * 200 - 100)::text);

CREATE FUNCTION scalar() RETURNS text
RETURN one_of(numeral(), numeral(), '"' || numeral() || '"', '"' || left(md5(random()::text), 3) || '"', 'true', 'false', 'null',
              one_of('""', '"a"', '"A"', '"b"', '"é"', '"true"', '"a10"', '"a9"', '"' || repeat('b', 70) || '"'));

CREATE FUNCTION anything(depth integer) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN CASE CASE WHEN depth > 0 THEN floor(random() * 12) END
        WHEN 0 THEN format('[%s, %s]', anything(depth - 1), anything(depth - 1))
        WHEN 1 THEN format('[%s]', anything(depth - 1))
        WHEN 2 THEN format('{"x": %s, "0": 5}', anything(depth - 1))
        WHEN 3 THEN one_of('[]', '{}', '[1, 60]', (SELECT jsonb_agg(i)::text FROM generate_series(1, 60) i))
        ELSE scalar() END;
END
$$;

CREATE FUNCTION flat_document() RETURNS jsonb
RETURN format('{"i": %s, "n": %s, "x": %s, "%s": %s}',
              one_of(round(random() * 200 - 100)::text, '5', '"5"', '" 7"', '"+60"', '"-0"', 'null'),
              one_of(numeral(), numeral(), '"' || numeral() || '"', one_of('null', '"NaN"', '"1e1"', '"5."', '".5"')),
              anything(2), repeat('k', 61), numeral())::jsonb - one_of('i', 'n', 'x', '', '', '');

CREATE FUNCTION add_documents(first integer, last integer) RETURNS void BEGIN ATOMIC
    INSERT INTO documents
    SELECT n, ARRAY[random(), random()], CASE
        WHEN n % 41 = 0 THEN one_of(NULL, anything(2), format('[%s, %s]', flat_document(), flat_document()))::jsonb
        WHEN n % 301 = 0 THEN (SELECT jsonb_object_agg(chr(i), i) FROM generate_series(1, 99) i) || flat_document()
        ELSE flat_document() || jsonb_build_object('o', CASE n % 5 WHEN 0 THEN jsonb_build_array(flat_document(), 5)
                                                                   WHEN 1 THEN anything(2)::jsonb ELSE flat_document() END)
        END
    FROM generate_series(first, last) n;
END;

CREATE FUNCTION in_some_sense(test text) RETURNS text
RETURN format(one_of('%s', '%s', '%s', 'NOT (%s)', '(%s) IS NOT TRUE', '(%s) IS FALSE', '(%s) IS NOT FALSE'), test);

-- The index does not serve a list under a nondeterministic collation.
CREATE FUNCTION comparison(subject text, a text, b text) RETURNS text
RETURN in_some_sense(format(one_of('%s < %s', '%s <= %s', '%s = %s', '%s >= %s', '%s > %s', '%s <> %s', '%2$s < %1$s',
                                   '%s BETWEEN %s AND %s', '%s BETWEEN SYMMETRIC %s AND %s', '%s IS DISTINCT FROM %s',
                                   CASE WHEN subject ~ 'caseless' THEN '%s = %s' ELSE '%s IN (%s, %s)' END), subject, a, b));

CREATE FUNCTION number_test() RETURNS text LANGUAGE sql AS $$
    SELECT comparison(subject, format('%L::%s', one_of(numeral(), numeral(), numeral(), special), type),
                      format('%L::%s', numeral(), type))
    FROM format('(%s)::%s', one_of('meta->>''n''', 'meta #>> ''{o,n}''', 'meta->>repeat(''k'', 61)',
                                   'meta->repeat(''k'', 61)'),
                one_of('numeric', 'numeric', 'real', 'float8', 'numeric(30, 1)', 'numeric(30, -1)')) cast_subject,
         one_of(cast_subject, cast_subject, '(meta->>''i'')::' || one_of('smallint', 'integer', 'bigint')) subject,
         one_of('NaN', 'Infinity', '-Infinity') special,
         one_of('numeric', CASE WHEN subject ~ '\(30' THEN 'numeric' ELSE one_of('real', 'float8') END) type
$$;

CREATE FUNCTION text_test(VARIADIC collations text[]) RETURNS text LANGUAGE sql AS $$
    SELECT comparison(format('(%s) COLLATE %s', subject, one_of(VARIADIC collations)),
                      quote_literal(btrim(one_of(scalar(), anything(1)), '"')), quote_literal(btrim(scalar(), '"')))
    FROM one_of('meta->>''x''', 'meta->>''n''', 'meta #>> ''{o,x}''', 'meta #>> ''{x,0}''', 'meta #>> ''{}''',
                'jsonb_extract_path_text(meta, ''o'', ''0'', ''x'')') subject
$$;

CREATE FUNCTION predicate(root text, depth integer) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    path text := root || one_of('.x', '.x', '.n', '.x[*]', '.x[0]', '.x[last]', '.o.x', '.o[*].n', '.o[1].n', '.x.x',
                               '[*].x', '', '.' || repeat('k', 61));
BEGIN
    RETURN CASE CASE WHEN depth > 0 THEN floor(random() * 8) END
        WHEN 0 THEN format('(%s && %s)', predicate(root, depth - 1), predicate(root, depth - 1))
        WHEN 1 THEN format('(%s || %s)', predicate(root, depth - 1), predicate(root, depth - 1))
        WHEN 2 THEN format('!(%s)', predicate(root, depth - 1))
        WHEN 3 THEN format('exists(%s ? (%s))', path, predicate('@', depth - 1))
        WHEN 4 THEN format('(%1$s >= %2$s && %1$s < %3$s)', path, one_of(numeral(), '"a"'), one_of(numeral(), '"c"'))
        ELSE format(one_of('%s < %s', '%s <= %s', '%s == %s', '%s == %s', '%s != %s', '%s >= %s', '%2$s < %1$s', 'exists(%s)'),
                    path, one_of(scalar(), scalar(), '$v')) END;
END
$$;

CREATE FUNCTION jsonpath_test() RETURNS text LANGUAGE sql AS $$
    SELECT in_some_sense(format(
        one_of('jsonb_path_match(%1$s, (SELECT %2$L::jsonpath), %4$L, true)',
               'jsonb_path_exists(%1$s, (SELECT %3$L::jsonpath), %4$L, true)',
               '%1$s @@ (SELECT %5$L::jsonpath)', '%1$s @? (SELECT %6$L::jsonpath)'),
        one_of('meta', 'meta', 'meta', 'meta->''o''', 'meta #> ''{o,0}'''), matching, existing, format('{"v": %s}', anything(1)),
        replace(matching, '$v', '5'), replace(existing, '$v', '5')))
    FROM one_of('', '', 'strict ') mode, concat(mode, predicate('$', 2)) matching,
         concat(mode, one_of('$', '$.x', '$.o', '$.x[*]', '$.x[1]'), one_of('', ' ? (' || predicate('@', 1) || ')',
                                                                  ' ? (' || predicate('@', 2) || ')')) existing
$$;

-- A ball around everything shows every row that is lost.
CREATE FUNCTION lost_or_wrong(condition text) RETURNS SETOF text LANGUAGE sql SET enable_seqscan = off AS $$
    SELECT verdict
    FROM format('SELECT id FROM documents WHERE v <-> ''{0,0}'' < 2 AND (%s)', condition) query,
         LATERAL (SELECT CASE WHEN EXISTS (SELECT FROM omnihist_nodes(query) node WHERE node->>'Index Cond' ~ '<<\?')
                              THEN oracle_rows(query) ELSE 'outside the index: ' || query END) v (verdict)
    WHERE verdict <> 'agrees'
$$;
