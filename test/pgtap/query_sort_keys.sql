-- A distance that a query only sorts by is not computed, and one that is needed still is.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SET enable_seqscan = off;

-- Whole numbers lose nothing in a sketch, and no two of these rows are equally far from row 1.
CREATE TABLE items (id integer, v real[]);
ALTER TABLE items ALTER v SET STORAGE EXTERNAL;
INSERT INTO items
SELECT id, array_fill(0::real, '{600}') || ARRAY[id, 255]::real[] FROM generate_series(1, 200) id;
CREATE INDEX ON items USING omnihist (v);
SELECT format('v <-> %L', array_fill(0::real, '{600}') || '{1, 255}'::real[]) AS distance \gset

-- A query's first column, and whether it went to the TOAST table.
CREATE FUNCTION run(query text, OUT result text[], OUT detoasted boolean) LANGUAGE plpgsql AS $$
DECLARE
    toast oid := (SELECT reltoastrelid FROM pg_class WHERE oid = 'items'::regclass);
    before bigint := pg_stat_get_xact_blocks_fetched(toast);
    value text;
BEGIN
    FOR value IN EXECUTE query LOOP
        result := result || value;
    END LOOP;
    detoasted := pg_stat_get_xact_blocks_fetched(toast) > before;
END
$$;

SELECT is(run(format(query, :'distance'))::text, expected, format(query, 'D')) FROM (VALUES
    ('SELECT id FROM items ORDER BY %s LIMIT 3', '("{1,2,3}",f)'),
    ('SELECT id FROM items ORDER BY %s OFFSET 2 LIMIT 2', '("{3,4}",f)'),
    ('SELECT id FROM items ORDER BY 1 - (%s) DESC LIMIT 3', '("{1,2,3}",f)'),
    ('SELECT %s FROM items ORDER BY 1 LIMIT 3', '("{0,1,2}",t)'),
    ('SELECT 2 * (%1$s) FROM items ORDER BY %1$s LIMIT 3', '("{0,2,4}",t)'),
    ('SELECT id FROM items ORDER BY %s FETCH FIRST 3 ROWS WITH TIES', '("{1,2,3}",t)'),
    ('SELECT (SELECT max(id) FROM items WHERE id < o.id) FROM items o ORDER BY %s LIMIT 3',
     '("{NULL,1,2}",f)'),
    ('SELECT (SELECT max(id) FROM items WHERE id < 3) * (%1$s) FROM items o ORDER BY %1$s LIMIT 3',
     '("{0,2,4}",t)'),
    ('SELECT (%1$s) + (SELECT max(id) FROM items WHERE id <= o.id) FROM items o ORDER BY %1$s LIMIT 3',
     '("{1,3,5}",t)'),
    ('SELECT i FROM generate_series(1, 2) n, LATERAL (SELECT id + n FROM items ORDER BY %s LIMIT 2) _ (i)',
     '("{2,3,3,4}",f)'),
    ('SELECT ARRAY(SELECT id FROM items ORDER BY %s LIMIT 2)::text', '("{""{1,2}""}",f)'),
    ('SELECT id FROM items ORDER BY %s, id LIMIT 3', '("{1,2,3}",t)'),
    ('SELECT DISTINCT ON (%1$s) id FROM items ORDER BY %1$s LIMIT 3', '("{1,2,3}",t)')
) AS cases (query, expected);

SELECT is(oracle(format('SELECT id, %s FROM items ORDER BY 2', :'distance'), 5), 'agrees',
          'these searches use the index');

SELECT * FROM finish();
ROLLBACK;
