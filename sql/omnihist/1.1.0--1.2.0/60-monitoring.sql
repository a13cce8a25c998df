
CREATE FUNCTION omnihist_stat_get_indexes(
    OUT indexrelid oid,
    OUT searches bigint, OUT inexact_searches bigint, OUT abandoned_searches bigint,
    OUT pages_visited bigint, OUT rows_returned bigint,
    OUT runs bigint, OUT backlog_rows bigint, OUT dead_rows bigint, OUT free_pages bigint,
    OUT failed_merges bigint, OUT live_rows bigint, OUT used_pages bigint)
    RETURNS SETOF record AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE ROWS 10;
COMMENT ON FUNCTION omnihist_stat_get_indexes() IS 'the rows of omnihist_stat_indexes';

-- The function decides who sees the numbers of which index.
CREATE VIEW omnihist_stat_indexes AS SELECT * FROM omnihist_stat_get_indexes();
COMMENT ON VIEW omnihist_stat_indexes IS 'the searches and the state of each omnihist index';
GRANT SELECT ON omnihist_stat_indexes TO PUBLIC;

CREATE FUNCTION omnihist_stat_reset() RETURNS void AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE;
COMMENT ON FUNCTION omnihist_stat_reset() IS 'clears the counters of omnihist_stat_indexes in this database';

-- A database's owner can install the extension, but does not come to own its objects.
REVOKE ALL ON FUNCTION omnihist_stat_reset() FROM PUBLIC;
GRANT EXECUTE ON FUNCTION omnihist_stat_reset() TO pg_database_owner WITH GRANT OPTION;
