-- Paths, ranges and jsonpaths on a jsonb column agree with a sequential scan, whatever the values.
\ir include/oracle.sql
\ir include/documents.sql
SELECT no_plan();

SELECT add_documents(1, 1500) \gset
CREATE INDEX documents_idx ON documents USING omnihist (v, meta);
SELECT add_documents(1501, 1700) \gset
ANALYZE documents;

SELECT is_empty($$SELECT lost_or_wrong(number_test()) FROM generate_series(1, 300)$$, 'casts to number types');
SELECT is_empty($$SELECT lost_or_wrong(text_test('"C"', '"default"')) FROM generate_series(1, 120)$$, 'text');
SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS has_icu \gset
\if :has_icu
    CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE COLLATION by_number (provider = icu, locale = 'und-u-kn');
    SELECT is_empty($$SELECT lost_or_wrong(text_test('"und-x-icu"', 'caseless', 'by_number'))
                      FROM generate_series(1, 180)$$, 'text under each sort of ICU collation');
\else
    SELECT skip('this server has no ICU');
\endif
SELECT is_empty($$SELECT lost_or_wrong(jsonpath_test()) FROM generate_series(1, 500)$$, 'jsonpaths');
SELECT lives_ok($$SELECT omnihist_verify('documents_idx', true)$$, 'the index is sound');

SELECT is_empty(format('SELECT lost_or_wrong(%L)', condition), condition) FROM unnest(ARRAY[
    $$meta #>> '{}' = '[]'$$, $$meta #>> '{}' IS NULL$$, $$meta #> (SELECT '{x,NULL}'::text[]) IS NULL$$,
    $$meta #>> '{o,0}' = '5'$$, $$meta #>> '{x," 1"}' IS NOT NULL$$, $$NOT meta #> '{x,-1}' @> '60'$$,
    $$jsonb_extract_path(meta, 'o', 'x') ? 'x'$$, $$meta @@ (SELECT '$.x > 1'::jsonpath)$$, $$meta @@ '$.x'$$,
    $$meta @@ (SELECT '$.x.size() > 1'::jsonpath)$$, $$meta @@ '$.n > 50 && $.x like_regex "a"'$$,
    $$NOT meta @? '$.x ? (exists(@))'$$, $$NOT meta @? '$.x ? ($.n > 0)'$$,
    $$jsonb_typeof(meta->'x') = 'array'$$, $$jsonb_typeof(meta #> '{x,0}') <> 'number'$$, $$jsonb_typeof(meta) = 'object'$$,
    $$jsonb_typeof(meta->'x') IN ('boolean', 'null', 'string')$$, $$jsonb_typeof(meta->'x') IS NULL$$,
    $$CASE WHEN jsonb_typeof(meta->'x') = 'number' AND meta->'x' BETWEEN '-999' AND '999' THEN (meta->'x')::integer > 2 END$$,
    $$(CASE WHEN jsonb_typeof(meta->'x') = 'number' AND meta->'x' BETWEEN '-999' AND '999' THEN (meta->'x')::integer = 5 ELSE true END) IS FALSE$$,
    $$CASE WHEN jsonb_typeof(meta->'x') = 'array' THEN jsonb_array_length(meta->'x') = 2 ELSE meta->>'x' = 'a' END$$,
    $$CASE WHEN id % 2 = 0 THEN meta ? 'i' WHEN meta ? 'n' THEN true ELSE meta ? 'x' END IS NOT FALSE$$,
    $$jsonb_path_match(meta, '$.x > $v', (SELECT NULL::jsonb)) IS NOT TRUE$$,
    $$jsonb_path_match(meta, '$.x > $v', '{"v": [3, 70]}')$$, $$(meta->>'n')::numeric < 1e131071 * 9$$,
    $$(meta->>'n')::numeric(40, 1) > 9e131071$$, $$(meta->>'n')::numeric = ANY ((SELECT '{}'::numeric[])::numeric[])$$
]) condition;

-- The index casts nothing itself, and so fails on no row that the query would not have cast.
SELECT is_empty($$SELECT lost_or_wrong('meta @> ''{"x": 5}'' AND (meta->>''x'')::integer > 1')$$, 'a guarded cast');
SELECT is(oracle_rows($$SELECT id FROM documents WHERE v <-> '{0,0}' < 2
                        AND CASE WHEN meta ? 'none' THEN (meta->>'i')::integer = 1 / (SELECT 0) ELSE meta ? 'i' END$$),
          'agrees', 'an operand that a CASE guards is not computed');
SET enable_seqscan = off;
SELECT throws_ok($$SELECT FROM documents WHERE jsonb_path_match(meta, '$.n > $missing') ORDER BY v <-> '{0,0}' LIMIT 1$$,
                 '42704', NULL, 'a missing variable is the error that it is without the index');

-- The error of a cast would show a hidden row's value.
BEGIN;
CREATE ROLE jsonb_reader;
GRANT SELECT ON documents TO jsonb_reader;
ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
CREATE POLICY numbers_only ON documents USING (meta->>'x' ~ '^[0-9]+$');
SET ROLE jsonb_reader;
\set query 'SELECT id, v <-> ''{0,0}'' FROM documents WHERE (meta->>''x'')::numeric > 1 ORDER BY 2'
SELECT is(oracle(:'query'), 'agrees', 'a cast sees no row that a policy hides');
SELECT matches(node->>'Index Cond', '::numeric >', 'though the index answers it') FROM omnihist_nodes(:'query' || ' LIMIT 1') node;
RESET ROLE;
SELECT * FROM finish();
ROLLBACK;
