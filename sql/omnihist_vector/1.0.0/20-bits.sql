-- Bit strings under pgvector's operators.  The schemas of required extensions
-- are on the search path while this runs.

CREATE FUNCTION omnihist_bit_hamming_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS bit_hamming_ops FOR TYPE bit USING omnihist AS
    OPERATOR 1 <~> (bit, bit) FOR ORDER BY float_ops,
    FUNCTION 2 (bit, bit) omnihist_bit_hamming_space(internal);

CREATE FUNCTION omnihist_bit_jaccard_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS bit_jaccard_ops FOR TYPE bit USING omnihist AS
    OPERATOR 1 <%> (bit, bit) FOR ORDER BY float_ops,
    FUNCTION 2 (bit, bit) omnihist_bit_jaccard_space(internal);
