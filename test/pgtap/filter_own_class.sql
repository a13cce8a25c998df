-- A class that compares tsvectors whole, as a user could write one for 1.1.0, survives the update.
\ir include/oracle.sql
SELECT no_plan();

DROP EXTENSION omnihist CASCADE;
CREATE EXTENSION omnihist VERSION '1.1.0';
SELECT $$CREATE OPERATOR CLASS tsvector_ops DEFAULT FOR TYPE tsvector USING omnihist AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 3 tsvector_cmp(tsvector, tsvector)$$
    AS own_class \gset
:own_class;
CREATE TABLE items AS
SELECT n AS id, ARRAY[sin(n), cos(3 * n)]::real[] AS v, format('a%s b%s', n % 7, n % 5)::tsvector AS words
FROM generate_series(1, 2000) n;
CREATE INDEX whole ON items USING omnihist (v, words);
ALTER EXTENSION omnihist UPDATE;
INSERT INTO items SELECT -id, v, words FROM items WHERE id < 99;

CREATE FUNCTION near(condition text) RETURNS text
RETURN format('SELECT id, v <-> ''{0,0}'' FROM items WHERE %s ORDER BY 2', condition);
CREATE FUNCTION is_inside(condition text) RETURNS boolean SET enable_seqscan = off SET enable_sort = off
RETURN (SELECT bool_or(node ? 'Index Cond') FROM omnihist_nodes(near(condition)) node);

SELECT is(oracle(near(condition), 20), 'agrees', condition)
FROM unnest(ARRAY[$$words = 'a1 b2'$$, $$words @@ 'a1 & !b2'$$]) condition;
SELECT ok(is_inside($$words = 'a1 b2'$$) AND NOT is_inside($$words @@ 'a1'$$), 'the column is still a scalar');

CREATE INDEX by_lexemes ON items USING omnihist (v, words tsvector_terms_ops);
SELECT ok(is_inside($$words @@ 'a1'$$), 'the class of lexemes can be named');

-- As in restoring a dump, the user's class now comes after ours.
DROP OPERATOR FAMILY tsvector_ops USING omnihist CASCADE;
SELECT matches(pg_get_indexdef('by_lexemes'::regclass), 'words\)', 'without a class of the user''s, ours is the default');
:own_class;
SELECT matches(pg_get_indexdef('by_lexemes'::regclass), 'tsvector_terms_ops', 'and defers to one that is made later');

SELECT * FROM finish();
