-- Hashes under Hamming distance.  btree_gist has <-> on bigint, hence <~>.

CREATE FUNCTION hamming_distance(bigint, bigint) RETURNS double precision
    AS 'MODULE_PATHNAME', 'omnihist_int8_hamming_distance'
    LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION hamming_distance(bigint, bigint) IS 'number of differing bits';

CREATE OPERATOR <~> (
    LEFTARG = bigint, RIGHTARG = bigint, FUNCTION = hamming_distance, COMMUTATOR = <~>
);

CREATE FUNCTION omnihist_int8_hamming_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS int8_hamming_ops FOR TYPE bigint USING omnihist AS
    OPERATOR 1 <~> (bigint, bigint) FOR ORDER BY float_ops,
    FUNCTION 2 (bigint, bigint) omnihist_int8_hamming_space(internal);

CREATE FUNCTION hamming_distance(bytea, bytea) RETURNS double precision
    AS 'MODULE_PATHNAME', 'omnihist_bytea_hamming_distance'
    LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION hamming_distance(bytea, bytea) IS 'number of differing bits';

CREATE OPERATOR <~> (
    LEFTARG = bytea, RIGHTARG = bytea, FUNCTION = hamming_distance, COMMUTATOR = <~>
);

CREATE FUNCTION omnihist_bytea_hamming_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS bytea_hamming_ops FOR TYPE bytea USING omnihist AS
    OPERATOR 1 <~> (bytea, bytea) FOR ORDER BY float_ops,
    FUNCTION 2 (bytea, bytea) omnihist_bytea_hamming_space(internal);
