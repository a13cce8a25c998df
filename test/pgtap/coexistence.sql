-- Both extensions install beside their peers in one schema, in either order,
-- and leave the meaning of the peers' queries alone.
BEGIN;
SET client_min_messages = warning;
SELECT no_plan();
DROP EXTENSION IF EXISTS omnihist CASCADE;

CREATE TABLE probes (n serial, extension text, expression text, expected text);
INSERT INTO probes (extension, expression, expected) VALUES
    ('vector', $$'[0,0]'::vector <-> '[3,4]'$$, '5'),
    ('vector', $$'[1,2]'::halfvec <#> '[3,4]'$$, '-11'),
    ('vector', $$l2_distance('[0,0]'::vector, '[3,4]')$$, '5'),
    ('vector', $$B'101' <~> '110'$$, '2'),
    ('vector', $$jaccard_distance(B'1100', '0100')$$, '0.5'),
    ('vector', $$hamming_distance('1010', '0101')$$, '4'),
    ('vector', $$jaccard_distance('1100', '0100')$$, '0.5'),
    ('vector', $$'1010' <~> '0101'$$, '4'),
    ('vector', $$'1100' <%> '0100'$$, '0.5'),
    ('vector', $$'[0,0]'::vector <-> ARRAY[3, 4]$$, '5'),
    ('vector', $$'{0,0}'::real[] <-> '[3,4]'::vector$$, '5'),
    ('pg_trgm', $$'abc' <-> 'xyz'$$, '1'),
    ('pg_trgm', $$'abc'::text <-> 'xyz'$$, '1'),
    ('pg_trgm', $$'word'::varchar <% 'two words'$$, 'true'),
    ('btree_gist', $$7::bigint <-> 12$$, '5'),
    ('cube', $$'(0,0)'::cube <-> '(3,4)'$$, '5'),
    ('cube', $$'(0,0)'::cube <=> '(3,4)'$$, '4'),
    ('earthdistance', $$round(point(0, 0) <@> '(0,1)')$$, '69'),
    ('fuzzystrmatch', $$levenshtein('kitten', 'sitting')$$, '3'),
    ('intarray', $$ARRAY[1, 2] & '{2,3}'$$, '{2}'),
    ('postgis', $$'POINT(0 0)'::geometry <-> 'POINT(3 4)'$$, '5'),
    ('postgis', $$'POINT(0 0)'::geometry <#> 'POINT(3 4)'$$, '5'),
    ('omnihist', $$'{0,0}'::real[] <-> '{3,4}'$$, '5'),
    ('omnihist', $$'{0,0}'::float8[] <+> ARRAY[3, 4]$$, '7'),
    ('omnihist', $$point(0, 0) <-> '(3,4)'$$, '5'),
    ('omnihist', $$round(point(0, 0) <@@> '(0,1)')$$, '111195'),
    ('omnihist', $$'kitten'::text <~> 'sitting'$$, '3'),
    ('omnihist', $$'kitten' <~> 'sitting'$$, '3'),
    ('omnihist', $$'1010'::text <~> '0101'$$, '2'),
    ('omnihist', $$'101' <~> '1010'$$, '1'),
    ('omnihist', $$jaccard_distance('{1,2}', '{2}')$$, '0.5'),
    ('omnihist', $$'{1,2}' <%> '{2}'$$, '0.5'),
    ('omnihist', $$7::bigint <~> 12$$, '3'),
    ('omnihist', $$hamming_distance('\x07'::bytea, '\x0c')$$, '3'),
    ('omnihist', $$ARRAY[1, 2] <%> '{2}'$$, '0.5');

SELECT skip(replace(extension, 'vector', 'pgvector') || ' is not installed', 1)
FROM probes WHERE extension NOT IN (SELECT name FROM pg_available_extensions) GROUP BY extension;
DELETE FROM probes WHERE extension NOT IN (SELECT name FROM pg_available_extensions);

-- Create extensions in the order given, and return the probes that go wrong.
-- The error at the end takes the extensions away again.
CREATE FUNCTION wrong_answers(extensions text[]) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    wrong text[] := '{}';
    name text;
    probe probes;
    answer text;
BEGIN
    FOREACH name IN ARRAY extensions LOOP
        EXECUTE format('CREATE EXTENSION IF NOT EXISTS %I CASCADE', name);
    END LOOP;
    FOR probe IN TABLE probes LOOP
        EXECUTE format('SELECT (%s)::text', probe.expression) INTO answer;
        IF answer IS DISTINCT FROM probe.expected THEN
            wrong := wrong || format('%s gave %s', probe.expression, answer);
        END IF;
    END LOOP;
    RAISE SQLSTATE 'UNDO1';
EXCEPTION WHEN SQLSTATE 'UNDO1' THEN
    RETURN wrong;
END
$$;

SELECT is(wrong_answers(extensions), '{}', 'installed ' || place || ' its peers')
FROM (SELECT array_agg(extension ORDER BY n) FILTER (WHERE extension <> 'omnihist') AS peers,
             ARRAY['omnihist'] || CASE WHEN bool_or(extension = 'vector')
                                       THEN ARRAY['omnihist_vector'] END AS ours
      FROM probes) lists,
LATERAL (VALUES ('before', ours || peers), ('after', peers || ours)) choice (place, extensions);

-- Every name that we share, on every pair of these operands.
CREATE TABLE operands AS SELECT unnest(ARRAY[
    $$'[1,2]'$$, $$'[3,5]'::vector$$, $$'[3,6]'::halfvec$$, $$'{1:7}/2'::sparsevec$$,
    $$'1010'$$, $$'0101'$$, $$B'0111'$$, $$'0001'::varbit$$, $$'word'::text$$, $$'ward'::varchar$$,
    $$'(1,2)'$$, $$'(4,6)'::cube$$, 'point(1, 3)', $$'POINT(3 4)'$$, $$'POINT(0 1)'::geometry$$,
    '5', '9::bigint', '2.5', $$'\x01'::bytea$$, 'ARRAY[1, 4]', $$'{2,4}'::real[]$$, 'NULL']) AS operand;
CREATE TABLE calls AS
SELECT format(form, a.operand, b.operand) AS call FROM operands a, operands b, unnest(ARRAY[
    '%s <-> %s', '%s <+> %s', '%s <=> %s', '%s <#> %s', '%s <~> %s', '%s <%%> %s', 'l2_distance(%s, %s)',
    'inner_product(%s, %s)', 'hamming_distance(%s, %s)', 'jaccard_distance(%s, %s)']) form;

CREATE FUNCTION answer_to(call text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
BEGIN
    EXECUTE format('SELECT quote_nullable(%s)', call) INTO answer;
    RETURN answer;
EXCEPTION WHEN OTHERS THEN
    RETURN NULL;
END
$$;

CREATE FUNCTION changed_calls(peers text[], OUT worked bigint, OUT changed text[]) LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY peers LOOP
        EXECUTE format('CREATE EXTENSION IF NOT EXISTS %I CASCADE', name);
    END LOOP;
    CREATE TABLE before AS SELECT call, answer_to(call) AS answer FROM calls;
    DELETE FROM before WHERE answer IS NULL;
    EXECUTE format('CREATE EXTENSION %I CASCADE',
                   CASE WHEN 'vector' = ANY (peers) THEN 'omnihist_vector' ELSE 'omnihist' END);
    SELECT count(*), array_agg(call) FILTER (WHERE answer IS DISTINCT FROM answer_to(call))
    INTO worked, changed FROM before;
    RAISE SQLSTATE 'UNDO1';
EXCEPTION WHEN SQLSTATE 'UNDO1' THEN
    RETURN;
END
$$;

SELECT ok(worked > 5 AND changed IS NULL, format('calls that worked with %s mean the same', peers))
       || coalesce(E'\n' || diag(changed::text), '')
FROM (SELECT array_agg(DISTINCT extension) FROM probes WHERE extension <> 'omnihist'
      GROUP BY GROUPING SETS ((), (CASE WHEN extension IN ('vector', 'postgis') THEN extension END))) _ (peers),
     changed_calls(peers);

-- These have one meaning only while their extension is the only peer.
CREATE FUNCTION answer_beside(extension text, expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
BEGIN
    EXECUTE format('CREATE EXTENSION %I; CREATE EXTENSION omnihist', extension);
    EXECUTE format('SELECT (%s)::text', expression) INTO answer;
    RAISE SQLSTATE 'UNDO1';
EXCEPTION
    WHEN SQLSTATE 'UNDO1' THEN RETURN answer;
    WHEN ambiguous_function THEN RETURN 'ambiguous';
END
$$;

SELECT is(answer_beside(extension, expression), expected, format('beside %s: %s', extension, expression))
FROM (VALUES
    ('cube', $$'(0,0)' <=> '(3,4)'$$, '4'),
    ('cube', $$'(0,0)' <#> '(3,4)'$$, '7'),
    ('cube', $$hamming_distance('1', '2')$$, 'ambiguous'),
    ('postgis', $$'POINT(0 0)' <#> 'POINT(3 4)'$$, '5'),
    ('vector', $$hamming_distance('1010', '0101')$$, '4'),
    ('vector', $$hamming_distance(NULL, '0101')$$, NULL),
    ('vector', $$'[1]' <=> '[2]'$$, 'ambiguous')) _ (extension, expression, expected)
WHERE extension IN (SELECT extension FROM probes);

SELECT EXISTS (SELECT FROM probes WHERE extension = 'vector') AS has_pgvector \gset
\if :has_pgvector
CREATE SCHEMA theirs;
CREATE SCHEMA ours;
CREATE SCHEMA bridge;
DROP EXTENSION IF EXISTS vector CASCADE;
CREATE EXTENSION vector SCHEMA theirs;
CREATE EXTENSION omnihist SCHEMA ours;
CREATE EXTENSION omnihist_vector SCHEMA bridge;
SELECT results_eq(
    $$SELECT count(*), bool_and(amvalidate(oid)) FROM pg_opclass
      WHERE opcnamespace = 'bridge'::regnamespace$$,
    $$VALUES (14::bigint, true)$$,
    'each extension may have a schema of its own, off the search path');

-- Untyped operands, where the search path at run time has nothing to offer.
SELECT current_setting('search_path') AS usual_path \gset
SET search_path = theirs, ours, bridge;
CREATE VIEW ours.untyped AS
SELECT hamming_distance('110', '011') AS bits, '1100' <%> '1000' AS shared, '1010' <~> '0101' AS flipped,
       'kitten' <~> 'sitting' AS edits, '{1,2}' <%> '{2}' AS sets;
SET search_path = :usual_path;
CREATE SCHEMA stranger;
CREATE FUNCTION stranger.hamming_distance(text, text) RETURNS float8 RETURN -1;
SELECT is(untyped::text, '(2,0.5,4,3,0.5)', 'a view means the same under another search path')
FROM ours.untyped;
SELECT is(ours.hamming_distance('110', '011'), 2::float8, 'and a call may name its schema');
\endif

SELECT * FROM finish();
ROLLBACK;
