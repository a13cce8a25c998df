-- Users of earlier versions may have made a default class for tsvector, and a type can have only
-- one.  So ours is for a type that tsvector converts to.  It serves where there is no other, and
-- theirs can still be created or restored.
CREATE TYPE omnihist_lexemes;
CREATE FUNCTION omnihist_lexemes_in(cstring) RETURNS omnihist_lexemes
    AS 'tsvectorin' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION omnihist_lexemes_out(omnihist_lexemes) RETURNS cstring
    AS 'tsvectorout' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE omnihist_lexemes (
    INPUT = omnihist_lexemes_in, OUTPUT = omnihist_lexemes_out, LIKE = pg_catalog.tsvector
);
COMMENT ON TYPE omnihist_lexemes IS 'a tsvector as its filter class takes it; not for columns';
CREATE CAST (pg_catalog.tsvector AS omnihist_lexemes) WITHOUT FUNCTION AS IMPLICIT;

CREATE FUNCTION omnihist_tsvector_terms(internal) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT;

CREATE OPERATOR CLASS tsvector_terms_ops DEFAULT FOR TYPE omnihist_lexemes USING omnihist AS
    OPERATOR 3 <<? (anyelement, internal),
    FUNCTION 4 (omnihist_lexemes, omnihist_lexemes) omnihist_tsvector_terms(internal);
