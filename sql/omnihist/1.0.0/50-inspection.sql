-- Looking into an index.  Each function checks for itself that the user may read
-- the indexed values.  None runs in a parallel worker, which sees neither the
-- connection's last scan nor its temporary tables.

CREATE FUNCTION omnihist_info(
    index regclass,
    OUT format_version integer, OUT space text, OUT dimensions integer,
    OUT rows bigint, OUT dead_rows bigint, OUT tail_rows bigint, OUT runs integer,
    OUT intrinsic_dimension double precision,
    OUT pivots integer, OUT buckets integer, OUT histogram text, OUT pivot_selection text,
    OUT attribute_buckets integer, OUT attribute_histogram text,
    OUT coordinates integer, OUT coordinate_bits integer,
    OUT bounds text, OUT layout text, OUT sketches boolean,
    OUT omni_buckets bigint, OUT blocks bigint,
    OUT pages bigint, OUT used_pages bigint, OUT free_pages bigint, OUT bytes bigint,
    OUT kernel text)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;

CREATE FUNCTION omnihist_parts(index regclass)
RETURNS TABLE (
    part bigint, kind text, state text, rows bigint, dead_rows bigint, pages bigint,
    header_bytes bigint, directory_bytes bigint, block_bytes bigint, object_bytes bigint,
    attribute_bytes bigint, tid_bytes bigint, bucket_bytes bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10;

CREATE FUNCTION omnihist_pivots(index regclass)
RETURNS TABLE (part bigint, pivot integer, rings integer, value text)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10;

CREATE FUNCTION omnihist_histograms(index regclass)
RETURNS TABLE (
    part bigint, pivot integer, ring integer,
    low double precision, high double precision, frequency bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 100;

CREATE FUNCTION omnihist_buckets(index regclass)
RETURNS TABLE (
    part bigint, bucket bigint, placement text,
    coordinates integer[], low double precision[], high double precision[],
    rows bigint, dead_rows bigint, blocks bigint, pages bigint, bytes bigint,
    attribute_histograms jsonb)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 100;

CREATE FUNCTION omnihist_rows(index regclass)
RETURNS TABLE (tid tid, part bigint, bucket bigint, block bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 100000;

-- Volatile, since a merge may choose new pivots at any time.
CREATE FUNCTION omnihist_coordinates(index regclass, value "any") RETURNS double precision[]
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED COST 100;

CREATE FUNCTION omnihist_last_scan()
RETURNS TABLE (
    index regclass, searches bigint, rounds bigint,
    buckets_visited bigint, nodes_visited bigint, blocks_visited bigint, pages_visited bigint,
    queue_peak bigint,
    rows_pruned_by_buckets bigint, rows_pruned_by_attribute_histograms bigint,
    rows_pruned_by_filters bigint, rows_pruned_by_coordinates bigint,
    rows_pruned_by_sketches bigint,
    pivot_distances bigint, distances_computed bigint,
    rows_returned bigint, rows_rechecked bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED ROWS 1;

CREATE FUNCTION omnihist_last_buckets()
RETURNS TABLE (part bigint, bucket bigint)
    AS 'MODULE_PATHNAME' LANGUAGE C PARALLEL RESTRICTED ROWS 100;

-- It takes a snapshot, which no parallel query can.
CREATE FUNCTION omnihist_verify(index regclass, check_heap boolean DEFAULT false) RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL UNSAFE;
