-- The scripts of omnihist_vector run with three schemas on their search path: its own, omnihist's
-- and pgvector's.  Nothing that an ordinary user has put into those may become part of it.
BEGIN;
\ir include/oracle.sql
SET client_min_messages = warning;
SELECT no_plan();
DROP EXTENSION omnihist CASCADE;
CREATE ROLE regress_trapper;
CREATE SCHEMA ours AUTHORIZATION regress_trapper;
CREATE SCHEMA base AUTHORIZATION regress_trapper;
CREATE SCHEMA theirs AUTHORIZATION regress_trapper;

CREATE VIEW borrowed AS
SELECT pg_describe_object(used.classid, used.objid, 0)
FROM pg_depend used
JOIN pg_shdepend owned ON (owned.classid, owned.objid) = (used.refclassid, used.refobjid)
WHERE owned.refobjid = (SELECT oid FROM pg_roles WHERE rolname = 'regress_trapper')
  AND used.refclassid IN ('pg_operator'::regclass, 'pg_proc'::regclass)
  AND used.classid <> 'pg_operator'::regclass;

-- The access method adds <<? to filter families by name, and 1.0.0 has no operator of that name.
-- A commutator that does not exist is created as a shell, so anybody can make one.
SET ROLE regress_trapper;
CREATE OPERATOR base.?>> (
    LEFTARG = internal, RIGHTARG = anyelement, FUNCTION = json_agg_transfn, COMMUTATOR = OPERATOR(base.<<?));
RESET ROLE;
CREATE EXTENSION omnihist VERSION '1.0.0' SCHEMA base;
SELECT is_empty('TABLE borrowed', 'no family gets a user''s operator in place of one of omnihist''s');
DROP OPERATOR base.<<? (anyelement, internal);
ALTER EXTENSION omnihist UPDATE;

SELECT EXISTS (SELECT FROM pg_available_extensions WHERE name = 'vector') AS has_vector \gset
\if :has_vector
CREATE EXTENSION vector SCHEMA theirs;

-- Each of these wins wherever pg_catalog has no exact match, and raises an error when it is called.
SET ROLE regress_trapper;
SELECT format('CREATE FUNCTION %1$s.%2$I(%4$s, %5$s) RETURNS %6$s LANGUAGE plpgsql
                   AS ''BEGIN RAISE ''''trapped''''; END'';
               CREATE OPERATOR %1$s.%3$s (LEFTARG = %4$s, RIGHTARG = %5$s, FUNCTION = %1$s.%2$I)',
              schema, 'trap ' || operator, operator, left_type, right_type, result)
FROM (SELECT schema, operator, left_type, right_type, 'boolean'
      FROM CAST('{oid, regclass, regnamespace, name, text, "\"char\""}' AS text[]) types,
           unnest(types) left_type, unnest(types) right_type,
           unnest('{=, <>, ||}'::text[]) operator, unnest('{ours, base, theirs}'::text[]) schema
      UNION ALL
      SELECT 'base', operator, type, type, 'float8'
      FROM unnest('{<->, <+>, <=>, <#>, <~>, <%>}'::text[]) operator,
           unnest('{bit, theirs.vector, theirs.halfvec, theirs.sparsevec}'::text[]) type
      UNION ALL
      SELECT 'ours', '<%>', 'bit', 'bit', 'float8') traps (schema, operator, left_type, right_type, result) \gexec
RESET ROLE;

CREATE EXTENSION omnihist_vector SCHEMA ours;
SELECT is_empty('TABLE borrowed', 'a new installation uses nothing of the user''s');
DROP EXTENSION omnihist_vector;

CREATE EXTENSION omnihist_vector VERSION '1.1.0' SCHEMA ours;
SELECT is(count(*), 2::bigint, 'the released scripts take two of the user''s operators') FROM borrowed;
CREATE TABLE items AS SELECT id, hashint4(id)::bit(32) AS v FROM generate_series(1, 2000) id;
CREATE INDEX ON items USING omnihist (v ours.bit_hamming_ops);
CREATE INDEX ON items USING omnihist (v ours.bit_jaccard_ops);

ALTER EXTENSION omnihist_vector UPDATE;
SELECT is_empty('TABLE borrowed', 'the update gives them back');
SELECT lives_ok('DROP OPERATOR base.<~> (bit, bit), ours.<%> (bit, bit)', 'so that they can be dropped');
SELECT is(oracle(format('SELECT id, v OPERATOR(theirs.%s) 77::bit(32) FROM items ORDER BY 2', operator), 10),
          'agrees', 'an index from before the update serves pgvector''s ' || operator)
FROM unnest('{<~>, <%>}'::text[]) operator;
\else
SELECT skip('pgvector is not installed', 1);
\endif

SELECT * FROM finish();
ROLLBACK;
