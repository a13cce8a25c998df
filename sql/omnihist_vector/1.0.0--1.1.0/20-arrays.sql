-- A vector against an array, which is how a driver sends a list of numbers.  The planner inlines
-- these functions, and so sees pgvector's own operator.  Without them the vector would be cast to
-- an array, which no index on its column serves.  With the array on the left that cast stays,
-- since it lets an index on an array column take a vector.

DO $$
DECLARE
    pair record;
BEGIN
    FOR pair IN
        SELECT d.operator, 'omnihist_cast_' || d.name AS function, s.schema, t.name AS type, a.*
        FROM (VALUES ('vector'), ('halfvec')) AS t (name),
             (VALUES ('l2', '<->'), ('l1', '<+>'), ('cosine', '<=>'), ('ip', '<#>'))
                 AS d (name, operator),
             -- pgvector has no cast from smallint[] or bigint[].
             (VALUES ('float4', 'float4'), ('float8', 'float8'), ('numeric', 'numeric'),
                     ('int2', 'float4'), ('int4', 'int4'), ('int8', 'float4')) AS a (element, via),
             (SELECT extnamespace::pg_catalog.regnamespace FROM pg_catalog.pg_extension
              WHERE extname = 'vector') AS s (schema)
        -- That pair would make halfvec <-> vector ambiguous.  A real[] goes as double precision[].
        WHERE (t.name, a.element) <> ('halfvec', 'float4')
    LOOP
        EXECUTE pg_catalog.format(
            'CREATE FUNCTION %1$I(v %3$s.%4$s, a pg_catalog.%5$s[]) RETURNS double precision
                 LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
                 RETURN v OPERATOR(%3$s.%2$s) a::pg_catalog.%6$s[]::%3$s.%4$s;
             CREATE OPERATOR %2$s (LEFTARG = %3$s.%4$s, RIGHTARG = pg_catalog.%5$s[], FUNCTION = %1$I)',
            pair.function, pair.operator, pair.schema, pair.type, pair.element, pair.via);
    END LOOP;
END
$$;
