-- The best rows by a score, and the best groups.

BEGIN;
\getenv source PG_ABS_SRCDIR
\set ECHO none
\i :source/sql/include/search.sql
\set ECHO all

-- A distance with a boost
SELECT * FROM search($$
    SELECT id, views FROM chunks ORDER BY (v <-> '{50,50,50}') - views / 100.0, id LIMIT 4 $$);

-- A similarity times a weight, with a filter
SELECT * FROM search($$
    SELECT id, views FROM chunks WHERE tags && '{tag3}'
    ORDER BY (1 - (v <-> '{50,50,50}') / 100) * (1000 + views) DESC NULLS LAST, id LIMIT 4 $$);

-- Near either of two centres
SELECT * FROM search($$
    SELECT id FROM chunks ORDER BY least(v <-> '{50,50,50}', v <-> '{10,90,20}'), id LIMIT 5 $$);

-- The best documents, and the same with their best chunks
SELECT * FROM search($$
    SELECT document FROM chunks GROUP BY document
    ORDER BY min(v <-> '{50,50,50}'), document LIMIT 4 $$);
SELECT * FROM search($$
    SELECT document, id FROM (
        SELECT DISTINCT ON (document) document, id, v <-> '{50,50,50}' AS distance
        FROM chunks ORDER BY document, distance, id) best
    ORDER BY distance, document LIMIT 4 $$);

-- The first places
SELECT * FROM search($$
    SELECT id, rank() OVER (ORDER BY v <-> '{50,50,50}', id) AS place
    FROM chunks ORDER BY place LIMIT 4 $$);

ROLLBACK;
