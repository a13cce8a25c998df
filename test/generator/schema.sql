-- What the tables of schema.py have in common. The database is hardened: of omnihist's functions,
-- the role gen_frugal may call only the distances, which its queries name.
ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
CREATE EXTENSION omnihist;
DO $$
DECLARE
    name text;
BEGIN
    ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO PUBLIC;
    IF EXISTS (SELECT FROM pg_available_extensions e WHERE e.name = 'vector') THEN
        CREATE EXTENSION vector;
        ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
        CREATE EXTENSION omnihist_vector;
        ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO PUBLIC;
    END IF;
    FOREACH name IN ARRAY '{trusted, frugal, reader, tenant, in, exists, array, not_in, teams, either, near}'::text[]
    LOOP
        IF to_regrole('gen_' || name) IS NULL THEN
            EXECUTE format('CREATE ROLE gen_%s', name);
        END IF;
        IF name NOT IN ('trusted', 'frugal') THEN
            EXECUTE format('GRANT gen_trusted TO gen_%s', name);
        END IF;
    END LOOP;
    FOR name IN SELECT oid::regprocedure FROM pg_proc
                WHERE pronamespace = 'public'::regnamespace AND proname ~ '(_distance|inner_product)$' LOOP
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', name);
    END LOOP;
END $$;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public TO gen_trusted;
GRANT CREATE ON SCHEMA public TO PUBLIC;

-- A number from 0 to 1 that depends only on its arguments and the seed.
CREATE FUNCTION noise(n bigint, salt bigint) RETURNS float8 LANGUAGE sql IMMUTABLE
    RETURN (hashint8extended(n * 1000 + salt, :seed) & 65535) / 65536::float8;
CREATE FUNCTION pick(n bigint, salt bigint, choices integer) RETURNS integer LANGUAGE sql IMMUTABLE
    RETURN floor(noise(n, salt) * choices);
CREATE FUNCTION cloud(n bigint, dimensions integer) RETURNS real[] LANGUAGE sql IMMUTABLE
    RETURN ARRAY(SELECT round((noise(n, 100 + j) - 0.5) * 20000 / (20 + j)) / 1000
                 FROM generate_series(1, dimensions) j);
-- Overlapping clusters, in which a search gains by giving up some recall.
CREATE FUNCTION topics(n bigint, dimensions integer) RETURNS real[] LANGUAGE sql IMMUTABLE
    RETURN ARRAY(SELECT (pick(n % 40, 300 + j, 100) + pick(n, 100 + j, 180) - 140) / 100::float8
                 FROM generate_series(1, dimensions) j);

CREATE TYPE answer AS (id bigint, d float8);
CREATE FUNCTION stable(anyelement) RETURNS anyelement LANGUAGE plpgsql STABLE PARALLEL SAFE
    AS 'BEGIN RETURN $1; END';
CREATE FUNCTION volatile(anyelement) RETURNS anyelement LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
CREATE FUNCTION setting(name text) RETURNS integer LANGUAGE sql STABLE PARALLEL SAFE
    RETURN current_setting('app.' || name)::integer;

-- Indexes call this function, and no role may.
CREATE FUNCTION initial(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN left($1, 1); END';
REVOKE EXECUTE ON FUNCTION initial FROM PUBLIC;

-- Every policy and every barrier view hides the documents whose number ends in 8 or 9. The
-- functions below tell of such a row by a warning, which no caller can catch.
CREATE FUNCTION peek(doc integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE STRICT COST 0.001 AS $$
BEGIN
    IF doc % 10 >= 8 THEN
        RAISE WARNING 'peek() saw a hidden row';
    END IF;
    RETURN doc;
END $$;

-- Metrics of a user. The value of a hidden row is the only kind that is not a whole number.
-- The policy of gen_near itself measures hidden rows.
CREATE FUNCTION leaky_gap(a float8, b float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    IF (a <> floor(a) OR b <> floor(b)) AND
       current_user NOT IN (session_user, 'gen_reader', 'gen_frugal', 'gen_near') THEN
        RAISE WARNING 'leaky_gap() saw a hidden row';
    END IF;
    RETURN abs(a - b);
END $$;
CREATE FUNCTION gap(float8, float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT LEAKPROOF
    AS 'BEGIN RETURN abs($1 - $2); END';
CREATE FUNCTION mismatches(a anyarray, b anyarray) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
    AS 'BEGIN RETURN (a[1] <> b[1])::integer + (a[2] <> b[2])::integer + (a[3] <> b[3])::integer; END';
CREATE OPERATOR <!> (LEFTARG = float8, RIGHTARG = float8, FUNCTION = leaky_gap, COMMUTATOR = <!>);
CREATE OPERATOR <-> (LEFTARG = float8, RIGHTARG = float8, FUNCTION = gap);
CREATE OPERATOR <!> (LEFTARG = anyarray, RIGHTARG = anyarray, FUNCTION = mismatches, COMMUTATOR = <!>);
CREATE OPERATOR CLASS leaky_gap_ops FOR TYPE float8 USING omnihist AS
    OPERATOR 1 <!> (float8, float8) FOR ORDER BY float_ops, FUNCTION 1 leaky_gap(float8, float8);
CREATE OPERATOR CLASS gap_ops FOR TYPE float8 USING omnihist AS
    OPERATOR 1 <-> (float8, float8) FOR ORDER BY float_ops, FUNCTION 1 gap(float8, float8);
CREATE OPERATOR CLASS mismatches_ops FOR TYPE anyarray USING omnihist AS
    OPERATOR 1 <!> (anyarray, anyarray) FOR ORDER BY float_ops, FUNCTION 1 mismatches(anyarray, anyarray);

-- On a server without ICU, the forms that name its collations get bytewise ones in their place.
DO $$
BEGIN
    CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
EXCEPTION WHEN feature_not_supported THEN
    CREATE COLLATION caseless FROM "C";
    CREATE COLLATION "und-x-icu" FROM "C";
END
$$;

-- The columns that every table has beside its value. Under "n" the metadata always has a number or
-- nothing, and under "mixed" anything.
CREATE FUNCTION attributes(i integer, OUT doc integer, OUT tenant integer, OUT label text, OUT tags text[],
                           OUT meta jsonb, OUT words tsvector, OUT pop float8, OUT price numeric,
                           OUT created timestamptz, OUT flag boolean, OUT note text, OUT secret text)
RETURNS SETOF record LANGUAGE sql STABLE AS $$
SELECT doc, doc % 10, (ARRAY['a', 'A', 'b', 'B', 'é', 'ab', 'a ', ''])[1 + pick(i, 2, 9)],
       CASE pick(i, 3, 20) WHEN 0 THEN NULL WHEN 1 THEN '{}' WHEN 2 THEN '{t1,NULL}'
            ELSE ARRAY['t' || pick(i, 4, 4), 't' || pick(i, 5, 30)] END,
       CASE pick(i, 6, 40) WHEN 0 THEN NULL WHEN 1 THEN '{}' WHEN 2 THEN '[{"n": 5}, "lang"]' WHEN 3 THEN '7'
            WHEN 4 THEN '{"n": null, "lang": null, "a": [{"b": 1}, {"b": 2}]}'
            ELSE jsonb_build_object(
                'n', pick(i, 7, 100), 'lang', (ARRAY['de', 'en', 'en', 'fr'])[1 + pick(i, 8, 4)], 'doc', doc,
                'a', jsonb_build_object('b', pick(i, 9, 5), 'c', jsonb_build_array(pick(i, 10, 3), 'x')),
                'mixed', '[1, 1.0, 5, 50.5, -3, 1e30, "1", "5", " 7", "abc", "NaN", "", true, null, [1, 60], [], [[5]],
                           {"b": 1}]'::jsonb -> pick(i, 11, 18)) - CASE pick(i, 12, 9) WHEN 0 THEN 'mixed' ELSE '' END
       END,
       CASE pick(i, 13, 30) WHEN 0 THEN NULL WHEN 1 THEN ''
            ELSE format('w%s:1A w%s:2 x%s:3', pick(i, 14, 3), pick(i, 15, 12), pick(i, 16, 90))::tsvector END,
       CASE WHEN pick(i, 17, 50) > 0 THEN noise(i, 18) END,
       CASE pick(i, 19, 90) WHEN 0 THEN NULL WHEN 1 THEN 'NaN' ELSE pick(i, 20, 400) / 4.0 END,
       timestamptz '2001-01-01 UTC' - pick(i, 21, 9000) * interval '1 hour',
       (ARRAY[true, false, false])[1 + pick(i, 22, 4)], 'n' || pick(i, 23, 100), chr(97 + pick(i, 24, 5))
FROM (SELECT CASE WHEN pick(i, 0, 60) > 0 THEN pick(i / 3, 1, 200) END) d (doc)
$$;

-- The tables that keys come from. Documents from 200 up have no rows, and are those of owner 20.
CREATE TABLE documents AS
SELECT n AS id, n::bigint AS big, n::smallint AS small, n + pick(n, 30, 2) / 2.0 AS exact, n::float8 AS inexact,
       n::text AS name, CASE WHEN n < 200 THEN pick(n, 31, 12) ELSE 20 END AS owner, pick(n, 32, 25) AS team,
       pick(n, 33, 40) = 0 AS rare, noise(n, 34) AS boost
FROM generate_series(0, 219) n;
ALTER TABLE documents ADD PRIMARY KEY (id);

-- Reader 0 has no permission and reader 4 nearly all. Reader 2 has some twice, and reader 3 has a NULL.
CREATE TABLE permissions AS
SELECT reader, id AS doc FROM documents, (VALUES (1, 0.01), (2, 0.1), (2, 0.05), (3, 0.3), (4, 0.95)) s (reader, share)
WHERE noise(id, 40 + reader) < share AND id % 10 < 8
UNION ALL VALUES (3, NULL::integer);
CREATE INDEX ON permissions (reader, doc);
CREATE TABLE members AS
SELECT reader, team FROM generate_series(1, 4) reader, generate_series(0, 24) team
WHERE pick(team, 50 + reader, 20) < reader * reader;
CREATE TABLE banned AS SELECT id AS doc FROM documents WHERE id % 10 >= 8 OR rare;
CREATE TABLE labels AS
SELECT n, name, name::varchar(5) AS short, name::char(3) AS padded, name COLLATE "C" AS bytewise,
       name COLLATE caseless AS caseless
FROM unnest('{a, B, é, "a ", zz, NULL}'::text[]) WITH ORDINALITY l (name, n);
CREATE TABLE guarded_documents AS TABLE documents;
ALTER TABLE guarded_documents ENABLE ROW LEVEL SECURITY;
CREATE POLICY shown ON guarded_documents USING (id % 10 < 8);
CREATE VIEW my_documents WITH (security_barrier) AS SELECT doc FROM permissions WHERE reader = setting('reader');

CREATE TABLE targets (id integer, nearest bigint) PARTITION BY HASH (id);
CREATE TABLE targets_0 PARTITION OF targets FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE targets_1 PARTITION OF targets FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO targets SELECT generate_series(1, 5);

GRANT ALL ON ALL TABLES IN SCHEMA public TO PUBLIC;
ANALYZE documents, permissions, members, banned, labels, guarded_documents, targets;
