
CREATE FUNCTION omnihist_measure_recall(
    index regclass, queries anyarray, k integer DEFAULT 10,
    OUT queries integer, OUT recall double precision, OUT least_recall double precision,
    OUT mean_ms double precision, OUT exact_mean_ms double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT;
COMMENT ON FUNCTION omnihist_measure_recall IS 'the recall and the time of some queries under omnihist.recall';
