-- How plans spell a condition with OR, NOT, arrays or jsonb.  No query can call it.
CREATE FUNCTION omnihist_may_pass(anyelement, internal) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;

CREATE OPERATOR <<? (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = omnihist_may_pass);
COMMENT ON OPERATOR <<? (anyelement, internal) IS 'may pass a tree of tests; appears only in plans';

CREATE FUNCTION omnihist_array_terms(internal) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT;
CREATE FUNCTION omnihist_jsonb_terms(internal) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT;

DO $$
DECLARE
    method CONSTANT oid := (SELECT oid FROM pg_catalog.pg_am WHERE amname = 'omnihist');
    family record;
    class record;
BEGIN
    -- The access method adds the operator to later filter families by itself.  Arrays of floats
    -- have a default class already, which serves them as a filter too.
    FOR family IN
        SELECT f.opfnamespace::pg_catalog.regnamespace AS schema, f.opfname AS name
        FROM pg_catalog.pg_opfamily f
        WHERE f.opfmethod = method
          AND (EXISTS (SELECT FROM pg_catalog.pg_amproc WHERE amprocfamily = f.oid AND amprocnum = 3)
               OR f.opfname IN ('float4_l2_ops', 'float8_l2_ops'))
    LOOP
        EXECUTE pg_catalog.format(
            'ALTER OPERATOR FAMILY %s.%I USING omnihist ADD OPERATOR 3 <<? (anyelement, internal)',
            family.schema, family.name);
    END LOOP;

    -- A default class of the user's own stays the default.
    FOR class IN
        SELECT * FROM (VALUES ('array', 'anyarray'), ('jsonb', 'jsonb')) AS c (name, type)
    LOOP
        EXECUTE pg_catalog.format(
            'CREATE OPERATOR CLASS %1$s_terms_ops %3$s FOR TYPE pg_catalog.%2$s USING omnihist AS
                 OPERATOR 3 <<? (anyelement, internal),
                 FUNCTION 4 (pg_catalog.%2$s, pg_catalog.%2$s) omnihist_%1$s_terms(internal)',
            class.name, class.type,
            CASE WHEN NOT EXISTS (SELECT FROM pg_catalog.pg_opclass
                                  WHERE opcmethod = method AND opcdefault
                                    AND opcintype = class.type::pg_catalog.regtype::pg_catalog.oid)
                 THEN 'DEFAULT' END);
    END LOOP;
END
$$;
