-- An index that is created empty and written to for ever stays about as good as a fresh one.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(27);

-- Index pages that a search for ten neighbours reads, on average over some of the table's own rows.
CREATE FUNCTION pages_read(relation regclass) RETURNS numeric LANGUAGE plpgsql
SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
    query real[];
    pages bigint[];
BEGIN
    FOR query IN EXECUTE format('SELECT v FROM %s WHERE id %% 401 = 0', relation) LOOP
        EXECUTE format('SELECT FROM %s ORDER BY v <-> $1 LIMIT 10', relation) USING query;
        pages := pages || (SELECT pages_visited FROM omnihist_last_scan()
                           WHERE index = (relation || '_index')::regclass);
    END LOOP;
    RETURN (SELECT round(avg(p), 1) FROM unnest(pages) p);
END
$$;

CREATE PROCEDURE rebuild(relation regclass) LANGUAGE plpgsql AS $$
BEGIN
    DROP TABLE IF EXISTS fresh;
    EXECUTE format('CREATE TABLE fresh WITH (autovacuum_enabled = off) AS TABLE %s', relation);
    CREATE INDEX fresh_index ON fresh USING omnihist (v, tag);
END
$$;

SET client_min_messages = warning;
CREATE TABLE loads (name text, id integer, v real[]);
INSERT INTO loads SELECT 'random', i, scatter(i, 8) FROM generate_series(1, 20000) i;
INSERT INTO loads SELECT 'sorted', row_number() OVER (ORDER BY v[1]), v FROM loads;
-- Wide enough to be sketched, and moving away from all earlier rows.
INSERT INTO loads SELECT 'drifting', i, ARRAY[i / 200.0, sin(i / 900.0) * 9]::real[] || scatter(i, 46)
FROM generate_series(1, 20000) i;

CREATE TABLE grown (id integer, v real[], tag integer) WITH (autovacuum_enabled = off);
CREATE INDEX grown_index ON grown USING omnihist (v, tag);

CREATE PROCEDURE load(load text, first integer, last integer) LANGUAGE sql AS $$
    INSERT INTO grown SELECT id, v, id % 7 FROM loads
    WHERE name = load AND id BETWEEN first AND last ORDER BY id
$$;

CREATE FUNCTION unvacuumed(load text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is(exact('grown', (SELECT v FROM grown WHERE id = 5000)), 'agrees', load || ': exact')
    UNION ALL
    SELECT cmp_ok(pages_read('grown'), '<', pg_relation_size('grown') / 8192.0 / 2,
                  load || ': before VACUUM, a query reads under half as much as a scan')
$$;

CREATE FUNCTION vacuumed(load text, expected_runs integer) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    CALL rebuild('grown');
    RETURN NEXT is((sound('grown_index'), runs), ('sound'::text, expected_runs),
                   format('%s: VACUUM leaves %s run(s)', load, expected_runs))
                FROM omnihist_info('grown_index');
    RETURN NEXT cmp_ok(pages_read('grown'), '<=', 2 * pages_read('fresh'),
                       load || ': a query reads at most twice the pages of a fresh build');
END
$$;

-- The second VACUUM is the worst case: nearly a tenth of the rows stay outside the large run.
SELECT 'TRUNCATE grown',
       'INSERT INTO grown VALUES (-1, NULL, NULL)',
       format('CALL load(%L, 1, 18200)', name),
       format('SELECT unvacuumed(%L)', name),
       'VACUUM grown',
       format('SELECT vacuumed(%L, 1)', name),
       format('CALL load(%L, 18201, 20000)', name),
       'VACUUM grown',
       format('SELECT vacuumed(%L, 2)', name)
FROM unnest(ARRAY['random', 'sorted', 'drifting']) name \gexec

-- Ten rounds of deleting half and refilling.  Longer strings take the place of shorter ones.
CREATE TABLE churned (id integer, v real[], tag text) WITH (autovacuum_enabled = off);
CREATE INDEX churned_index ON churned USING omnihist (v, tag);
CREATE TABLE sizes (round integer, bytes bigint);
INSERT INTO churned SELECT id, v, '3' FROM loads WHERE name = 'random' AND id <= 8000;

SELECT format('DELETE FROM churned
               WHERE id IN (SELECT id FROM churned ORDER BY jitter(id, %s) LIMIT 4000)', round),
       'VACUUM churned',
       format('INSERT INTO churned SELECT id + 8000 * %s, v, repeat(''3'', id %% %s + 1) FROM loads
               WHERE name = ''random'' AND id BETWEEN %s AND %3$s + 3999',
              round, least(round, 3) * 10, round * 1500),
       format('INSERT INTO sizes VALUES (%s, pg_relation_size(''churned_index''))', round)
FROM generate_series(1, 10) round \gexec

CALL rebuild('churned');
SELECT cmp_ok(max(bytes), '<=', 3 * pg_relation_size('fresh_index'),
              'under churn the index stays within three times a fresh one')
FROM sizes;
SELECT cmp_ok(max(bytes)::numeric, '<=', 1.1 * max(bytes) FILTER (WHERE round <= 6), 'and levels off')
FROM sizes;
SELECT is(oracle('SELECT id, v <-> scatter(-3, 8) FROM churned ORDER BY 2'), 'agrees', 'and is exact');

-- Cursors keep so many retired parts that the metapage fills up.
CREATE TABLE crowded (id integer, v real[], tag integer, note text) WITH (autovacuum_enabled = off);
CREATE INDEX crowded_index ON crowded USING omnihist (v, tag, note);
CREATE PROCEDURE crowd(first integer, count integer) LANGUAGE sql AS $$
    INSERT INTO crowded SELECT i, scatter(i, 8), i % 7, repeat('x', 40000)
    FROM generate_series(first, first + count - 1) i
$$;

BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_sort = off;
CALL crowd(1, 3);
SELECT format('CALL crowd(%s, 7)', i * 7 + 4),
       format('DECLARE c%s CURSOR FOR SELECT id FROM crowded ORDER BY v <-> scatter(0, 8)', i),
       format('MOVE c%s', i)
FROM generate_series(0, 69) i \gexec
SELECT cmp_ok(tail_rows, '>', 7::bigint, 'when cursors crowd the metapage, the tail grows')
FROM omnihist_info('crowded_index');
SELECT is(exact('crowded'), 'agrees', 'and answers are exact');
MOVE FORWARD ALL c20;
SELECT is(:ROW_COUNT, 3 + 21 * 7 - 1, 'an old cursor has the rows of its time');
COMMIT;

CALL crowd(1000, 80);
SELECT cmp_ok(tail_rows, '<', 7::bigint, 'once they are closed, inserts catch up')
FROM omnihist_info('crowded_index');
SELECT cmp_ok(count(*), '<', 30::bigint, 'and free the old parts')
FROM omnihist_parts('crowded_index');
VACUUM crowded;
SELECT is(sound('crowded_index'), 'sound', 'and the index is sound');

SELECT * FROM finish();
