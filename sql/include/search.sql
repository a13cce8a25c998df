-- The table and the functions that the short regression tests share.  Each test includes this file
-- in a transaction, which it rolls back.

\ir ../../test/pgtap/include/oracle.sql

-- The coordinates are small integers, so every processor computes the same distances.
CREATE TABLE chunks AS
SELECT id, id / 10 AS document, id * 37 % 1000 AS views,
       ARRAY['tag' || id % 7, 'tag' || 10 + id % 11] AS tags,
       jsonb_build_object('year', 2000 + id % 23, 'page', jsonb_build_object('number', id % 97)) AS info,
       to_tsvector('simple', format('topic%s word%s', id % 89, id % 13)) AS words,
       ARRAY[id * 17 % 101, id * 29 % 103, id * 43 % 107]::real[] AS v
FROM generate_series(1, 10000) id;
CREATE INDEX chunks_index ON chunks USING omnihist (v, document, views, tags, info, words);
ANALYZE chunks;

-- Did the last scan leave the executor less than a hundredth of the table to look at?  A user to
-- whom a row policy applies may not ask that, so this runs with its owner's rights.
CREATE FUNCTION few_rows_fetched() RETURNS boolean LANGUAGE sql SECURITY DEFINER
RETURN (SELECT rows_returned < 100 AND table_scans = 0 FROM omnihist_last_scan());

-- Runs a query with the index, and again as a sequential scan.
CREATE FUNCTION search(query text, OUT answer text, OUT same_as_scan boolean,
                       OUT few_rows_fetched boolean)
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE
    listing text := format('SELECT string_agg(q::text, '' '') FROM (%s) q', query);
BEGIN
    ASSERT EXISTS (SELECT FROM omnihist_nodes(listing)), 'the plan does not use the index';
    EXECUTE listing INTO answer;
    few_rows_fetched := few_rows_fetched();
    same_as_scan := true_rows(listing) = ARRAY[ROW(answer)::text];
END
$$;
