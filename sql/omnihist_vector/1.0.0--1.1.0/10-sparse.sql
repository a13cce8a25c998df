-- pgvector's sparsevec, under its own operators and the class names of its own indexes.

DO $$
DECLARE
    class record;
BEGIN
    FOR class IN
        SELECT 'sparsevec_' || d.name AS name, d.operator,
               e.extnamespace::pg_catalog.regnamespace AS schema
        FROM (VALUES ('l2', '<->'), ('l1', '<+>'), ('cosine', '<=>'), ('ip', '<#>'))
                 AS d (name, operator),
             pg_catalog.pg_extension e
        WHERE e.extname = 'vector'
    LOOP
        EXECUTE pg_catalog.format(
            'CREATE FUNCTION omnihist_%1$s_space(internal) RETURNS internal
                 AS %2$L LANGUAGE C STRICT;
             CREATE OPERATOR CLASS %1$s_ops FOR TYPE %3$s.sparsevec USING omnihist AS
                 OPERATOR 1 %3$s.%4$s (%3$s.sparsevec, %3$s.sparsevec) FOR ORDER BY float_ops,
                 FUNCTION 2 (%3$s.sparsevec, %3$s.sparsevec) omnihist_%1$s_space(internal)',
            class.name, 'MODULE_PATHNAME', class.schema, class.operator);
    END LOOP;
END
$$;
