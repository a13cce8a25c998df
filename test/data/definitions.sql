-- What omnihist and omnihist_vector have created, in a form that is equal in equal databases.

WITH members AS (
    SELECT classid, objid FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
    WHERE refclassid = 'pg_extension'::regclass AND deptype = 'e' AND extname LIKE 'omnihist%'
), definitions (class, id, definition) AS (
    SELECT tableoid, oid, concat(pg_get_functiondef(oid), proacl) FROM pg_proc WHERE prokind <> 'a'
    UNION ALL
    SELECT tableoid, oid, concat_ws(' ', oprcode, oprcom::regoperator, oprnegate::regoperator,
                                    oprrest, oprjoin)
    FROM pg_operator
    UNION ALL
    SELECT tableoid, oid, concat_ws(' ', opcintype::regtype, opcdefault) FROM pg_opclass
    UNION ALL
    SELECT 'pg_opfamily'::regclass, amopfamily,
           concat_ws(' ', amoppurpose, pg_describe_object(tableoid, oid, 0))
    FROM pg_amop
    UNION ALL
    SELECT 'pg_opfamily'::regclass, amprocfamily, pg_describe_object(tableoid, oid, 0) FROM pg_amproc
    UNION ALL
    SELECT 'pg_type'::regclass, t.oid, concat_ws(' ', attnum, attname, atttypid::regtype)
    FROM pg_type t JOIN pg_attribute ON attrelid = typrelid
    UNION ALL
    SELECT tableoid, oid, concat(pg_get_viewdef(oid), relacl) FROM pg_class WHERE relkind = 'v'
    UNION ALL
    SELECT classoid, objoid, description FROM pg_description
)
SELECT pg_describe_object(classid, objid, 0), replace(definition, E'\n', ' ')
FROM members LEFT JOIN definitions ON (class, id) = (classid, objid)
ORDER BY 1, 2;
