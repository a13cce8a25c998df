-- Joins by distance.

BEGIN;
\getenv source PG_ABS_SRCDIR
\set ECHO none
\i :source/sql/include/search.sql
\set ECHO all

CREATE TABLE centres (name text PRIMARY KEY, v real[]);
INSERT INTO centres VALUES ('a', '{50,50,50}'), ('b', '{10,90,20}'), ('c', '{0,0,0}');
ANALYZE centres;

-- The two nearest to each centre
SELECT * FROM search($$
    SELECT name, id FROM centres c,
    LATERAL (SELECT id FROM chunks ORDER BY v <-> c.v, id LIMIT 2) nearest
    ORDER BY name, id $$);

-- All pairs within a radius
SELECT * FROM search($$
    SELECT name, count(id) FROM centres c LEFT JOIN chunks ON chunks.v <-> c.v <= 7
    GROUP BY name ORDER BY name $$);

-- The nearest to a centre that a join finds
SELECT * FROM search($$
    SELECT id FROM centres c, chunks WHERE name = 'b' ORDER BY chunks.v <-> c.v, id LIMIT 5 $$);

-- Rows of many dimensions can be searched for in batches.
CREATE TABLE wide AS
SELECT id, ARRAY(SELECT id * d * (d + id % 31) % 101 FROM generate_series(1, 64) d)::real[] AS v
FROM generate_series(1, 2000) id;
CREATE INDEX ON wide USING omnihist (v);
ANALYZE wide;
SET LOCAL omnihist.batch_joins = always;
\set query 'SELECT a.id, b.id FROM wide a, LATERAL (SELECT id FROM wide WHERE id <> a.id '
\set query :query 'ORDER BY v <-> a.v, id LIMIT 1) b WHERE a.id <= 5 ORDER BY a.id'
SELECT answer, same_as_scan FROM search(:'query');
SELECT count(*) AS batch_nodes FROM plan_nodes(:'query') node
WHERE node ->> 'Custom Plan Provider' = 'omnihist batch';

ROLLBACK;
