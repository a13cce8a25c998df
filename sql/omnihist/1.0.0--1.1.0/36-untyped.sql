-- Distances between two untyped operands, under names that pgvector, cube or PostGIS use too.
-- These overloads pass each such call to whatever would have had it without omnihist, which
-- depends on the search path.

CREATE TYPE omnihist_untyped;
CREATE FUNCTION omnihist_untyped_in(cstring) RETURNS omnihist_untyped
    AS 'textin' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION omnihist_untyped_out(omnihist_untyped) RETURNS cstring
    AS 'textout' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE omnihist_untyped (
    INPUT = omnihist_untyped_in, OUTPUT = omnihist_untyped_out, LIKE = pg_catalog.text, CATEGORY = 'S'
);
COMMENT ON TYPE omnihist_untyped IS 'an untyped operand of a distance; not for columns';

DO $$
DECLARE
    overload record;
BEGIN
    FOR overload IN
        SELECT * FROM (VALUES
            ('hamming_distance', 'omnihist_untyped_hamming_distance', NULL),
            ('jaccard_distance', 'omnihist_untyped_jaccard_distance', NULL),
            ('omnihist_untyped_jaccard', 'omnihist_untyped_jaccard', '<%>'),
            ('omnihist_untyped_cosine', 'omnihist_untyped_cosine', '<=>'),
            ('omnihist_untyped_ip', 'omnihist_untyped_ip', '<#>')
        ) AS o (function, symbol, operator)
    LOOP
        EXECUTE pg_catalog.format(
            'CREATE FUNCTION %I(omnihist_untyped, omnihist_untyped) RETURNS double precision
                 AS %L, %L LANGUAGE C STABLE STRICT PARALLEL SAFE',
            overload.function, 'MODULE_PATHNAME', overload.symbol);

        CONTINUE WHEN overload.operator IS NULL;
        EXECUTE pg_catalog.format(
            'CREATE OPERATOR %s (LEFTARG = omnihist_untyped, RIGHTARG = omnihist_untyped, FUNCTION = %I)',
            overload.operator, overload.function);
    END LOOP;
END
$$;
