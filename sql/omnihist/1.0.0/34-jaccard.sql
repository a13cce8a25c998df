-- Sets of integers under Jaccard distance.

CREATE FUNCTION jaccard_distance(integer[], integer[]) RETURNS double precision
    AS 'MODULE_PATHNAME', 'omnihist_jaccard_distance'
    LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION jaccard_distance(integer[], integer[]) IS 'share of elements in only one set';

CREATE OPERATOR <%> (
    LEFTARG = integer[], RIGHTARG = integer[], FUNCTION = jaccard_distance, COMMUTATOR = <%>
);

CREATE FUNCTION omnihist_int4_jaccard_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS int4_jaccard_ops FOR TYPE integer[] USING omnihist AS
    OPERATOR 1 <%> (integer[], integer[]) FOR ORDER BY float_ops,
    FUNCTION 2 (integer[], integer[]) omnihist_int4_jaccard_space(internal);
