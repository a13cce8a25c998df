-- Every type of filter column under every operator, against operands of every related type.
\ir include/oracle.sql
SELECT no_plan();

CREATE TYPE size AS ENUM ('small', 'large');
ALTER TYPE size ADD VALUE 'medium' BEFORE 'large';   -- so that OIDs are not in order
ALTER TYPE size ADD VALUE 'tiny' BEFORE 'small';
CREATE DOMAIN percent AS integer CHECK (VALUE BETWEEN -100 AND 100);
CREATE DOMAIN label AS varchar(20);
SET timezone = 'America/Sao_Paulo';

-- "value" is an expression in n, from -300 to 300: more values than a dictionary holds.  "odd" are
-- further values.  Types of one family are compared with each other.
CREATE TABLE types (name text, family text, type text, value text, odd text[]);
INSERT INTO types VALUES
    ('int2', 'integer', 'smallint', 'n', '{-32768, 32767}'),
    ('int4', 'integer', 'integer', 'n * 2', '{-2147483648, 2147483647, 65537}'),
    ('int8', 'integer', 'bigint', 'n * 3',
     '{-9223372036854775808, 9223372036854775807, 9223372036854775806, 4294967297}'),
    ('domain', 'integer', 'percent', 'n / 3', '{}'),
    ('float4', 'float', 'real', 'n / 10.0', '{NaN, Infinity, -Infinity, -0, 1e-45}'),
    ('float8', 'float', 'double precision', 'n / 10.0', '{NaN, Infinity, -Infinity, -0, 1e308}'),
    ('numeric', 'numeric', 'numeric', 'round(n / 7.0, abs(n) % 5)',
     '{NaN, Infinity, -Infinity, 1.000, 1, 1e400, 1.00000000000000000000001}'),
    ('money', 'money', 'money', 'n', '{}'),
    ('oid', 'oid', 'oid', 'n', '{}'),
    ('bool', 'bool', 'boolean', 'n % 2 = 0', '{}'),
    ('text', 'text', 'text COLLATE "C"', 'left(md5(n::text), abs(n) % 7)', '{"", " ", A, a, "a "}'),
    ('name', 'text', 'name', 'left(md5(n::text), abs(n) % 5)', '{""}'),
    ('varchar', 'varchar', 'varchar(9)', 'left(md5(n::text), abs(n) % 7)', '{"", A, a, "a "}'),
    ('text_domain', 'varchar', 'label', 'n', '{}'),
    ('long_text', 'long', 'text', $$repeat('x', CASE WHEN n % 50 = 0 THEN 9000 ELSE 505 END) || n * n * n$$,
     '{x, y}'),
    ('bpchar', 'bpchar', 'char(4)', 'n', '{"", a, "a  "}'),
    ('char', 'char', '"char"', 'n % 128', '{}'),
    ('bytea', 'bytea', 'bytea', 'int4send(n)', $${"", "\\x00"}$$),
    ('uuid', 'uuid', 'uuid', 'md5(n::text)', '{}'),
    ('date', 'datetime', 'date', $$date '2018-11-04' + n$$, '{infinity, -infinity, 5000000-01-01}'),
    ('timestamp', 'datetime', 'timestamp', $$date '2018-11-04' + n * interval '8h'$$,
     '{infinity, -infinity}'),
    ('timestamptz', 'datetime', 'timestamptz', $$date '2018-11-04' + n * interval '6h'$$,
     '{infinity, -infinity}'),
    ('time', 'time', 'time', $$time '12:00' + n * interval '2min'$$, '{00:00, 24:00}'),
    ('timetz', 'timetz', 'timetz', $$timetz '12:00+00' + n * interval '2min'$$, '{13:00+01}'),
    ('interval', 'interval', 'interval', $$n * interval '6h'$$, '{1 day, 1 month}'),
    ('enum', 'enum', 'size', '(enum_range(NULL::size))[1 + abs(n) % 4]', '{}'),
    ('inet', 'network', 'inet', $$inet '10.1.0.0' + n$$, '{::1, 10.1.0.0/16}'),
    ('cidr', 'network', 'cidr', $$inet '10.1.0.0' + n * 2$$, '{10.1.0.0/16}'),
    ('macaddr', 'macaddr', 'macaddr', 'left(md5(n::text), 12)', '{}'),
    ('pg_lsn', 'pg_lsn', 'pg_lsn', $$pg_lsn '1/0' + n$$, '{}');

SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'en-x-icu')
       AND getdatabaseencoding() = 'UTF8' AS has_icu \gset
\if :has_icu
    CREATE COLLATION caseless (provider = icu, locale = '@colStrength=secondary', deterministic = false);
    INSERT INTO types
    SELECT name, name, 'text COLLATE ' || name_, $$chr(65 + abs(n) % 5 + (n > 0)::integer * 32) || n % 40$$,
           '{a, A, ä, B, "", _}'
    FROM (VALUES ('english', '"en-x-icu"'), ('caseless', 'caseless')) collations (name, name_);
\else
    SELECT skip('ICU collations are not available', 1);
\endif

-- Each value is in a run, and the odd ones and a few others in the tail too.
CREATE FUNCTION create_table(t types) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($sql$
        CREATE TABLE %1$I (id serial, a %2$s, place point GENERATED ALWAYS AS (point(id %% 37, id)) STORED)
            WITH (autovacuum_enabled = off);
        INSERT INTO %1$I (a) SELECT v::%2$s FROM unnest(%4$L::text[] || NULL::text) v;
        INSERT INTO %1$I (a) SELECT (%3$s)::%2$s FROM generate_series(-300, 300) n;
        CREATE INDEX ON %1$I USING omnihist (place, a);
        INSERT INTO %1$I (a) SELECT a FROM %1$I WHERE id < 10 OR id %% 30 = 0$sql$,
        't_' || t.name, t.type, t.value, t.odd);
END
$$;
SELECT count(create_table(types)) AS tables FROM types \gset

-- The condition must be the index's own, with nothing left for the executor.
CREATE FUNCTION verdict(name text, condition text) RETURNS text LANGUAGE plpgsql
SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
    query text := format('SELECT id FROM %I WHERE %s ORDER BY place <-> point(9, 310)',
                         't_' || name, condition);
BEGIN
    IF NOT EXISTS (SELECT FROM omnihist_nodes(query) n WHERE n ? 'Index Cond' AND NOT n ? 'Filter') THEN
        RETURN 'not an index condition: ' || query;
    END IF;
    RETURN compare_rows(query);
END
$$;

-- Typed literals: the odd values, and ordinary ones that are and are not boundaries.
CREATE FUNCTION operands(t types) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    result text[];
BEGIN
    EXECUTE format('SELECT array_agg(format(''%%L::%%s'', a, pg_typeof(a)) ORDER BY id) FROM %I
                    WHERE a IS NOT NULL AND (id <= $1 OR id IN (150, 312, 313))', 't_' || t.name)
    INTO result USING cardinality(t.odd);
    RETURN result;
END
$$;

CREATE FUNCTION conditions(operands text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT format('a %s %s', operator, operand)
    FROM unnest(operands) operand, unnest('{<, <=, =, >=, >}'::text[]) operator
    UNION ALL
    SELECT format(form, operands[n], operands[n - 1], operands[n - 2], array_to_string(operands, ', '))
    FROM cardinality(operands) n, unnest(ARRAY[
        '%s > a', 'a BETWEEN %3$s AND %1$s', 'a > %2$s AND a <= %1$s AND a IS NOT NULL',
        'a = ANY (ARRAY[%4$s, NULL, %1$s])', 'a < ANY (ARRAY[%2$s, %3$s])',
        'a >= ANY (ARRAY[%1$s, NULL, %3$s])', 'a = ANY ((ARRAY[%s])[2:])',
        'a = (SELECT %s WHERE false)']) form
$$;

SELECT is(ARRAY(SELECT left(verdict, 200)
                FROM conditions(operands(other)) condition, verdict(own.name, condition)
                WHERE verdict <> 'agrees'),
          '{}', format('%s against %s', own.name, other.name))
FROM types own JOIN types other USING (family);

SELECT is(ARRAY[verdict(name, 'a IS NULL'), verdict(name, 'a IS NOT NULL'),
                oracle_rows(format('SELECT id FROM %I WHERE a <= %s', 't_' || name,
                                   (operands(types))[cardinality(odd) + 2]), 'Bitmap Index Scan')],
          '{agrees, agrees, agrees}', name || ': NULL tests, and a bitmap scan')
FROM types;

SELECT is(verdict(name, condition), 'agrees', name || ': ' || condition) FROM (VALUES
    ('int2', 'a = 1'), ('int2', 'a IN (1, 2, 70000)'), ('int2', 'a < 5000000000'),
    ('int4', 'a = ANY (ARRAY(SELECT generate_series(-9000, 9000, 3)))'),
    ('int4', $$a = ANY ('{{2,4},{6,7}}')$$), ('int4', 'a > 10 AND a < 5'),
    ('float4', 'a = 0.1'), ('float4', 'a <= 0.1'), ('varchar', $$a IN ('a', 'A')$$),
    ('bool', 'a'), ('bool', 'NOT a'), ('bool', 'a IS TRUE'), ('bool', 'a IS FALSE'),
    ('enum', $$a > 'small'$$), ('date', $$a >= '2018-11-04'$$)
) spelling (name, condition);

-- The index cannot serve a comparison in another collation, and must not try.
\if :has_icu
    SELECT is(oracle($$SELECT id, place <-> '(9,310)' FROM t_english WHERE a < 'a' COLLATE "C" ORDER BY 2$$),
              'agrees', 'a condition in another collation');
\endif

SELECT is_empty(
    $$SELECT opcname::text FROM pg_opclass c JOIN pg_amproc ON amprocfamily = opcfamily AND amprocnum = 3
      WHERE opcmethod = (SELECT oid FROM pg_am WHERE amname = 'omnihist')
        AND NOT EXISTS (SELECT FROM pg_index WHERE indclass[1] = c.oid)$$,
    'no filter class is missing from the types');

-- As many columns as an index can have, one of them always NULL and one constant.
SELECT format('CREATE TABLE many AS SELECT id, point(id %% 41, id) AS place, NULL::text AS c1, 7 AS c2, %s
               FROM generate_series(1, 2000) id',
              string_agg(format('nullif(abs(hashint4(id * 32 + %1$s)) %% (%1$s * %1$s), 0)::%2$s AS c%1$s',
                                c, (ARRAY['smallint', 'numeric', 'bigint'])[1 + c % 3]), ', ')),
       format('CREATE INDEX ON many USING omnihist (place, c1, c2, %s)', string_agg('c' || c, ', '))
FROM generate_series(3, 31) c \gexec
INSERT INTO many SELECT * FROM many WHERE id % 10 = 0;

SELECT is(oracle(format($$SELECT id, place <-> '(9,310)' FROM many WHERE %s ORDER BY 2$$, condition), 25),
          'agrees', '31 filter columns: ' || left(condition, 40))
FROM unnest(ARRAY[
    'c31 < 100', 'c1 IS NULL AND c2 = 7 AND c30 > 800 AND c3 IS NULL', $$c1 >= ''$$, 'c2 > 7',
    (SELECT string_agg(format('c%s >= %1$s', c), ' AND ') FROM generate_series(3, 31) c)]) condition;

SELECT * FROM finish();
