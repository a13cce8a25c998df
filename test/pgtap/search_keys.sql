-- The keys that another relation lets through become a filter of the scan.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
\ir include/search_nodes.sql
SELECT no_plan();
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- Chunks of 2,000 documents.  Nothing but the omnihist index finds those of one document.
CREATE TABLE chunks AS
SELECT id, v, nullif(id % 2000, 1999) AS document, 'Doc' || id % 2000 AS name, kind FROM things(20000);
CREATE INDEX ON chunks USING omnihist (v, document, name, kind);
CREATE TABLE parted (LIKE chunks) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 (kind integer, name text, document integer, v real[], id integer);
ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE chunks;
CREATE INDEX ON parted USING omnihist (v, document, name, kind);

-- Reader 1 sees 10 documents, 2 sees 80, 3 sees most, 4 sees none, 5 has a NULL and duplicates, and
-- 6 sees all but two.
CREATE TABLE grants AS
SELECT reader, document, document::bigint AS wide, 'Doc' || document AS name
FROM (VALUES (1, 200), (2, 25)) readers (reader, step), generate_series(0, 1999, step) document
UNION ALL SELECT 3, document, document, 'Doc' || document FROM generate_series(0, 1999) document WHERE document % 50 > 0
UNION ALL SELECT 6, document, document, 'Doc' || document FROM generate_series(2, 1999) document
UNION ALL SELECT 5, document, document + 2 ^ 32 * (document % 2), 'doc' || document
FROM unnest('{7, 7, 7, 8, NULL}'::integer[]) document;
ALTER TABLE grants ALTER wide TYPE bigint;
CREATE INDEX ON grants (reader, document);
CREATE TABLE documents AS SELECT id, id % 100 AS team FROM generate_series(0, 1999) id;
ALTER TABLE documents ADD PRIMARY KEY (id);
CREATE INDEX ON documents (team);
CREATE TABLE members AS SELECT reader, reader * 7 % 100 AS team FROM generate_series(1, 100) reader;
CREATE VIEW readable AS SELECT c.*, g.reader FROM chunks c JOIN grants g USING (document);
ANALYZE chunks, parted, grants, documents, members;

CREATE FUNCTION nearest(source text) RETURNS text
RETURN format($$SELECT c.id FROM %s ORDER BY v <-> '{40,50,60}' LIMIT 10$$, source);

CREATE TABLE sources AS
SELECT replace(source, 'CHUNKS', name || ' c') AS source FROM unnest('{chunks, parted}'::text[]) name, (VALUES
    ('CHUNKS JOIN grants g USING (document) WHERE reader = 1'),
    ('CHUNKS JOIN grants g USING (document) WHERE reader = 2 AND kind < 12'),
    ('CHUNKS JOIN grants g USING (document) WHERE reader = 5'),
    ('CHUNKS JOIN grants g ON wide = c.document WHERE reader = 5'),
    ('CHUNKS JOIN grants g USING (name) WHERE reader = 1'),
    ('CHUNKS JOIN grants g ON g.document + 1 = c.document WHERE reader = 1'),
    ('CHUNKS JOIN documents d ON d.id = document JOIN members USING (team) WHERE reader = 9'),
    ('CHUNKS JOIN unnest(ARRAY[3, 4, 5]) document USING (document)'),
    ('CHUNKS WHERE document IN (SELECT document FROM grants WHERE reader = 1)'),
    ('CHUNKS WHERE EXISTS (SELECT FROM grants g WHERE reader = 5 AND g.document = c.document)'),
    ('CHUNKS WHERE document IN (SELECT document FROM grants WHERE reader = 1) OR document = 77'),
    ('CHUNKS WHERE document = 77 OR EXISTS (SELECT FROM grants g WHERE reader = 1 AND g.document = c.document)'),
    ('CHUNKS WHERE document IN (SELECT document FROM grants WHERE reader = 1)
                   OR name IN (SELECT name FROM grants WHERE reader = 5)'),
    ('CHUNKS WHERE document NOT IN (SELECT document FROM grants WHERE reader = 6)'),
    ('CHUNKS WHERE document NOT IN (SELECT document FROM grants WHERE reader = 5)'),
    ('CHUNKS WHERE NOT EXISTS (SELECT FROM grants g WHERE reader = 6 AND g.document = c.document)')
) _ (source);
INSERT INTO sources VALUES ('readable c WHERE reader = 1');

-- The planner may rightly prefer a plan without the index for some of these.
SELECT matches(course(nearest(source)), '^(keys|search|gave way|no node)$', source) FROM sources;
SET enable_seqscan = off;
SET enable_sort = off;
SELECT is(course(nearest(source)), 'keys', 'forced: ' || source) FROM sources;
RESET enable_seqscan;
RESET enable_sort;

SELECT ok(node @> '{"Keys Read": 10, "Filtered by Keys": true, "Gave Way": 0}' AND rows_scanned(node) = 10,
          'the scan returns only rows that join')
FROM search_node(nearest('chunks c JOIN grants g USING (document) WHERE reader = 1')) node;
SELECT ok(node @> '{"Filtered by Keys": false, "Gave Way": 0}' AND (node -> 'Keys Read')::integer < 500,
          'a reader who sees most documents does not list them')
FROM search_node(nearest('chunks c JOIN grants g USING (document) WHERE reader = 3')) node;
SELECT is(course(nearest('chunks c JOIN grants g USING (document) WHERE reader = 4')), 'keys', 'no keys at all');

-- These keep rows whose key is not listed, or that a list of equal keys would lose.
SET enable_sort = off;
SELECT matches(course(nearest(source)), '^(search|keys)$', source) FROM (VALUES
    ('chunks c LEFT JOIN grants g ON g.document = c.document AND reader = 1'),
    ('chunks c JOIN grants g ON g.document < c.document WHERE reader = 5'),
    ('chunks c JOIN grants g ON g.document IS NOT DISTINCT FROM c.document WHERE reader = 5'),
    ('chunks c JOIN grants g ON lower(g.name) = lower(c.name) WHERE reader = 5'),
    ('chunks c WHERE NOT EXISTS (SELECT FROM grants g WHERE g.document = c.document AND reader + kind = 20)'),
    ('chunks c WHERE (document IN (SELECT document FROM grants WHERE reader = 5)) IS NULL'),
    ('chunks c WHERE document NOT IN (SELECT document FROM grants WHERE reader = 4) AND kind = 1')) _ (source);

-- Each outer row has keys of its own.
SELECT is(course(format('SELECT asking, id FROM generate_series(1, 5) asking, LATERAL (%s) nearest', nearest(source))),
          'keys', 'rescanned: ' || source)
FROM (VALUES ('chunks c JOIN grants g USING (document) WHERE reader = asking')) _ (source);
SELECT is(compare_rows(format('SELECT asking, id FROM generate_series(1, 5) asking, LATERAL (%s) nearest', nearest(
              'chunks c WHERE kind = 99 OR document IN (SELECT document FROM grants WHERE reader = asking)'))),
          'agrees', 'and so has a rescanned subplan');
RESET enable_sort;

SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS has_icu \gset
\if :has_icu
    CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    SET enable_sort = off;
    SELECT is(course(nearest('chunks c JOIN grants g ON g.name = c.name COLLATE any_case WHERE reader = 5')),
              'search', 'keys that are equal by another collation are no filter');
    RESET enable_sort;
\else
    SELECT skip('this server has no ICU');
\endif

CREATE ROLE keys_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO keys_reader;
ALTER TABLE chunks ENABLE ROW LEVEL SECURITY;
CREATE FUNCTION under_policy(policy text, reader integer, source text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format('CREATE POLICY granted ON chunks USING (%s)',
                   replace(policy, 'READER', $r$current_setting('app.reader')::integer$r$));
    PERFORM set_config('app.reader', reader::text, true);
    SET ROLE keys_reader;
    result := course(nearest(source));
    RESET ROLE;
    DROP POLICY granted ON chunks;
    RETURN result;
END
$$;
SELECT is(under_policy(policy, reader, source), expected, format('reader %s of %s under %s', reader, source, policy))
FROM (VALUES
    ('document IN (SELECT document FROM grants WHERE reader = READER)'),
    ('EXISTS (SELECT FROM grants g WHERE reader = READER AND g.document = chunks.document)'),
    ('document = 77 OR EXISTS (SELECT FROM grants g WHERE reader = READER AND g.document = chunks.document)')
) policies (policy), (VALUES
    (1, 'chunks c', 'keys'), (4, 'chunks c', 'keys'), (3, 'chunks c', 'search'),
    (1, 'chunks c WHERE 1 / (document % 200 - 1) < 9', 'keys')
) readers (reader, source, expected);
SELECT is(under_policy('document IN (SELECT id FROM documents JOIN members USING (team) WHERE reader = READER)', 9,
                       'chunks c'), 'keys', 'a policy through two joins');

CREATE POLICY granted ON chunks USING (document IN (SELECT document FROM grants WHERE reader = 1));
SET ROLE keys_reader;
SELECT ok(node ? 'Gave Way' AND NOT node ?| '{Rows Pruned, Index Pages Read, Rounds}',
          'EXPLAIN counts no hidden rows')
FROM search_node(nearest('chunks c')) node;
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
