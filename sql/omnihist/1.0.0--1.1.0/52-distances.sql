-- Which distances a table's omnihist indexes serve, and which class each of the others would need.
-- It reads only the catalogs, so it needs no privilege.

CREATE FUNCTION omnihist_distances(relation regclass)
RETURNS TABLE (object text, operator name, operator_class name, indexes regclass[])
LANGUAGE sql STABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
    WITH classes AS (
        SELECT DISTINCT c.oid, c.opcname, c.opcintype, o.oprname
        FROM pg_catalog.pg_opclass c
        JOIN pg_catalog.pg_am am ON am.oid = c.opcmethod AND am.amname = 'omnihist'
        JOIN pg_catalog.pg_amop m ON m.amopfamily = c.opcfamily AND m.amoppurpose = 'o'
                                     AND m.amoplefttype = c.opcintype
        JOIN pg_catalog.pg_operator o ON o.oid = m.amopopr
    ), existing AS (
        SELECT pg_catalog.pg_get_indexdef(i.indexrelid, 1, true) AS object,
               i.indexrelid, i.indisvalid, c.oid AS class, c.opcintype
        FROM pg_catalog.pg_index i JOIN classes c ON c.oid = i.indclass[0]
        WHERE i.indrelid = relation::pg_catalog.oid
    )
    SELECT e.object, c.oprname, c.opcname,
           pg_catalog.array_agg(e.indexrelid::pg_catalog.regclass ORDER BY e.indexrelid)
               FILTER (WHERE e.class = c.oid AND e.indisvalid)
    FROM existing e JOIN classes c USING (opcintype)
    GROUP BY e.object, c.opcname, c.oprname
    ORDER BY e.object, c.opcname;
END;
COMMENT ON FUNCTION omnihist_distances IS 'the distances that the omnihist indexes of a table serve, and do not';
