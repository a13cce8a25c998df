-- The metapage has the largest run's histograms, which cost an insert no WAL and make room for parts.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(7);
CREATE EXTENSION pageinspect;

CREATE TABLE items (id integer, v real[], tag integer, note text) WITH (autovacuum_enabled = off);
CREATE INDEX items_index ON items USING omnihist (v, tag, note);
CREATE FUNCTION histogram_bytes() RETURNS integer LANGUAGE sql
RETURN (SELECT special - upper FROM page_header(get_raw_page('items_index', 0)));

-- The least of several, since one may begin a page or follow a checkpoint.
CREATE FUNCTION insert_wal() RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    start pg_lsn;
    bytes numeric;
BEGIN
    FOR i IN 1..20 LOOP
        start := pg_current_wal_insert_lsn();
        INSERT INTO items VALUES (-i, scatter(-i, 8), 1);
        bytes := least(bytes, pg_current_wal_insert_lsn() - start);
    END LOOP;
    RETURN bytes;
END
$$;

SELECT insert_wal() AS wal \gset
SELECT is(histogram_bytes(), 0, 'no run, no histograms');
INSERT INTO items SELECT i, scatter(i, 8), i % 7 FROM generate_series(1, 20000) i;
ALTER INDEX items_index SET (pivots = 8, buckets = 16);
REINDEX INDEX items_index;
SELECT histogram_bytes() AS bytes \gset
SELECT cmp_ok(:bytes, '>', 1000, 'a build puts them there');
SELECT cmp_ok(insert_wal(), '<=', :wal + 8.0, 'an insert logs no more for that');

-- Cursors keep so many retired parts that the list needs the room.
BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_sort = off;
SELECT format($$INSERT INTO items SELECT i, scatter(i, 8), 3, repeat('x', 40000)
                FROM generate_series(%s, %1$s + 6) i$$, 30000 + 7 * i),
       format('DECLARE c%s CURSOR FOR SELECT id FROM items ORDER BY v <-> scatter(0, 8)', i),
       format('MOVE c%s', i)
FROM generate_series(0, 99) i \gexec
SELECT is(histogram_bytes(), 0, 'they make room for a long list of parts');
SELECT is(exact('items'), 'agrees', 'and searches do without');
COMMIT;

VACUUM items;
SELECT cmp_ok(histogram_bytes(), '>', 1000, 'the next merge brings them back');
SELECT is(sound('items_index'), 'sound', 'as they are in the run');

SELECT * FROM finish();
