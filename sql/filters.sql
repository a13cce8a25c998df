-- Conditions on filter columns are answered inside the index.

BEGIN;
\getenv source PG_ABS_SRCDIR
\set ECHO none
\i :source/sql/include/search.sql
\set ECHO all

-- Scalars
SELECT * FROM search($$
    SELECT id FROM chunks WHERE views BETWEEN 100 AND 109 OR document IN (7, 700)
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- Arrays
SELECT * FROM search($$
    SELECT id FROM chunks WHERE tags @> '{tag3,tag14}'
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- jsonb, by containment, a range and a jsonpath
SELECT * FROM search($$
    SELECT id FROM chunks WHERE info @> '{"year": 2020}' AND (info #>> '{page,number}')::integer < 20
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);
SELECT * FROM search($$
    SELECT id FROM chunks WHERE info @@ '$.page.number == 42 && $.year > 2005'
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- Words
SELECT * FROM search($$
    SELECT id FROM chunks WHERE words @@ 'topic7 & !word3'::tsquery
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- Within a radius
SELECT * FROM search($$
    SELECT id FROM chunks WHERE v <-> '{50,50,50}' < 30 AND views < 5 ORDER BY id $$);

-- Fewer rows pass than the query asks for.
SELECT * FROM search($$
    SELECT id FROM chunks WHERE document = 7 AND tags && '{tag3}'
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- A new row is found, and a deleted one is not.
INSERT INTO chunks (id, document, v) VALUES (0, 7, '{50,50,50}');
DELETE FROM chunks WHERE id BETWEEN 70 AND 77;
SELECT * FROM search($$
    SELECT id FROM chunks WHERE document = 7 ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

ROLLBACK;
