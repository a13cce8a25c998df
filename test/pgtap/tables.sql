-- Each kind of table and index goes through a build, merges, updates, VACUUM and a rewrite.

\ir include/oracle.sql
\ir include/writes.sql

SELECT no_plan();

CREATE TABLE source AS
SELECT i AS id, CASE WHEN i % 97 <> 0 THEN scatter(i, 8) END AS v, i % 7 AS tag, 0 AS touched
FROM generate_series(1, 2700) i;

CREATE TABLE kinds (name text, persistence text, definition text, distance text, condition text);
INSERT INTO kinds VALUES
    ('plain',      '',         '(v, tag)',                'v <-> scatter(-3, 8)',      'true'),
    ('temporary',  'TEMP',     '(v, tag)',                'v <-> scatter(-3, 8)',      'tag > 1'),
    ('unlogged',   'UNLOGGED', '(v, tag)',                'v <-> scatter(-3, 8)',      'tag > 1'),
    ('partial',    '',         '(v) WHERE tag < 5',       'v <-> scatter(-3, 8)',      'tag < 5'),
    ('expression', '',         '((v[2:4]), (tag % 2))',   'v[2:4] <-> scatter(-3, 3)', 'tag % 2 = 1'),
    ('include',    '',         '(v) INCLUDE (id, tag)',   'v <-> scatter(-3, 8)',      'tag > 1');

CREATE FUNCTION is_exact(kind kinds, moment text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    query text := format('SELECT id, %s FROM items WHERE %s ORDER BY 2', kind.distance, kind.condition);
BEGIN
    PERFORM omnihist_verify('items_index', check_heap => true);
    RETURN is(all_agree(oracle(query), oracle(query, 10)), 'agrees',
              format('%s: after %s', kind.name, moment));
END
$$;

CREATE TABLE steps (number serial, moment text, statement text);
INSERT INTO steps (moment, statement) VALUES
    (NULL,               'CREATE %1$s TABLE items (LIKE source) WITH (fillfactor = 50)'),
    (NULL,               'INSERT INTO items SELECT * FROM source WHERE id <= 1000'),
    (NULL,               'UPDATE items SET touched = 1 WHERE id %% 3 = 0'),
    ('a build over HOT chains', 'CREATE INDEX items_index ON items USING omnihist %2$s'),
    ('inserts',          'INSERT INTO items SELECT * FROM source WHERE id > 1000'),
    (NULL,               'UPDATE items SET touched = 2 WHERE id %% 6 = 0'),
    ('HOT updates',      'UPDATE items SET touched = 3 WHERE id %% 12 = 0'),
    ('updates of keys',  'UPDATE items SET v = scatter(-id, 8), tag = 6 - tag WHERE id %% 5 = 0'),
    ('a delete',         'DELETE FROM items WHERE id %% 4 = 1'),
    ('VACUUM',           'VACUUM items'),
    ('reuse of slots',   'INSERT INTO items SELECT -id, v, tag, 0 FROM source WHERE id <= 500'),
    ('VACUUM FULL',      'VACUUM FULL items'),
    (NULL,               'TRUNCATE items'),
    ('TRUNCATE',         'INSERT INTO items SELECT * FROM source WHERE id > 1500'),
    (NULL,               'DROP TABLE items');

SELECT format(statement, persistence, definition),
       CASE WHEN moment IS NOT NULL THEN format('SELECT is_exact(%L, %L)', kinds, moment) END
FROM kinds, steps ORDER BY name, number \gexec

CREATE TABLE items (LIKE source) WITH (fillfactor = 50, autovacuum_enabled = off);
CREATE INDEX items_index ON items USING omnihist (v, tag);
INSERT INTO items SELECT * FROM source;
UPDATE items SET touched = 1 WHERE id % 3 = 0;
SELECT is(rows, 2700::bigint, 'a HOT update adds no row to the index') FROM omnihist_info('items_index');

DELETE FROM items WHERE id <= 100;
VACUUM (INDEX_CLEANUP on) items;
SELECT is(reltuples, 2600::real, 'VACUUM counts the live rows') FROM pg_class WHERE relname = 'items_index';

ALTER TABLE items SET UNLOGGED;
ALTER TABLE items SET LOGGED;
SELECT is(exact('items'), 'agrees', 'a table changes its persistence');

-- The length of vectors is settled by the rows that are in the index.
SELECT throws_ok($$INSERT INTO items VALUES (0, '{1,2,3}')$$, '22000', NULL, 'another length is refused');
UPDATE items SET v = NULL;
VACUUM items;
UPDATE items SET v = scatter(id, 3);
SELECT is(exact('items', '{1,2,3}'), 'agrees', 'but taken once only NULLs were left');
DELETE FROM items;
VACUUM items;
SELECT is(used_pages, 1::bigint, 'an emptied index uses only its metapage') FROM omnihist_info('items_index');
INSERT INTO items SELECT * FROM source;
SELECT is(exact('items'), 'agrees', 'and takes any length');
DROP TABLE items;

-- These truncate the file in place, and its part numbers start again.
BEGIN;
CREATE TABLE items (LIKE source);
CREATE INDEX items_index ON items USING omnihist (v, tag);
INSERT INTO items SELECT * FROM source WHERE id <= 1100;
SELECT is(exact('items'), 'agrees', 'a table in the transaction that creates it');
TRUNCATE items;
INSERT INTO items SELECT * FROM source WHERE id > 1500;
SELECT is(exact('items'), 'agrees', 'and after it is truncated there');
DROP TABLE items;
COMMIT;

CREATE TEMP TABLE items (LIKE source) ON COMMIT DELETE ROWS;
CREATE INDEX items_index ON items USING omnihist (v, tag);
SELECT 'BEGIN', format('INSERT INTO items SELECT * FROM source WHERE id %% 2 = %s', parity),
       $$SELECT is(exact('items'), 'agrees', 'ON COMMIT DELETE ROWS')$$, 'COMMIT'
FROM generate_series(0, 1) parity \gexec
DROP TABLE items;

-- Dead rows whose values are in the TOAST table, seen by a build in the deleting transaction.
CREATE TABLE items (id integer, v real[], tag integer);
ALTER TABLE items ALTER v SET STORAGE EXTERNAL;
INSERT INTO items SELECT i, scatter(i, 600), i % 7 FROM generate_series(1, 120) i;
BEGIN;
DELETE FROM items WHERE id % 2 = 0;
CREATE INDEX items_index ON items USING omnihist (v, tag);
COMMIT;
VACUUM items;
SELECT is((exact('items', scatter(-3, 600)), sound('items_index')), ('agrees'::text, 'sound'::text),
          'a build over dead rows that are stored out of line');

SELECT * FROM finish();
