-- Arrays of numbers as vectors.
--
-- A query vector must reach the index without a cast and without losing
-- precision, whatever its element type.  Once an operator takes two of these
-- types, the others are ambiguous unless they have their own, so every pair
-- gets one.

DO $$
DECLARE
    types CONSTANT text[] :=
        '{float4[], float8[], int2[], int4[], int8[], numeric[]}'::pg_catalog.text[];
    distance record;
    left_type text;
    right_type text;
    function_name text;
    element text;
    class_name text;
    members text;
BEGIN
    FOR distance IN
        SELECT * FROM (VALUES
            ('l2', '<->', 'l2_distance', 'Euclidean distance'),
            ('l1', '<+>', 'l1_distance', 'Manhattan distance'),
            ('linf', '<^>', 'linf_distance', 'Chebyshev distance'),
            ('cosine', '<=>', 'cosine_distance', 'cosine distance'),
            ('ip', '<#>', 'negative_inner_product', 'negative inner product'),
            (NULL, NULL, 'inner_product', 'inner product')
        ) AS d (class, operator, function, description)
    LOOP
        FOREACH left_type IN ARRAY types LOOP
            FOREACH right_type IN ARRAY types LOOP
                -- Under its plain name, a function of real[] and double precision[]
                -- would make a call with real[] and an untyped literal ambiguous.
                function_name := distance.function;
                IF (left_type, right_type) IN (('float4[]', 'float8[]'), ('float8[]', 'float4[]')) THEN
                    CONTINUE WHEN distance.operator IS NULL;
                    function_name := 'omnihist_' || distance.function;
                END IF;

                EXECUTE pg_catalog.format(
                    'CREATE FUNCTION %1$I(%2$s, %3$s) RETURNS double precision AS %4$L, %5$L
                         LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
                     COMMENT ON FUNCTION %1$I(%2$s, %3$s) IS %6$L',
                    function_name, left_type, right_type,
                    'MODULE_PATHNAME', 'omnihist_' || distance.function, distance.description);

                CONTINUE WHEN distance.operator IS NULL;
                EXECUTE pg_catalog.format(
                    'CREATE OPERATOR %1$s
                         (LEFTARG = %2$s, RIGHTARG = %3$s, FUNCTION = %4$I, COMMUTATOR = %1$s)',
                    distance.operator, left_type, right_type, function_name);
            END LOOP;
        END LOOP;

        CONTINUE WHEN distance.class IS NULL;
        FOREACH element IN ARRAY '{float4, float8}'::pg_catalog.text[] LOOP
            class_name := pg_catalog.format('%s_%s', element, distance.class);
            members := '';
            FOREACH right_type IN ARRAY types LOOP
                members := members || pg_catalog.format(
                    'OPERATOR 1 %s (%s[], %s) FOR ORDER BY float_ops, ',
                    distance.operator, element, right_type);
            END LOOP;

            EXECUTE pg_catalog.format(
                'CREATE FUNCTION omnihist_%1$s_space(internal) RETURNS internal
                     AS %2$L LANGUAGE C STRICT;
                 CREATE OPERATOR CLASS %1$s_ops %3$s FOR TYPE %4$s[] USING omnihist AS
                     %5$s FUNCTION 2 (%4$s[], %4$s[]) omnihist_%1$s_space(internal)',
                class_name, 'MODULE_PATHNAME', CASE distance.class WHEN 'l2' THEN 'DEFAULT' END,
                element, members);
        END LOOP;
    END LOOP;
END
$$;
