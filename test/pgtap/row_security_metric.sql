-- A user's metric that is not leakproof never sees a hidden row, as a row or as a pivot.
BEGIN;
\ir include/oracle.sql
\ir include/plans.sql
SELECT no_plan();
SET jit = off;

CREATE FUNCTION length_gap(a text, b text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    IF 'probe' IN (a, b) AND (a LIKE 't%' OR b LIKE 't%') THEN
        RAISE 'saw a hidden row';
    END IF;
    RETURN abs(length(a) - length(b));
END
$$;
CREATE OPERATOR <!> (LEFTARG = text, RIGHTARG = text, FUNCTION = length_gap);
CREATE OPERATOR CLASS length_ops FOR TYPE text USING omnihist AS
    OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 length_gap(text, text);

-- Tenant 1 has "m...", and the others "t...", which lie both among those and at the extremes.
CREATE TABLE plain AS
SELECT n AS id, n % 3 AS tenant,
       CASE n % 3 WHEN 1 THEN repeat('m', 9 + n % 200) ELSE repeat('t', 1 + n % 400) END AS v
FROM generate_series(1, 3000) n;
CREATE TABLE open AS TABLE plain;
CREATE TABLE parted (LIKE plain) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0) PARTITION BY LIST (tenant);
CREATE TABLE parted_00 PARTITION OF parted_0 DEFAULT;
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE plain;
CREATE INDEX ON plain USING omnihist (v length_ops, tenant);
CREATE INDEX ON open USING omnihist (v length_ops, tenant);
CREATE INDEX ON parted USING omnihist (v public.length_ops, tenant);
ANALYZE plain, open, parted;

ALTER TABLE plain ENABLE ROW LEVEL SECURITY;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON plain USING (tenant = 1);
CREATE POLICY own ON parted USING (tenant = 1);
CREATE VIEW invoked WITH (security_invoker) AS TABLE plain;
CREATE VIEW united WITH (security_invoker) AS TABLE plain UNION ALL TABLE parted;
CREATE VIEW barred WITH (security_barrier) AS SELECT * FROM open WHERE tenant = 1;
CREATE VIEW forbidden AS TABLE open;
CREATE ROLE omnihist_reader;
GRANT SELECT, UPDATE ON plain, parted, invoked, united, barred TO omnihist_reader;

SET enable_seqscan = off;
SELECT throws_ok($$SELECT id FROM open ORDER BY v <!> 'probe' LIMIT 1$$, 'saw a hidden row',
                 'the metric notices the rows of other tenants');

SET ROLE omnihist_reader;
SELECT matches(outcome(format(query, name)), '^(filter|filter rest|none)$', format(query, name))
FROM unnest('{plain, parted, invoked, united, barred}'::text[]) name, (VALUES
    ($$SELECT v FROM %I ORDER BY v <!> 'probe' LIMIT 3$$),
    ($$SELECT id FROM %I ORDER BY length_gap(v, 'probe'), id LIMIT 3$$),
    ($$SELECT min(v <!> 'probe') FROM %I$$),
    ($$SELECT id FROM %I WHERE v <!> 'probe' < 7$$),
    ($$SELECT id FROM %I WHERE v <!> 'probe' < 7 OR v <!> 'm' < 9$$),
    ($$SELECT id FROM unnest('{probe}'::text[]) q JOIN %I ON v <!> q < 7$$)) _ (query);
SELECT lives_ok(format($$UPDATE %I SET id = id WHERE v <!> 'probe' < 7$$, name), 'an update of ' || name)
FROM unnest('{plain, parted, barred}'::text[]) name;
SELECT throws_ok($$SELECT id FROM forbidden WHERE v <!> 'probe' < 7$$, '42501', NULL,
                 'nor does planning call it before privileges are checked');

RESET ROLE;
ALTER FUNCTION length_gap LEAKPROOF;
SET ROLE omnihist_reader;
SELECT is(outcome(format(query, name)), use, 'leakproof: ' || format(query, name))
FROM unnest('{plain, parted}'::text[]) name, (VALUES
    ($$SELECT v FROM %I ORDER BY v <!> 'm' LIMIT 3$$, 'order filter'),
    ($$SELECT id FROM %I WHERE v <!> 'm' < 9$$, 'ball filter')) _ (query, use);
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
