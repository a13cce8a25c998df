-- What the planner chooses when left alone, what EXPLAIN expects, and who may learn from that.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT setseed(0.5) \gset
SET LOCAL jit = off;

CREATE FUNCTION top_node(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan';
END
$$;

CREATE FUNCTION expected_rows(query text) RETURNS float8
RETURN (top_node(query) ->> 'Plan Rows')::float8;

CREATE FUNCTION row_error(query text) RETURNS float8
RETURN exp(abs(ln(expected_rows(query) / cardinality(true_rows(query)))));

CREATE FUNCTION chosen(query text) RETURNS text
RETURN coalesce((SELECT string_agg(node ->> 'Index Name', ', ') FROM plan_nodes(query) node),
                'sequential');

-- Close to a plane, as real vectors are close to something.
CREATE FUNCTION vector_at(place point, dimensions integer) RETURNS real[]
RETURN ARRAY(SELECT place[0] * sin(i) + place[1] * cos(i) FROM generate_series(1, dimensions) i);

CREATE TABLE places AS
SELECT id, point(random() ^ 2, random()) AS object, id * 7919 % 10000 AS lot, id % 2 AS half
FROM generate_series(1, 30000) id;
CREATE TABLE few AS SELECT * FROM places WHERE id <= 1500;
CREATE TABLE narrow AS SELECT id, vector_at(object, 16) AS object, lot FROM places WHERE id <= 10000;
CREATE TABLE toasted (id integer, object real[], lot integer);
ALTER TABLE toasted ALTER object SET STORAGE EXTERNAL;
INSERT INTO toasted SELECT id, vector_at(object, 600), lot FROM places WHERE id <= 2000;

CREATE TABLE subjects AS SELECT * FROM (VALUES
    ('places', '(0.3,0.3)'), ('few', '(0.3,0.3)'),
    ('narrow', vector_at('(0.3,0.3)', 16)::text), ('toasted', vector_at('(0.3,0.3)', 600)::text)
) s (name, centre);
SELECT format('CREATE INDEX %1$s_omni ON %1$s USING omnihist (object, lot)', name),
       format('CREATE INDEX %1$s_id ON %1$s (id)', name),
       format('CREATE INDEX %1$s_lot ON %1$s (lot)', name),
       format('ANALYZE %s', name)
FROM subjects \gexec

SELECT is(chosen(format('SELECT id FROM %s WHERE %s ORDER BY object <-> %L LIMIT %s',
                        name, filter, centre, k)),
          name || '_' || winner, format('%s: the nearest %s where %s', name, k, filter))
FROM subjects, (VALUES
    ('true', 1, 'omni'), ('true', 10, 'omni'), ('true', 200, 'omni'),
    ('lot < 5000', 10, 'omni'), ('id > 100', 10, 'omni'), ('id < 20', 10, 'id')
) queries (filter, k, winner);

SELECT is(chosen(format('SELECT id FROM %s WHERE object <-> %L <= 0.05 AND %s',
                        name, centre, filter)),
          name || '_' || winner, format('%s: a small ball where %s', name, filter))
FROM subjects, (VALUES ('true', 'omni'), ('lot < 5000', 'omni')) queries (filter, winner);

SELECT is(chosen($$SELECT id FROM places WHERE object <-> '(0.3,0.3)' <= 2$$), 'sequential',
          'a ball around the whole table');
SELECT is(chosen($$SELECT id FROM places WHERE object <-> '(0.3,0.3)' <= 0.3 AND id = 7$$),
          'places_id', 'a large ball and a key');
SELECT is(chosen($$SELECT id FROM places WHERE lot = 7$$), 'places_lot', 'a filter alone');
SELECT is(chosen('SELECT * FROM few a, LATERAL (SELECT id FROM places
                                                ORDER BY object <-> a.object LIMIT 5) b'),
          'places_omni', 'a kNN join');

-- Row counts.
SELECT cmp_ok(row_error(format('SELECT id FROM places WHERE object <-> %L < %s', centre, radius)),
              '<', 1.4::float8, format('rows within %s of %s', radius, centre))
FROM unnest('{"(0.01,0.5)", "(0.9,0.9)"}'::point[]) centre, unnest('{0.02, 0.2}'::float8[]) radius;
SELECT cmp_ok(row_error('SELECT 1 FROM few a, few b WHERE a.id <= 100 AND a.object <-> b.object < 0.1'),
              '<', 1.5::float8, 'rows of a join');
SELECT is(expected_rows($$SELECT id FROM places WHERE object <-> '(9,9)' < 1$$), 1::float8,
          'a ball that misses the data');
SELECT lives_ok($$EXPLAIN SELECT id FROM narrow WHERE object <-> '{1,2}' < 1$$,
                'a centre of another length is left to the executor');

CREATE TABLE hashes AS SELECT (i % 4)::bigint AS hash FROM generate_series(1, 2000) i;
CREATE INDEX ON hashes USING omnihist (hash int8_hamming_ops);
ANALYZE hashes;
SELECT cmp_ok(row_error('SELECT 1 FROM hashes WHERE hash <~> 0::bigint ' || bound), '<', 1.2::float8,
              'the boundary of ' || bound)
FROM unnest('{< 1, <= 1, <= 0.5}'::text[]) bound;

-- Two tables of one size, whose other tenant is near the centre in one and far in the other.
CREATE ROLE costs_tenant;
CREATE ROLE costs_stranger;
CREATE TABLE parted (LIKE few) PARTITION BY LIST (half);
CREATE TABLE parted_all PARTITION OF parted DEFAULT;
CREATE TABLE near (LIKE few);
CREATE TABLE far (LIKE few);
INSERT INTO parted SELECT * FROM few;
INSERT INTO near SELECT id, object * point(1 - half * 0.999, 0), lot, half FROM few;
INSERT INTO far SELECT id, object + point(half * 1000, 0), lot, half FROM few;
SELECT format('CREATE INDEX %1$s_omni ON %1$s USING omnihist (object, half)', name),
       format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', name),
       format('CREATE POLICY own ON %s USING (half = 0)', name),
       format('GRANT SELECT ON %s TO costs_tenant', name),
       format('ANALYZE %s', name)
FROM unnest('{near, far, parted}'::text[]) name \gexec
GRANT SELECT (id, object) ON few TO costs_tenant;
CREATE VIEW owned AS SELECT * FROM places;
GRANT SELECT ON owned TO costs_stranger;

CREATE FUNCTION figures(name text, clause text) RETURNS jsonb
RETURN jsonb_path_query_array(top_node(format('SELECT id FROM %s %s', name, clause)),
                              'strict $.* ? (@.type() == "number")');
CREATE TABLE clauses AS SELECT * FROM (VALUES
    ($$WHERE object <-> '(0,0)' < 0.05$$),
    ($$WHERE object <-> '(0,0)' < 0.5 ORDER BY object <-> '(0,0)' LIMIT 10$$)) c (clause);
GRANT SELECT ON clauses TO costs_tenant;

SELECT isnt(figures('near', clause), figures('far', clause), 'the owner tells them apart: ' || clause)
FROM clauses;

SET LOCAL ROLE costs_tenant;
SELECT is(figures('near', clause), figures('far', clause), 'a tenant does not: ' || clause)
FROM clauses;
SELECT is(figures('parted', $$WHERE object <-> '(0,0)' < 0.5$$),
          figures('parted', $$WHERE object <-> '(9,9)' < 0.5$$), 'nor anything of a partition');
SELECT is(chosen($$SELECT id FROM near ORDER BY object <-> '(0,0)' LIMIT 10$$), 'near_omni',
          'but still gets the index');
SELECT throws_ok(format($$SELECT omnihist_estimate_%s('near_omni', point(0, 0), 1)$$, name),
                 '42501', NULL, format('omnihist_estimate_%s() refuses', name))
FROM unnest('{rows, radius, work}'::text[]) name;
SELECT is(expected_rows($$SELECT id FROM few WHERE object <-> '(0,0)' < 2$$), 1500::float8,
          'the privilege on the column is enough');
SET LOCAL ROLE costs_stranger;
SELECT cmp_ok(expected_rows($$SELECT id FROM owned WHERE object <-> '(0,0)' < 2$$), '>', 29000::float8,
              'and so is that of the owner of a view');
RESET ROLE;

SELECT finish();
ROLLBACK;
