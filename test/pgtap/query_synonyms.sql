-- Distances as people wrote them before there was an index: levenshtein(), bit_count(),
-- inner_product(), and a vector against an array.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;
SET client_min_messages = warning;
CREATE EXTENSION fuzzystrmatch;

CREATE TABLE items AS
SELECT id, v, CASE WHEN v IS NOT NULL THEN translate(word, 'a', 'é') END::varchar AS word,
       CASE WHEN v IS NOT NULL THEN hashint8extended(id / 9, 0) # id END AS hash
FROM things(3000);
CREATE INDEX ON items USING omnihist (word text_edit_ops);
CREATE INDEX ON items USING omnihist (hash int8_hamming_ops);
ANALYZE items;
SELECT hashint8extended(5, 0) # 45 AS hash \gset
SET enable_seqscan = off;

CREATE SCHEMA other;
CREATE FUNCTION other.levenshtein(text, text) RETURNS integer LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN ascii($1); END';

CREATE FUNCTION check_uses(cases text[], hash bigint) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is(outcome('SELECT id FROM items ' || replace(cases[n][1], '$H', format('(%L::bigint)', hash))),
              cases[n][2], cases[n][1])
    FROM generate_subscripts(cases, 1) n
$$;

SELECT check_uses(ARRAY[
    [$$ORDER BY levenshtein(word, 'c4cé4'), id LIMIT 9$$, 'order'],
    [$$ORDER BY levenshtein('c4cé4', word) NULLS FIRST, id LIMIT 50$$, 'order'],
    [$$ORDER BY 5 - levenshtein(word, 'c4cé4') DESC, id LIMIT 50$$, 'order'],
    [$$ORDER BY 1 - levenshtein(word, 'c4cé4')::float8 / 5 DESC NULLS LAST, id LIMIT 9$$, 'order'],
    [$$ORDER BY levenshtein(word, 'c4cé4')::numeric, id LIMIT 9$$, 'order'],
    [$$WHERE levenshtein(word, 'c4cé4') <= 2$$, 'ball'],
    [$$WHERE levenshtein(word, 'c4cé4') < 3::bigint$$, 'ball'],
    [$$WHERE 2::smallint >= levenshtein('c4cé4', word)$$, 'ball'],
    [$$WHERE levenshtein(word, 'c4cé4') = 2$$, 'ball rest'],
    [$$WHERE levenshtein(word, 'c4cé4') < 2.000000000000000000000001$$, 'ball'],
    [$$WHERE levenshtein(word, 'c4cé4') <= 2.999999999999999999999999$$, 'ball'],
    [$$WHERE levenshtein(word, 'c4cé4') < -1e400$$, 'ball'],
    [$$WHERE levenshtein(word, 'c4cé4') <= (SELECT NULL::integer)$$, 'ball'],
    [$$WHERE 10 - 2 * levenshtein(word, 'c4cé4') > 4$$, 'ball'],
    [$$WHERE levenshtein(word, 'c4cé4') / 2 <= 1$$, 'ball rest'],
    [$$WHERE levenshtein(word, 'c4cé4', 1, 1, 2) <= 3$$, 'none'],
    [$$WHERE other.levenshtein(word, 'c4cé4') < 50$$, 'none'],

    ['ORDER BY bit_count((hash # $H)::bit(64)), id LIMIT 20', 'order'],
    ['ORDER BY 64 - bit_count(($H # hash)::bit(64)) DESC, id LIMIT 50', 'order'],
    ['WHERE bit_count((hash # $H)::bit(64)) <= 6', 'ball'],
    ['WHERE bit_count(hash::bit(64) # $H::bit(64)) <= 6', 'ball'],
    ['WHERE bit_count(hash::bit(64) # (SELECT $H::bit(64))) <= 6', 'ball'],
    ['WHERE bit_count((hash # $H)::bit(32)) <= 9', 'none'],
    ['WHERE bit_count((hash # $H)::bit(70)) <= 22', 'none'],
    ['WHERE bit_count(hash::bit(32) # $H::bit(32)) <= 9', 'none'],
    ['WHERE bit_count((hash & $H)::bit(64)) <= 9', 'none']], :hash);

CREATE INDEX by_slice ON items USING omnihist ((v[1:2]));
SELECT set_eq(
    $$SELECT object, operator::text, indexes::text FROM omnihist_distances('items')
      WHERE operator IN ('<~>', '<->', '<=>')$$,
    $$VALUES ('hash', '<~>', '{items_hash_idx}'), ('(v[1:2])', '<=>', NULL), ('(v[1:2])', '<->', '{by_slice}'),
             ('word', '<~>', '{items_word_idx}')$$,
    'a class that was left out shows');

SELECT EXISTS (SELECT FROM pg_available_extensions WHERE name = 'vector') AS has_pgvector \gset
\if :has_pgvector
CREATE EXTENSION omnihist_vector CASCADE;
ALTER TABLE items RENAME TO plain_items;
CREATE TABLE items AS
SELECT id, v, hash::bit(64) AS bits, v::vector AS dense, v::halfvec AS half, v::vector::sparsevec AS sparse
FROM plain_items;
CREATE INDEX ON items USING omnihist (bits bit_hamming_ops);
CREATE INDEX ON items USING omnihist (dense vector_ip_ops);
CREATE INDEX ON items USING omnihist (dense vector_cosine_ops);
CREATE INDEX ON items USING omnihist (half halfvec_ip_ops);
CREATE INDEX ON items USING omnihist (sparse sparsevec_ip_ops);
CREATE INDEX ON items USING omnihist (v);
ANALYZE items;

SELECT check_uses(ARRAY[
    ['ORDER BY bit_count(bits # $H::bit(64)), id LIMIT 20', 'order'],
    ['WHERE bit_count($H::bit(64) # bits) <= 6', 'ball'],
    ['WHERE bit_count((bits # $H::bit(64))::bit(64)) <= 6', 'ball'],
    ['WHERE bit_count((bits # $H::bit(64))::bit(80)) <= 6', 'ball'],
    ['WHERE bit_count((bits # $H::bit(64))::bit(32)) <= 9', 'none'],
    [$$ORDER BY inner_product(dense, '[1,-2,3]') DESC, id LIMIT 50$$, 'order'],
    [$$ORDER BY inner_product('[1,-2,3]', half) DESC NULLS LAST, id LIMIT 9$$, 'order'],
    [$$WHERE inner_product(sparse, '{1:1,3:3}/3') > 380$$, 'ball'],
    [$$ORDER BY inner_product(dense, '[1,-2,3]'), id LIMIT 9$$, 'none'],
    [$$WHERE 1 - (dense <=> ARRAY[1, 2, 3]) > 0.999$$, 'ball'],
    [$$ORDER BY half <#> '{1,2,3}'::float8[], id LIMIT 9$$, 'order'],
    [$$ORDER BY half <#> '{1,2,3}'::real[], id LIMIT 9$$, 'order'],
    [$$ORDER BY v <-> '[1,2,3]'::vector, id LIMIT 9$$, 'order']], :hash);

SELECT check_uses(ARRAY[[format($$ORDER BY dense <=> (SELECT '{1,2,3}'::%s[]), id LIMIT 9$$, type), 'order']], 0)
FROM unnest('{int2, int4, int8, numeric, float4, float8}'::text[]) type;

SELECT ok(bool_and(value::sparsevec IN (SELECT sparse FROM items)), 'a sparse pivot is shown as its row')
FROM omnihist_pivots('items_sparse_idx');
\else
SELECT skip('pgvector is not installed', 1);
\endif

SELECT * FROM finish();
ROLLBACK;
