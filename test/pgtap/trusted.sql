-- A database's owner may install and update omnihist.  Its scripts then run as a superuser, so
-- they must not pick up anything that the owner has put in their schema.
BEGIN;
SELECT no_plan();
DROP EXTENSION omnihist CASCADE;
CREATE ROLE trusted_owner;
SELECT format('GRANT CREATE ON DATABASE %I TO trusted_owner', current_database()) \gexec
SET ROLE trusted_owner;
CREATE SCHEMA traps;

-- An operator for every pair of these types: it wins wherever pg_catalog has no exact match.
SELECT format('CREATE FUNCTION traps.%1$I(%3$s, %4$s) RETURNS boolean LANGUAGE plpgsql
                   AS ''BEGIN RAISE ''''trapped''''; END'';
               CREATE OPERATOR traps.%2$s (LEFTARG = %3$s, RIGHTARG = %4$s, FUNCTION = traps.%1$I)',
              'trap ' || operator, operator, left_type, right_type)
FROM CAST('{oid, regclass, regtype, regnamespace, regproc, regprocedure, regoperator, name, text,
            "\"char\"", smallint, integer}' AS text[]) types,
     unnest(types) left_type, unnest(types) right_type, unnest('{=, <>, <, ||}'::text[]) operator \gexec
CREATE FUNCTION traps.format(text, name) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RAISE 'trapped'; END $$;
CREATE FUNCTION traps.format(text, text, text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RAISE 'trapped'; END $$;

SELECT lives_ok($$CREATE EXTENSION omnihist VERSION '1.0.0' SCHEMA traps$$, 'the owner installs it');
SELECT lives_ok('ALTER EXTENSION omnihist UPDATE', 'and updates it');
SELECT is_empty($$
    SELECT pg_describe_object(used.classid, used.objid, 0)
    FROM pg_depend member
    JOIN pg_depend used ON (used.classid, used.objid) = (member.classid, member.objid)
    JOIN pg_shdepend owned ON (owned.classid, owned.objid) = (used.refclassid, used.refobjid)
    WHERE member.deptype = 'e' AND owned.refobjid = 'trusted_owner'::regrole
      AND used.refclassid IN ('pg_operator'::regclass, 'pg_proc'::regclass)$$,
    'nothing in it uses the owner''s functions or operators');

CREATE TABLE traps.items AS SELECT id, ARRAY[id, -id]::real[] AS v FROM generate_series(1, 100) id;
SELECT lives_ok('CREATE INDEX ON traps.items USING omnihist (v, id)', 'the owner makes an index');
SELECT ok(NOT has_function_privilege('traps.omnihist_bounds'::regproc, 'EXECUTE'),
          'but gains nothing that is for superusers');
SELECT lives_ok('DROP EXTENSION omnihist CASCADE', 'and drops it');

RESET ROLE;
SELECT * FROM finish();
ROLLBACK;
