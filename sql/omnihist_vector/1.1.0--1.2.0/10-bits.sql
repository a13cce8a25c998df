
-- The script of 1.0.0 names the operators of the bit classes without their schema.  It therefore
-- takes an operator of the same name from a schema that comes before pgvector's on its search path,
-- where an ordinary user may have put one.  Give each class pgvector's operator.
--
-- No command replaces an operator that belongs to a class, and dropping the class would drop its
-- indexes, so the catalogs are updated.  The indexes stay valid: they never call the operator to
-- compute what they store.

DO $$
DECLARE
    wrong record;
BEGIN
    FOR wrong IN
        SELECT member.oid AS member, member.amopopr AS taken, meant.oid AS meant
        FROM (VALUES ('bit_hamming_ops', '<~>'), ('bit_jaccard_ops', '<%>')) AS pair (class, operator)
        JOIN pg_catalog.pg_extension ours ON ours.extname = 'omnihist_vector'
        JOIN pg_catalog.pg_extension theirs ON theirs.extname = 'vector'
        JOIN pg_catalog.pg_am am ON am.amname = 'omnihist'
        JOIN pg_catalog.pg_opclass class
            ON (class.opcmethod, class.opcnamespace, class.opcname)
             = (am.oid, ours.extnamespace, pair.class::pg_catalog.name)
        JOIN pg_catalog.pg_amop member
            ON (member.amopfamily, member.amoplefttype, member.amoprighttype)
             = (class.opcfamily, class.opcintype, class.opcintype)
            AND member.amoppurpose = 'o'
        JOIN pg_catalog.pg_operator meant
            ON (meant.oprnamespace, meant.oprname, meant.oprleft, meant.oprright)
             = (theirs.extnamespace, pair.operator::pg_catalog.name, class.opcintype, class.opcintype)
        WHERE member.amopopr <> meant.oid
    LOOP
        UPDATE pg_catalog.pg_amop SET amopopr = wrong.meant WHERE oid = wrong.member;
        UPDATE pg_catalog.pg_depend SET refobjid = wrong.meant
        WHERE classid = 'pg_catalog.pg_amop'::pg_catalog.regclass::pg_catalog.oid
          AND objid = wrong.member
          AND refclassid = 'pg_catalog.pg_operator'::pg_catalog.regclass::pg_catalog.oid
          AND refobjid = wrong.taken;
    END LOOP;
END
$$;
