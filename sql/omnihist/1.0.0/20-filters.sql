-- Filter classes.
--
-- A filter column needs exactly what a B-tree needs, so each family here
-- mirrors the B-tree family of the same name: its default classes, its five
-- operators for every pair of types, and its comparison functions as support
-- function 3.  varchar, cidr and domains use the class of their base type.
--
-- These are the default classes of text, bigint and bytea too, whose object
-- classes must therefore be named.

DO $$
DECLARE
    btree record;
    pair record;
BEGIN
    FOR btree IN
        SELECT f.oid, f.opfname
        FROM pg_catalog.pg_opfamily f
        JOIN pg_catalog.pg_am am ON am.oid = f.opfmethod
        WHERE am.amname = 'btree'
          AND f.opfnamespace = 'pg_catalog'::pg_catalog.regnamespace::pg_catalog.oid
          AND f.opfname IN (
              'bool_ops', 'bpchar_ops', 'bytea_ops', 'char_ops', 'datetime_ops', 'enum_ops',
              'float_ops', 'integer_ops', 'interval_ops', 'macaddr_ops', 'money_ops',
              'network_ops', 'numeric_ops', 'oid_ops', 'pg_lsn_ops', 'text_ops', 'time_ops',
              'timetz_ops', 'uuid_ops')
        ORDER BY f.opfname
    LOOP
        EXECUTE pg_catalog.format('CREATE OPERATOR FAMILY %I USING omnihist', btree.opfname);

        FOR pair IN
            SELECT c.opcname,
                   p.amproclefttype::pg_catalog.regtype AS left_type,
                   p.amprocrighttype::pg_catalog.regtype AS right_type,
                   p.amproc::pg_catalog.regprocedure AS compare,
                   (SELECT pg_catalog.string_agg(
                               'OPERATOR ' || o.amopstrategy::pg_catalog.text || ' ' ||
                               o.amopopr::pg_catalog.regoperator::pg_catalog.text, ', ')
                    FROM pg_catalog.pg_amop o
                    WHERE (o.amopfamily, o.amoplefttype, o.amoprighttype)
                        = (p.amprocfamily, p.amproclefttype, p.amprocrighttype)) AS operators
            FROM pg_catalog.pg_amproc p
            LEFT JOIN pg_catalog.pg_opclass c
                ON c.opcfamily = p.amprocfamily AND c.opcdefault
                AND c.opcintype = p.amproclefttype AND c.opcintype = p.amprocrighttype
            WHERE p.amprocfamily = btree.oid AND p.amprocnum = 1
              -- Members that other extensions have added are not ours to depend on.
              AND p.oid < 16384::pg_catalog.oid
            ORDER BY p.amproclefttype, p.amprocrighttype
        LOOP
            EXECUTE CASE WHEN pair.opcname IS NULL
                THEN pg_catalog.format(
                    'ALTER OPERATOR FAMILY %I USING omnihist ADD ', btree.opfname)
                ELSE pg_catalog.format(
                    'CREATE OPERATOR CLASS %I DEFAULT FOR TYPE %s USING omnihist FAMILY %I AS ',
                    pair.opcname, pair.left_type, btree.opfname)
                END || pg_catalog.format('%s, FUNCTION 3 (%s, %s) %s',
                    pair.operators, pair.left_type, pair.right_type, pair.compare);
        END LOOP;
    END LOOP;
END
$$;
