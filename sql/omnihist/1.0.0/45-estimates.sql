-- What an index expects of a search.  A NULL centre stands for one like the rows.
-- Like the inspection functions, each checks that the user may read the indexed values.

CREATE FUNCTION omnihist_estimate_rows(index regclass, centre "any", radius double precision)
RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000;
COMMENT ON FUNCTION omnihist_estimate_rows
    IS 'about how many rows lie within a radius of a centre';

CREATE FUNCTION omnihist_estimate_radius(
    index regclass, centre "any", rows bigint, selectivity double precision DEFAULT 1)
RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000;
COMMENT ON FUNCTION omnihist_estimate_radius
    IS 'about which radius holds so many rows that pass a filter of some selectivity';

CREATE FUNCTION omnihist_estimate_work(
    index regclass, centre "any", radius double precision, selectivity double precision DEFAULT 1,
    OUT pages double precision, OUT distances double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL RESTRICTED COST 10000;
COMMENT ON FUNCTION omnihist_estimate_work
    IS 'about how many pages a search out to a radius reads, and how many distances it computes';
