-- Keys from another table become a filter of the scan.

BEGIN;
\getenv source PG_ABS_SRCDIR
\set ECHO none
\i :source/sql/include/search.sql
\set ECHO all

-- Each reader may see five documents of the thousand.
CREATE TABLE permissions (reader integer, document integer, PRIMARY KEY (reader, document));
INSERT INTO permissions SELECT document % 200, document FROM generate_series(0, 999) document;
ANALYZE permissions;

-- By a join
SELECT * FROM search($$
    SELECT id FROM chunks JOIN permissions USING (document) WHERE reader = 7
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- By a subquery, alone and under OR
SELECT * FROM search($$
    SELECT id FROM chunks WHERE document IN (SELECT document FROM permissions WHERE reader = 7)
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);
SELECT * FROM search($$
    SELECT id FROM chunks
    WHERE views < 3 OR document IN (SELECT document FROM permissions WHERE reader = 7)
    ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

-- By a row policy
CREATE ROLE regress_omnihist_reader;
GRANT SELECT ON chunks, permissions TO regress_omnihist_reader;
ALTER TABLE chunks ENABLE ROW LEVEL SECURITY;
CREATE POLICY permitted ON chunks USING (EXISTS (
    SELECT FROM permissions p WHERE p.document = chunks.document AND p.reader = 7));
SET ROLE regress_omnihist_reader;
SELECT * FROM search($$ SELECT id FROM chunks ORDER BY v <-> '{50,50,50}', id LIMIT 5 $$);

ROLLBACK;
