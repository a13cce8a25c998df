CREATE FUNCTION omnihist_terms(index regclass)
RETURNS TABLE (part bigint, filter name, term text, rows bigint, buckets bigint[], counts bigint[])
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10000;

-- As with omnihist_info(), views keep the function of 1.0.0 by another name.
ALTER FUNCTION omnihist_last_scan() RENAME TO omnihist_last_scan_1_0;

CREATE FUNCTION omnihist_last_scan()
RETURNS TABLE (
    index regclass, searches bigint, rounds bigint,
    buckets_visited bigint, nodes_visited bigint, blocks_visited bigint, pages_visited bigint,
    queue_peak bigint,
    rows_pruned_by_buckets bigint, rows_pruned_by_attribute_histograms bigint,
    rows_pruned_by_filters bigint, rows_pruned_by_coordinates bigint,
    rows_pruned_by_sketches bigint,
    pivot_distances bigint, distances_computed bigint,
    rows_returned bigint, rows_rechecked bigint,
    postings_read bigint, direct_runs bigint, table_scans bigint, assisted_blocks bigint,
    exact boolean)
    AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED ROWS 1;
