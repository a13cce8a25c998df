-- omnihist_measure_recall() measures the index that it is given, and lends nobody the caller's rights.
-- recall.sql has its figures.
BEGIN;
SELECT no_plan();

CREATE ROLE measured_owner;
CREATE ROLE measured_reader;
CREATE FUNCTION as_role(v real[]) RETURNS real[] LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF current_user <> current_setting('test.role') THEN
        RAISE 'runs as %', current_user;
    END IF;
    RETURN v;
END
$$;
CREATE TABLE items AS SELECT ARRAY[n, n % 7]::real[] AS v, md5(n::text) AS word FROM generate_series(1, 500) n;
ALTER TABLE items OWNER TO measured_owner;
GRANT SELECT ON items TO measured_reader;
SET test.role = measured_owner;
CREATE INDEX by_expression ON items USING omnihist (as_role(v)) WHERE as_role('{1}') IS NOT NULL;
SELECT is(recall, 1::float8, 'a superuser runs the expressions of an index as its owner')
FROM omnihist_measure_recall('by_expression', '{{1,1}}'::real[]);
SELECT is(current_user, session_user, 'and is itself again afterwards');
SET test.role = measured_reader;
SET ROLE measured_reader;
SELECT is(recall, 1::float8, 'a reader runs them as itself') FROM omnihist_measure_recall('by_expression', '{{1,1}}'::real[]);
RESET ROLE;
DROP INDEX by_expression;

CREATE INDEX collated ON items USING omnihist (word COLLATE "POSIX" text_edit_ops);
SELECT is(recall, 1::float8, 'an index with a collation of its own') FROM omnihist_measure_recall('collated', '{a}'::text[]);

CREATE INDEX one ON items USING omnihist (v);
CREATE INDEX other ON items USING omnihist (v);
CREATE FUNCTION outcome(index regclass) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM omnihist_measure_recall(index, '{{1,1}}'::real[]);
    RETURN CASE WHEN index = (SELECT s.index FROM omnihist_last_scan() s) THEN 'measured' ELSE 'mistaken' END;
EXCEPTION WHEN object_not_in_prerequisite_state THEN
    RETURN 'refused';
END
$$;
SELECT bag_eq($$VALUES (outcome('one')), (outcome('other'))$$, ARRAY['measured', 'refused'],
              'of two indexes on a column, only the one that the planner takes is measured');

CREATE TABLE parted (number integer, info jsonb) PARTITION BY RANGE (number);
CREATE INDEX by_number ON parted USING omnihist (number);
CREATE INDEX by_info ON parted USING omnihist (info);
SELECT throws_ok(format($$SELECT omnihist_measure_recall(%L, '{1}'::text[])$$, index), '42809', NULL,
                 'an index that starts with a filter column: ' || index)
FROM unnest('{by_number, by_info}'::text[]) index;

SELECT * FROM finish();
ROLLBACK;
