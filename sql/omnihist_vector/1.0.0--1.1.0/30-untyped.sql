-- '1010' <~> '0101' is pgvector's Hamming distance, and 'kitten' <~> 'sitting' our edit distance.

CREATE FUNCTION omnihist_untyped_hamming(unknown, unknown) RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;

CREATE OPERATOR <~> (LEFTARG = unknown, RIGHTARG = unknown, FUNCTION = omnihist_untyped_hamming);
