-- Deleted rows that VACUUM has not seen yet cost a search no further rounds.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(4);

CREATE TABLE items (id integer, v real[], tag integer) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, scatter(i, 8), i % 7 FROM generate_series(1, 5000) i;
CREATE INDEX items_index ON items USING omnihist (v, tag);
DELETE FROM items WHERE id % 3 <> 0;

CREATE FUNCTION rounds(seed integer) RETURNS bigint LANGUAGE plpgsql
SET enable_seqscan = off SET enable_sort = off AS $$
BEGIN
    EXECUTE 'SELECT FROM items ORDER BY v <-> $1 LIMIT 10' USING scatter(seed, 8);
    RETURN (SELECT rounds FROM omnihist_last_scan());
END
$$;

SELECT is(rounds(-1), 2::bigint, 'the first search finds out that rows are gone');
SELECT is(max(rounds(-i)), 1::bigint, 'and later ones leave them out at once')
FROM generate_series(2, 50) i;
SELECT is(exact('items'), 'agrees', 'exactly');

BEGIN;
DELETE FROM items WHERE id % 2 = 0;
SELECT rounds(-1) AS ignored \gset
ROLLBACK;
SELECT is(exact('items'), 'agrees', 'what one snapshot did not see, the next may');

SELECT * FROM finish();
