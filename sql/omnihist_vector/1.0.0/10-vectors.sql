\echo Use "CREATE EXTENSION omnihist_vector" to load this file. \quit

-- pgvector's vector and halfvec, under its own operators and the class names
-- of its own indexes.  As for its ivfflat, vector_l2_ops is the default.
--
-- The type and its operators are named with pgvector's schema, so that nothing
-- earlier on the search path can stand in for them.

DO $$
DECLARE
    class record;
BEGIN
    FOR class IN
        SELECT pg_catalog.format('%s_%s', t.name, d.name) AS name, t.name AS type, d.operator,
               e.extnamespace::pg_catalog.regnamespace AS schema
        FROM (VALUES ('vector'), ('halfvec')) AS t (name),
             (VALUES ('l2', '<->'), ('l1', '<+>'), ('cosine', '<=>'), ('ip', '<#>'))
                 AS d (name, operator),
             pg_catalog.pg_extension e
        WHERE e.extname = 'vector'
    LOOP
        EXECUTE pg_catalog.format(
            'CREATE FUNCTION omnihist_%1$s_space(internal) RETURNS internal
                 AS %2$L LANGUAGE C STRICT;
             CREATE OPERATOR CLASS %1$s_ops %3$s FOR TYPE %4$s.%5$s USING omnihist AS
                 OPERATOR 1 %4$s.%6$s (%4$s.%5$s, %4$s.%5$s) FOR ORDER BY float_ops,
                 FUNCTION 2 (%4$s.%5$s, %4$s.%5$s) omnihist_%1$s_space(internal)',
            class.name, 'MODULE_PATHNAME', CASE class.name WHEN 'vector_l2' THEN 'DEFAULT' END,
            class.schema, class.type, class.operator);
    END LOOP;
END
$$;
