-- For tests of writing.  Needs oracle.sql, and no pgTAP.
--
--   scatter(seed, dimensions)  a seeded real[] near one of 16 centres
--   exact(table [, query])     'agrees' if the index on (v, tag) of a table (id, v, tag) does
--   trap_ops                   an operator class on integers, with operator <!>, whose metric
--                              runs the statement in setting test.trap once, and clears it
--   exact_trapped(table)       exact() for a table whose v has that class
--   sound(index)               'sound' if it passes the verifier and, as after a VACUUM, has no
--                              part but live ones and no page that is neither used nor free

CREATE FUNCTION jitter(seed bigint, i integer) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (hashint8extended(seed * 16411 + i, seed) & 16777215) / 16777216::float8;

CREATE FUNCTION scatter(seed bigint, dimensions integer) RETURNS real[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(SELECT jitter(seed % 16, -i) + jitter(seed, i) / 4
             FROM generate_series(1, dimensions) i);

CREATE FUNCTION all_agree(VARIADIC verdicts text[]) RETURNS text LANGUAGE sql IMMUTABLE
RETURN (SELECT string_agg(DISTINCT verdict, '; ') FROM unnest(verdicts) verdict);

CREATE FUNCTION exact(relation regclass, query real[] DEFAULT scatter(-3, 8)) RETURNS text
LANGUAGE sql AS $$
    SELECT all_agree(
        oracle(format('SELECT id, v <-> %L FROM %s ORDER BY 2', query, relation)),
        oracle(format('SELECT id, v <-> %L FROM %s ORDER BY 2', query, relation), 10),
        oracle(format('SELECT id, v <-> %L FROM %s WHERE tag = 3 ORDER BY 2', query, relation), 10))
$$;

CREATE FUNCTION trap_distance(a integer, b integer) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    trap text := current_setting('test.trap', true);
BEGIN
    IF trap <> '' THEN
        PERFORM set_config('test.trap', '', false);
        EXECUTE trap;
    END IF;
    RETURN abs(a - b);
END
$$;
CREATE OPERATOR <!> (
    LEFTARG = integer, RIGHTARG = integer, FUNCTION = trap_distance, COMMUTATOR = <!>);
CREATE OPERATOR CLASS trap_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!> (integer, integer) FOR ORDER BY float_ops,
    FUNCTION 1 trap_distance(integer, integer);

CREATE FUNCTION exact_trapped(relation regclass) RETURNS text LANGUAGE sql AS $$
    SELECT all_agree(oracle(format('SELECT id, v <!> 77 FROM %s ORDER BY 2', relation)),
                     oracle(format('SELECT id, v <!> 777 FROM %s ORDER BY 2', relation), 10))
$$;

CREATE FUNCTION sound(index regclass) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    info record := omnihist_info(index);
    stray text := (SELECT string_agg(p::text, ' ') FROM omnihist_parts(index) p
                   WHERE state NOT IN ('open', 'sealed'));
BEGIN
    PERFORM omnihist_verify(index, check_heap => true);
    RETURN CASE
        WHEN stray IS NOT NULL THEN 'stray parts: ' || stray
        WHEN info.used_pages + info.free_pages <> info.pages THEN
            format('of %s pages, %s are used and %s free',
                   info.pages, info.used_pages, info.free_pages)
        ELSE 'sound' END;
END
$$;
