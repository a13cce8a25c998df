-- VACUUM works in proportion to the change, lets the length change, and gives pages back.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(25);
SET client_min_messages = warning;

CREATE TABLE items (id serial, v real[], tag integer) WITH (autovacuum_enabled = off);
CREATE PROCEDURE add_items(count integer) LANGUAGE sql AS $$
    INSERT INTO items (id, v, tag) SELECT i, scatter(i, 8), i % 7
    FROM (SELECT nextval('items_id_seq') i FROM generate_series(1, count)) ids
$$;
CALL add_items(40000);
CREATE INDEX items_index ON items USING omnihist (v, tag);
CREATE VIEW parts AS SELECT * FROM omnihist_parts('items_index');
CREATE VIEW info AS SELECT * FROM omnihist_info('items_index');

CALL add_items(3000);
VACUUM items;
CREATE TABLE earlier AS SELECT part FROM parts;
CALL add_items(1);
VACUUM items;
SELECT is(array_agg(rows ORDER BY rows), '{1,3000,40000}', 'one new row is a run of its own') FROM parts;
SELECT is_empty('TABLE earlier EXCEPT SELECT part FROM parts', 'and nothing else is rewritten');

SELECT 'CALL add_items(20)', 'VACUUM items' FROM generate_series(1, 30) \gexec
SELECT cmp_ok(count(*), '<=', 4::bigint, 'many small VACUUMs leave few runs') FROM parts;
SELECT is(min(part), (SELECT min(part) FROM earlier), 'and the large one alone') FROM parts;
SELECT is(exact('items'), 'agrees', 'exact');

-- A rewrite lands beyond the run that it replaces.
DELETE FROM items WHERE id % 4 = 0;
SELECT pages AS pages FROM info \gset
VACUUM (TRUNCATE off) items;
SELECT cmp_ok(pages, '>', :pages::bigint, 'with TRUNCATE off the file only grows') FROM info;
ALTER TABLE items SET (vacuum_truncate = off);
VACUUM items;
SELECT cmp_ok(pages, '>', :pages::bigint, 'and with vacuum_truncate off') FROM info;
ALTER TABLE items RESET (vacuum_truncate);
VACUUM items;
SELECT cmp_ok(pages::numeric, '<', 1.3 * used_pages, 'otherwise the run moves, and the file shrinks')
FROM info;
SELECT is((sound('items_index'), exact('items'))::text, '(sound,agrees)', 'soundly');

DELETE FROM items WHERE id > 500;
VACUUM items;
SELECT cmp_ok(pages, '<', 40::bigint, 'after most rows are deleted, most pages go') FROM info;
CALL add_items(3000);
SELECT is(exact('items'), 'agrees', 'and the file grows again');
DELETE FROM items;
VACUUM items;
SELECT is((pages, dimensions)::text, '(1,)', 'an empty index is its metapage') FROM info;

-- Whatever came before, one VACUUM leaves the file little longer than its pages in use.  Those with
-- TRUNCATE off leave free pages of many sizes in front of, between and behind the runs.
CREATE TABLE churned AS SELECT i AS id, scatter(i, 8) AS v, i % 7 AS tag, repeat('x', 900) AS note
FROM generate_series(1, 6000) i;
CREATE INDEX churned_index ON churned USING omnihist (v, tag, note);
CREATE TABLE lengths (before bigint, after bigint, used bigint);
SELECT format('UPDATE churned SET tag = tag + 1 WHERE jitter(id, %s) < %s', round, jitter(round, 1)),
       'VACUUM (TRUNCATE off) churned',
       format('INSERT INTO churned SELECT id + 10000 * %s, v, tag, note FROM churned WHERE id < %s',
              round, (2000 * jitter(round, 2))::integer),
       format('DELETE FROM churned WHERE id > 6000 AND id / 10000 < %s', round - 1),
       $$INSERT INTO lengths SELECT pages FROM omnihist_info('churned_index')$$,
       'VACUUM churned',
       $$UPDATE lengths SET (after, used) = (SELECT pages, used_pages FROM omnihist_info('churned_index'))
         WHERE after IS NULL$$
FROM generate_series(1, 10) round \gexec
SELECT cmp_ok(max(before::numeric / used), '>', 2.0, 'writes leave a file of twice the pages in use') FROM lengths;
SELECT cmp_ok(max(after::numeric / used), '<=', 4 / 3.0, 'and each VACUUM at most a third more') FROM lengths;
SELECT is((sound('churned_index'), exact('churned'))::text, '(sound,agrees)', 'soundly');

-- A few values among NULLs: in a large run, in a small one, in a tail, and rolled back.
CREATE TABLE sparse AS
SELECT n AS id, CASE WHEN n <= 40 THEN scatter(n, 3) END AS v, n % 7 AS tag
FROM generate_series(1, 10000) n;
CREATE INDEX sparse_index ON sparse USING omnihist (v, tag);
CREATE FUNCTION takes(dimensions integer, what text) RETURNS text LANGUAGE sql RETURN
    lives_ok(format('UPDATE sparse SET v = scatter(id, %s) WHERE id <= 5', dimensions), what);
\set clear 'UPDATE sparse SET v = NULL WHERE v IS NOT NULL; VACUUM (INDEX_CLEANUP on) sparse;'

:clear
SELECT takes(5, 'the length may change after values have left a large run');
SELECT is(exact('sparse', scatter(0, 5)), 'agrees', 'exact');
SELECT min(part) AS large FROM omnihist_parts('sparse_index') \gset
:clear
SELECT takes(4, 'or a tail');
VACUUM (INDEX_CLEANUP on) sparse;
:clear
SELECT takes(8, 'or a small run');
SELECT is(min(part), :large::bigint, 'for which the NULLs were not rewritten')
FROM omnihist_parts('sparse_index');
:clear
BEGIN;
UPDATE sparse SET v = '{1,2}' WHERE id = 1;
ROLLBACK;
VACUUM (INDEX_CLEANUP on) sparse;
SELECT takes(6, 'or were rolled back');
UPDATE sparse SET v = NULL WHERE id BETWEEN 2 AND 5;
VACUUM (INDEX_CLEANUP on) sparse;
SELECT is((sound('sparse_index'), exact('sparse', scatter(0, 6)))::text, '(sound,agrees)', 'sound');
SELECT throws_ok($$UPDATE sparse SET v = '{1,2}' WHERE id = 9$$, '22000', NULL, 'one value keeps it');

-- Deleted values stay among the pivots until their run is rewritten.
CREATE TABLE words AS SELECT md5(n::text) AS v FROM generate_series(1, 2000) n;
CREATE INDEX words_index ON words USING omnihist (v text_edit_ops);
CREATE TABLE erased AS SELECT value FROM omnihist_pivots('words_index');
DELETE FROM words WHERE v IN (TABLE erased);
VACUUM (INDEX_CLEANUP on) words;
CREATE ROLE regress_pivot_reader;
GRANT SELECT ON words TO regress_pivot_reader;
SET ROLE regress_pivot_reader;
SELECT is((count(*) > 0, count(value), omnihist_coordinates('words_index', 'a'::text))::text, '(t,0,)',
          'a reader sees neither pivots nor distances to them') FROM omnihist_pivots('words_index');
RESET ROLE;
DROP OWNED BY regress_pivot_reader;
DROP ROLE regress_pivot_reader;
REINDEX INDEX words_index;
SELECT is(count(*), 0::bigint, 'REINDEX erases them')
FROM omnihist_pivots('words_index') JOIN erased USING (value);

SELECT * FROM finish();
