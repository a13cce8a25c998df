-- Every way in which the executor drives a scan.  "wide" is sketched and so rechecked; "word" is
-- exact and full of ties.
\ir include/cases.sql
\ir include/oracle.sql
SELECT no_plan();

CREATE TABLE items (id integer, wide real[], word text, category integer, note text)
    WITH (autovacuum_enabled = off, fillfactor = 80);
CREATE TABLE source AS
SELECT id, CASE WHEN id % 50 <> 0 THEN w.value::real[] END AS wide,
       CASE WHEN id % 70 <> 0 THEN s.value END AS word, nullif(id % 12, 11) AS category
FROM case_values('float4_cosine_ops', 'zeros', 3000, 1) w
JOIN case_values('text_edit_ops', 'clustered', 3000, 1) s USING (id);

INSERT INTO items SELECT * FROM source WHERE id <= 2800;
CREATE INDEX ON items USING omnihist (wide float4_cosine_ops, category);
CREATE INDEX ON items USING omnihist (word text_edit_ops, category);
INSERT INTO items SELECT * FROM source WHERE id > 2800;
DELETE FROM items WHERE id % 31 = 0;

-- Chains of heap-only tuples.
UPDATE items SET note = 'once' WHERE id % 9 = 0;
UPDATE items SET note = 'twice' WHERE id % 9 = 0;
VACUUM (ANALYZE, INDEX_CLEANUP off) items;

-- In the queries below, %1$s is the column, %2$s its operator, and %3$s and %4$s are values.
CREATE TABLE objects AS
SELECT col, operator, format('%L::%s', a, type) AS first, format('%L::%s', b, type) AS second
FROM source s1, source s2,
     LATERAL (VALUES ('wide', '<=>', 'real[]', s1.wide::text, s2.wide::text),
                     ('word', '<~>', 'text', s1.word, s2.word)) object (col, operator, type, a, b)
WHERE s1.id = 1 AND s2.id = 3;

CREATE FUNCTION spell(objects, template text) RETURNS text LANGUAGE sql
RETURN format(template, $1.col, $1.operator, $1.first, $1.second);

CREATE TABLE ordered (label text, template text, k integer);
INSERT INTO ordered VALUES
    ('NaNs and then NULLs come last', 'SELECT id, %s %s %s FROM items ORDER BY 2', NULL),
    ('no row is asked for', 'SELECT id, %s %s %s FROM items ORDER BY 2', 0),
    ('the operands are swapped', 'SELECT id, %3$s %2$s %1$s FROM items ORDER BY 2', 20),
    ('the query is NULL',
     'SELECT id, %1$s %2$s (SELECT %1$s FROM source WHERE id = 350) FROM items ORDER BY 2', NULL),
    ('the query is NULL, with a filter',
     'SELECT id, %1$s %2$s (SELECT %1$s FROM source WHERE false) FROM items
      WHERE category = 2 ORDER BY 2', 500),
    ('the query is a zero vector or an empty string',
     'SELECT id, %1$s %2$s (SELECT %1$s FROM source WHERE id = 2) FROM items ORDER BY 2', 2900),
    ('only NULL objects', 'SELECT id, %1$s %2$s %3$s FROM items WHERE %1$s IS NULL ORDER BY 2', NULL),
    ('no NULL objects',
     'SELECT id, %1$s %2$s %3$s FROM items WHERE %1$s IS NOT NULL ORDER BY 2', NULL),
    ('the filter is NULL',
     'SELECT id, %s %s %s FROM items WHERE category = (SELECT NULL::integer) ORDER BY 2', 5),
    ('the filter comes from another table',
     'SELECT id, %s %s %s FROM items WHERE id IN (SELECT id FROM source WHERE id IN (700, 7))
      ORDER BY 2', 5);

SELECT is(oracle(spell(objects, template), k), 'agrees', col || ': ' || label) FROM objects, ordered;

SELECT oracle(spell(objects, 'SELECT id, %s %s %s FROM items ORDER BY 2'), 500) AS verdict
FROM objects WHERE col = 'wide' \gset
SELECT ok(rows_rechecked > 0, 'the vectors are sketches') FROM omnihist_last_scan();

SET work_mem = '64kB';
SELECT is(oracle(spell(objects, template), k), 'agrees', col || ', least work_mem: ' || label)
FROM objects, ordered WHERE k IS NULL;
RESET work_mem;

SELECT is(oracle_rows(spell(objects, template)), 'agrees', col || ': ' || label)
FROM objects, (VALUES
    ('rescans with other queries and filters, some NULL',
     'SELECT q.id, ARRAY(SELECT i.%1$s %2$s q.%1$s FROM items i WHERE i.category = q.category
                         ORDER BY 1 LIMIT 1 + q.id %% 40)
      FROM source q WHERE q.id %% 35 = 0'),
    ('the executor rejects rows, so that many scans outlast their first round',
     'SELECT q.id, ARRAY(SELECT i.%1$s %2$s q.%1$s FROM items i WHERE i.id %% 4 = 1 ORDER BY 1 LIMIT 12)
      FROM source q WHERE q.id %% 15 = 1'),
    ('rescans that are left unfinished',
     'SELECT q.id, n.* FROM source q,
          LATERAL (SELECT i.%1$s %2$s q.%1$s FROM items i ORDER BY 1 LIMIT 2) n WHERE q.id < 25'),
    ('a scan within a scan of the same index',
     'SELECT d, (SELECT i.%1$s %2$s o.%1$s FROM items i ORDER BY 1 OFFSET 3 LIMIT 1)
      FROM (SELECT %1$s, %1$s %2$s %3$s AS d FROM items ORDER BY 2 FETCH FIRST 8 ROWS WITH TIES) o'),
    ('a late page', 'SELECT %s %s %s FROM items ORDER BY 1 OFFSET 1500 LIMIT 20'),
    ('all ties', 'SELECT id FROM items ORDER BY %s %s %s FETCH FIRST 30 ROWS WITH TIES'),
    ('two distances',
     'SELECT row_number() OVER (), * FROM (
          SELECT %1$s %2$s %3$s, %1$s %2$s %4$s FROM items ORDER BY 1, 2 LIMIT 2900) two')
) query (label, template);

SELECT is(oracle_rows(spell(objects, 'SELECT id FROM items WHERE ' || condition), node), 'agrees',
          format('%s: %s', node, spell(objects, condition)))
FROM objects, unnest('{Index Scan, Bitmap Index Scan}'::text[]) node, unnest(ARRAY[
    '%s IS NULL', '%s IS NOT NULL AND category IS NULL', '%s IS NOT NULL AND category > 3',
    '%1$s IS NULL AND category = 4']) condition;

SELECT is(oracle_rows('SELECT id FROM items WHERE category = 1 OR word IS NULL', 'Bitmap Index Scan'),
          'agrees', 'two bitmaps are joined');
SELECT is(oracle_rows('SELECT q.id, i.id FROM source q, LATERAL (
                           SELECT id FROM items WHERE category = q.category OFFSET 0) i
                       WHERE q.id < 14', node),
          'agrees', node || ': rescans without an order')
FROM unnest('{Index Scan, Bitmap Index Scan}'::text[]) node;
SELECT is(oracle_rows('SELECT count(*) FROM items', 'Index Only Scan'), 'agrees',
          'an index-only scan counts live rows');

-- Cursors: fetched from in turn, moved back, and kept past the transaction.
CREATE FUNCTION test_cursors(col text, query text) RETURNS SETOF text LANGUAGE plpgsql
SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
    ahead refcursor;
    behind refcursor;
    want float8[] := (true_ranking(query)).distances;
    got float8[];
    late float8[];
    id integer;
    distance float8;
BEGIN
    RETURN NEXT isnt_empty(format('SELECT omnihist_nodes(%L)', query), col || ': cursors use the index');
    OPEN ahead NO SCROLL FOR EXECUTE query;
    OPEN behind SCROLL FOR EXECUTE query;
    FOR n IN 1 .. 400 LOOP
        FETCH ahead INTO id, distance;
        got := got || distance;
        IF n % 2 = 0 THEN
            FETCH behind INTO id, distance;
            late := late || distance;
        END IF;

        -- Enough to seal a tail under the cursors, which must not see these rows.
        IF n = 100 THEN
            INSERT INTO items SELECT * FROM source LIMIT 1100;
        END IF;
    END LOOP;
    RETURN NEXT ok(got = want[:400] AND late = want[:200], col || ': two cursors go on through inserts');

    FETCH RELATIVE -150 FROM behind INTO id, distance;
    RETURN NEXT is(distance, want[50], col || ': a cursor moves back');
    CLOSE ahead;
    CLOSE behind;
END
$$;

SELECT test_cursors(col, spell(objects, 'SELECT id, %s %s %s FROM items ORDER BY 2')) FROM objects;

-- Indexes on part of a table, on an expression, and on tables that are not logged.
CREATE TEMP TABLE temporary_items AS SELECT * FROM source WHERE id <= 600;
CREATE UNLOGGED TABLE unlogged_items AS SELECT * FROM source WHERE id <= 600;
CREATE FUNCTION test_table(name text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    query text := format($sql$SELECT id, upper(word) <~> 'ABC' FROM %I
                              WHERE id %% 3 > 0 AND category + 1 < 5 ORDER BY 2$sql$, name);
BEGIN
    EXECUTE format('CREATE INDEX ON %I USING omnihist (upper(word) text_edit_ops, (category + 1))
                    WHERE id %% 3 > 0', name);
    EXECUTE format('INSERT INTO %I SELECT * FROM source WHERE id > 600', name);
    RETURN NEXT is(oracle(query, 40), 'agrees', name || ': a partial index on expressions');
    EXECUTE format('TRUNCATE %1$I; INSERT INTO %1$I SELECT * FROM source WHERE id < 90', name);
    RETURN NEXT is(oracle(query, 40), 'agrees', name || ': after TRUNCATE');
END
$$;
SELECT test_table('temporary_items');
SELECT test_table('unlogged_items');

-- The oracle itself, on an index that has gone stale behind PostgreSQL's back.
CREATE FUNCTION shifted(n integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN n; END';
CREATE TABLE stale AS SELECT generate_series(1, 100) AS n;
CREATE INDEX ON stale USING omnihist (shifted(n) clock_ops, shifted(n));
CREATE OR REPLACE FUNCTION shifted(n integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN n + 50; END';

SELECT matches(verdict, expected, 'the oracle notices ' || fault) FROM (VALUES
    (oracle('SELECT n, shifted(n) <!> 200 FROM stale WHERE shifted(n) > 90 ORDER BY 2'),
     '^10 rows of 60', 'lost rows'),
    (oracle('SELECT n, 0::float8 FROM stale ORDER BY n', 1), '^no ordered index scan', 'another plan'),
    (oracle_rows('SELECT n FROM stale WHERE shifted(n) = 60'),
     '^missing \{\(10\)\}, surplus \{\(60\)\}', 'wrong rows')
) check_ (verdict, expected, fault);

SELECT * FROM finish();
