-- Strings under edit distance.  pg_trgm has <-> on text, hence <~>.

CREATE FUNCTION edit_distance(text, text) RETURNS double precision
    AS 'MODULE_PATHNAME', 'omnihist_edit_distance'
    LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION edit_distance(text, text) IS 'Levenshtein distance in characters';

CREATE OPERATOR <~> (
    LEFTARG = text, RIGHTARG = text, FUNCTION = edit_distance, COMMUTATOR = <~>
);

CREATE FUNCTION omnihist_text_edit_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS text_edit_ops FOR TYPE text USING omnihist AS
    OPERATOR 1 <~> (text, text) FOR ORDER BY float_ops,
    FUNCTION 2 (text, text) omnihist_text_edit_space(internal);
