-- Nobody can tell that a kNN join reads its outer rows ahead.
BEGIN;
\ir include/oracle.sql
\ir include/joins.sql
SELECT no_plan();
SET jit = off;
SET enable_sort = off;
SET enable_memoize = off;
SET omnihist.batch_joins = always;

CREATE TABLE items AS SELECT id, embedding(id, 20) AS v FROM generate_series(1, 3000) id;
CREATE INDEX ON items USING omnihist (v) WITH (coordinates = 20, coordinate_bits = 4);
CREATE TABLE asking AS
SELECT id, embedding(-id, 20) AS v, CASE id WHEN 7 THEN 'bad' ELSE embedding(-id, 20)::text END AS spelled,
       embedding(-id, CASE id WHEN 7 THEN 3 ELSE 20 END) AS uneven, 0 AS label
FROM generate_series(1, 60) id;
ANALYZE items, asking;

CREATE FUNCTION nearest(source text = 'asking', value text = 'a.v', condition text = 'true') RETURNS text
RETURN format('SELECT a.id, n.id AS near FROM %s a, LATERAL (SELECT id FROM items b WHERE %s
               ORDER BY b.v <-> %s LIMIT 2) n', source, condition, value);

SELECT is(batched(nearest() || ' LIMIT 2'), 0::bigint, 'nothing is read ahead for the first row');
SELECT is(batched(nearest() || ' LIMIT 6'), 8::bigint, 'and the first batch is small');

-- The seventh row is an error in each of these.
CREATE TABLE failing AS SELECT * FROM (VALUES
    ('an outer condition', nearest('(SELECT * FROM asking WHERE 1 / (id - 7) < 9)'), '22012', 'one by one'),
    ('a cast', nearest(value => 'a.spelled::real[]'), '22P02', 'batched'),
    ('a key', nearest(value => 'a.v[1:20 + 0 / (a.id - 7)]'), '22012', 'batched'),
    ('a one-time condition', nearest(condition => '1 / (a.id - 7) < 9'), '22012', 'batched'),
    ('a value of another length', nearest(value => 'a.uneven'), '22000', 'batched')
) _ (what, query, state, outcome);
SELECT is(join_outcome(query || ' LIMIT 12'), outcome, 'a LIMIT stops before the error in ' || what)
FROM failing;
SELECT throws_ok(query, state::char(5), NULL, 'without it there is an error in ' || what) FROM failing;
SELECT is(join_outcome(nearest(value => 'a.spelled::real[]', condition => 'a.id <> 7')), 'batched',
          'a condition guards a key');
SELECT is(join_outcome(nearest('(SELECT * FROM asking WHERE id % 2 = 0)')), 'batched',
          'a condition that might fail is no obstacle if all rows are read');
SELECT is(join_outcome(nearest('(SELECT * FROM asking WHERE id % 2 = 0)') || ' ORDER BY a.id + n.id, 1 LIMIT 3'),
          'batched', 'as they are below a sort');

-- A parallel plan cannot catch errors, so it computes no key of a scan that may not run.
SET LOCAL parallel_setup_cost = 0;
SELECT set_config(name, 'on', true) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query') \gset
SELECT $$SELECT a.id, n.id AS near FROM asking a, LATERAL (
         (SELECT 0 AS id WHERE a.id = 7)
         UNION ALL (SELECT id FROM items b ORDER BY b.v <-> a.v[1:20 + 0 / (a.id - 7)] LIMIT 1) LIMIT 1) n$$ AS sparing \gset
SELECT lives_ok('EXPLAIN ANALYZE ' || :'sparing', 'a branch of a UNION ALL spares a row the error in the next');
SELECT set_config(name, 'off', true) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query') \gset
SELECT is(join_outcome(:'sparing'), 'batched', 'a serial plan of that is batched');

-- A SQL function keeps its executor between calls, and that must not be resumed after an error.
CREATE FUNCTION parse(spelled text) RETURNS real[] LANGUAGE sql IMMUTABLE
AS $$ SELECT array_agg(x::real) FROM unnest(string_to_array(trim(spelled, '{}'), ',')) x $$;
CREATE FUNCTION look_up(wanted integer) RETURNS real[] LANGUAGE sql STABLE
AS 'SELECT spelled::real[] FROM asking WHERE id = wanted';
SELECT is(join_outcome(nearest(value => call) || ' LIMIT 12'), 'batched', 'a LIMIT stops before the error in ' || call)
FROM unnest(ARRAY['parse(a.spelled)', 'look_up(a.id)']) call;

CREATE FUNCTION fetched(c refcursor, count integer) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    found_row record;
    result text[];
BEGIN
    FOR found_row IN EXECUTE format('FETCH %s FROM %I', count, c) LOOP
        result := result || found_row::text;
    END LOOP;
    RETURN ARRAY(SELECT unnest(result) COLLATE "C" ORDER BY 1);
END
$$;
SELECT query AS failing_outer FROM failing WHERE what = 'an outer condition' \gset
SELECT nearest() AS plain \gset
DECLARE careful CURSOR FOR :failing_outer;
SELECT is(fetched('careful', 12), true_rows(:'failing_outer' || ' LIMIT 12'), 'a cursor stops before an error');
CLOSE careful;

DECLARE one SCROLL CURSOR FOR :plain;
DECLARE other CURSOR FOR :plain;
SELECT is(fetched('one', 7), true_rows(nearest() || ' LIMIT 7'), 'a cursor stops within a batch');
SELECT is(fetched('other', 30), true_rows(nearest() || ' LIMIT 30'), 'another runs meanwhile');
SELECT is(fetched('one', 30), true_rows(nearest() || ' OFFSET 7 LIMIT 30'), 'the first goes on');
MOVE ABSOLUTE 0 FROM one;
SELECT is(fetched('one', 500), true_rows(nearest()), 'and is rewound');
CLOSE ALL;

-- A setting may change between two fetches, after keys have been computed from it.
CREATE TABLE tenants AS SELECT id, id % 2 AS tenant, v FROM items;
CREATE INDEX ON tenants USING omnihist (v, tenant) WITH (coordinates = 20, coordinate_bits = 4);
ANALYZE tenants;
SET app.tenant = 0;
SELECT $$SELECT a.id, n.id AS near, n.tenant FROM asking a, LATERAL (SELECT * FROM tenants b
         WHERE tenant = current_setting('app.tenant')::integer ORDER BY b.v <-> a.v LIMIT 1) n$$ AS by_tenant \gset
SELECT is(join_outcome(:'by_tenant'), 'batched', 'a join whose filter comes from a setting');
DECLARE changing CURSOR FOR :by_tenant;
MOVE 3 FROM changing;
SET app.tenant = 1;
SELECT is(fetched('changing', 20), true_rows(:'by_tenant' || ' OFFSET 3 LIMIT 20'), 'follows a change within a batch');
CLOSE changing;

CREATE SEQUENCE counter;
SELECT is(batched(nearest($$(SELECT *, nextval('counter') FROM asking)$$)), 0::bigint,
          'a volatile function on the outer side is called in its turn');
SELECT is(batched(nearest('(SELECT * FROM asking FOR UPDATE)')), 0::bigint, 'so are rows locked');
SELECT is(batched(nearest('(SELECT * FROM asking ORDER BY random() LIMIT 20)')), 19::bigint,
          'a sort has called it already');
SELECT is(batched(format('SELECT *, random() FROM (%s) pairs', nearest())), 59::bigint,
          'and above the join it does not matter');

SELECT is(batched('UPDATE asking SET label = pairs.id FROM (SELECT a.id AS asked, n.id FROM asking a,
                   LATERAL (SELECT id FROM items b ORDER BY b.v <-> a.v LIMIT 1) n) pairs
                   WHERE asked = asking.id'), 59::bigint, 'an update of the outer table');
SELECT is(sorted_rows('SELECT id, label FROM asking'),
          true_rows('SELECT id, (SELECT id FROM items b ORDER BY b.v <-> a.v LIMIT 1) FROM asking a'),
          'gives each row its nearest');

CREATE TABLE parted (id integer, near integer) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted SELECT id FROM asking;
ANALYZE parted;
SELECT lives_ok(format('EXPLAIN (ANALYZE, VERBOSE) %s (%s) pairs WHERE pairs.id = parted.id', command, nearest()),
                'EXPLAIN VERBOSE of a change to partitions: ' || command)
FROM unnest(ARRAY['UPDATE parted SET near = pairs.near FROM', 'DELETE FROM parted USING']) command;

PREPARE kept AS :plain;
SELECT is(batched('EXECUTE kept'), 59::bigint, 'a prepared join');
SET omnihist.batch_joins = off;
SELECT is(batched('EXECUTE kept'), 0::bigint, 'heeds the setting');
SET omnihist.batch_joins = always;

SELECT * FROM finish();
ROLLBACK;
