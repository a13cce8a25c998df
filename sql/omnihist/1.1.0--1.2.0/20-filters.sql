CREATE FUNCTION omnihist_tsvector_terms(internal) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT;

-- A default class of the user's own stays the default.
DO $$
BEGIN
    EXECUTE pg_catalog.format(
        'CREATE OPERATOR CLASS tsvector_terms_ops %s FOR TYPE pg_catalog.tsvector USING omnihist AS
             OPERATOR 3 <<? (anyelement, internal),
             FUNCTION 4 (pg_catalog.tsvector, pg_catalog.tsvector) omnihist_tsvector_terms(internal)',
        CASE WHEN NOT EXISTS (SELECT FROM pg_catalog.pg_opclass c JOIN pg_catalog.pg_am a ON a.oid = c.opcmethod
                              WHERE a.amname = 'omnihist' AND c.opcdefault
                                AND c.opcintype = 'pg_catalog.tsvector'::pg_catalog.regtype::pg_catalog.oid)
             THEN 'DEFAULT' END);
END
$$;
