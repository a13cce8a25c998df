-- omnihist_info() gains columns.  A function's result cannot be altered, and dropping
-- it would fail on any view that uses it, so such views keep the old one by another name.
ALTER FUNCTION omnihist_info(regclass) RENAME TO omnihist_info_1_0;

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
    OUT kernel text,
    OUT backlog_rows bigint, OUT failed_merges bigint, OUT last_failure_time timestamptz,
    OUT last_failure_sqlstate text, OUT last_failure_message text)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
