-- A merge that fails takes neither an insert nor a VACUUM with it, and is not tried again at once.

\ir include/oracle.sql
\ir include/writes.sql

SELECT plan(34);
SET client_min_messages = error;
SET omnihist.max_merge_workers = 0;

CREATE PROCEDURE define_metric(name text, refusal text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($f$
        CREATE FUNCTION %1$s_gap(a integer, b integer) RETURNS float8
        LANGUAGE plpgsql IMMUTABLE STRICT AS $b$
        BEGIN
            IF %2$s THEN
                RAISE 'cannot compare %% with %%', a, b;
            END IF;
            RETURN abs(a - b);
        END $b$;
        CREATE SCHEMA %1$s;
        CREATE OPERATOR %1$s.<!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = %1$s_gap);
        CREATE OPERATOR CLASS %1$s_ops FOR TYPE integer USING omnihist AS
            OPERATOR 1 %1$s.<!> FOR ORDER BY float_ops, FUNCTION 1 %1$s_gap(integer, integer);
        CREATE TABLE %1$s (id serial, v integer) WITH (autovacuum_enabled = off);
        INSERT INTO %1$s (v) SELECT generate_series(1, 500);
        CREATE INDEX %1$s_index ON %1$s USING omnihist (v %1$s_ops)$f$, name, refusal);
END
$$;

CREATE FUNCTION unbounded(index regclass) RETURNS numeric LANGUAGE sql
RETURN (SELECT coalesce(sum(rows), 0) FROM omnihist_buckets(index) WHERE placement = 'unbounded');

-- Negative values are refused: always, or only beside another value.
CALL define_metric('single', 'a < 0 OR b < 0');
CALL define_metric('paired', '(a < 0) <> (b < 0)');

-- A function in SQL keeps executor state between calls, which is gone after its error.
CALL define_metric('in_sql', 'false');
CREATE OR REPLACE FUNCTION in_sql_gap(a integer, b integer) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT abs(a - b)::float8 FROM generate_series(1, 2) n WHERE sqrt(least(a, b) * n) >= 0
$$;

SELECT 'BEGIN', format('INSERT INTO %s (v) VALUES (-4), (-5)', name), 'ROLLBACK',
       format('INSERT INTO %s (v) VALUES (-6)', name),
       format('INSERT INTO %s (v) SELECT generate_series(501, 1600)', name),
       format($$SELECT is((runs, backlog_rows, failed_merges)::text, '(2,0,0)',
                          '%1$s: inserts merge a tail with refused values')
                FROM omnihist_info('%1$s_index')$$, name),
       format($$SELECT is(unbounded('%1$s_index'), 3::numeric, 'which alone have no bounds')$$, name),
       format('VACUUM %s', name),
       format($$SELECT is((runs, tail_rows, unbounded('%1$s_index'))::text, '(1,0,1)',
                          '%1$s: VACUUM merges one that is alive')
                FROM omnihist_info('%1$s_index')$$, name),
       format($$SELECT is(sound('%s_index'), 'sound', 'soundly')$$, name),
       format('DELETE FROM %s WHERE v < 0 OR v > 1200', name),
       format('VACUUM (INDEX_CLEANUP on) %s', name),
       format($$SELECT is(oracle('SELECT id, v OPERATOR(%1$s.<!>) 77 FROM %1$s ORDER BY 2', 10),
                          'agrees', 'and once it is deleted, searches are exact')$$, name)
FROM unnest(ARRAY['single', 'paired', 'in_sql']) name \gexec

-- A metric that fails on everything.
CALL define_metric('broken', $$current_setting('test.broken', true) = 'on'$$);
SELECT is((failed_merges, last_failure_time, last_failure_sqlstate)::text, '(0,,)', 'no failure yet')
FROM omnihist_info('broken_index');
SET test.broken = on;
SELECT lives_ok('INSERT INTO broken (v) SELECT generate_series(501, 1600)',
                'an insert survives a metric that always fails');
SELECT is((backlog_rows, failed_merges, last_failure_sqlstate)::text, '(1024,1,P0001)',
          'the backlog and the failure are shown') FROM omnihist_info('broken_index');
SELECT alike(last_failure_message, 'cannot compare % with %', 'with its message')
FROM omnihist_info('broken_index');

-- Each of these failures doubles the pause, to more than this file takes.
DELETE FROM broken WHERE id % 3 = 0;
SELECT relfrozenxid AS frozen FROM pg_class WHERE relname = 'broken' \gset
SELECT 'VACUUM FREEZE broken' FROM generate_series(1, 9) \gexec
SELECT isnt(relfrozenxid::text, :'frozen', 'VACUUM freezes the table all the same')
FROM pg_class WHERE relname = 'broken';
SELECT is((rows, dead_rows, failed_merges)::text, '(1067,533,10)', 'and marks the dead rows')
FROM omnihist_info('broken_index');
INSERT INTO broken (v) SELECT generate_series(1601, 5000);
SELECT is(failed_merges, 11::bigint, 'during the pause, inserts try only one much smaller tail')
FROM omnihist_info('broken_index');
SET test.broken = off;
SELECT is(oracle('SELECT id, v OPERATOR(broken.<!>) 77 FROM broken ORDER BY 2', 10), 'agrees',
          'searches are exact meanwhile');
VACUUM broken;
SELECT is((runs, backlog_rows, failed_merges, last_failure_sqlstate)::text, '(1,0,0,P0001)',
          'VACUUM tries at once, and the failure stays on record') FROM omnihist_info('broken_index');
SELECT is(sound('broken_index'), 'sound', 'no page is lost');

-- No space.
CREATE TABLE items (id integer, v real[], tag integer) WITH (autovacuum_enabled = off);
INSERT INTO items SELECT i, scatter(i, 8), i % 7 FROM generate_series(1, 30000) i;
CREATE INDEX items_index ON items USING omnihist (v, tag);
DELETE FROM items WHERE id % 3 = 0;
SELECT relfrozenxid AS frozen FROM pg_class WHERE relname = 'items' \gset
SET maintenance_work_mem = '1MB';
SET temp_file_limit = '100kB';
VACUUM FREEZE items;
SELECT isnt(relfrozenxid::text, :'frozen', 'VACUUM freezes a table without room for its merge')
FROM pg_class WHERE relname = 'items';
SELECT is((dead_rows, failed_merges, last_failure_sqlstate)::text, '(10000,1,53400)', 'and says why')
FROM omnihist_info('items_index');
SELECT is(used_pages + free_pages, pages, 'and loses no page') FROM omnihist_info('items_index');
INSERT INTO items SELECT i, scatter(i, 8), i % 7 FROM generate_series(30001, 31100) i;
SELECT is((runs, failed_merges)::text, '(2,1)', 'smaller merges go on') FROM omnihist_info('items_index');
RESET temp_file_limit;
SELECT is(exact('items'), 'agrees', 'searches are exact');
VACUUM items;
SELECT is((dead_rows, runs, failed_merges)::text, '(0,1,0)', 'with room, the next VACUUM merges')
FROM omnihist_info('items_index');

-- Only the owner sees a message, which may quote values.
CREATE ROLE regress_merge_reader;
GRANT SELECT ON broken TO regress_merge_reader;
SET ROLE regress_merge_reader;
SELECT is((last_failure_sqlstate, last_failure_message)::text, '(P0001,)', 'a reader sees only the code')
FROM omnihist_info('broken_index');
RESET ROLE;
DROP OWNED BY regress_merge_reader;
DROP ROLE regress_merge_reader;

SELECT is(count(*), 0::bigint, 'no claim is left') FROM pg_locks
WHERE locktype = 'tuple' AND pid = pg_backend_pid();
SELECT is(current_setting('search_path'), reset_val, 'nor a setting changed')
FROM pg_settings WHERE name = 'search_path';

SELECT * FROM finish();
