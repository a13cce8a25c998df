-- For scripts/test-release: a table and an index for each class, each value of an option, and each
-- filter class of the release that is installed.  Needs oracle.sql.

SELECT 'CREATE EXTENSION omnihist_vector CASCADE' FROM pg_available_extensions WHERE name = 'vector' \gexec

CREATE FUNCTION draw(id integer, n integer) RETURNS integer LANGUAGE sql IMMUTABLE
RETURN (hashint4(id * 100 + n) & 2147483647) % 1000;

CREATE FUNCTION numbers(id integer) RETURNS real[] LANGUAGE sql IMMUTABLE
RETURN ARRAY(SELECT draw(id, n % 3) * (n % 5 - 2) + draw(id, n) / 50 FROM generate_series(1, 48) n);

-- Values as expressions of "id".
CREATE TABLE objects (type regtype, value text);
INSERT INTO objects SELECT to_regtype(type), value FROM (VALUES
    ('real[]', 'numbers(id)'), ('float8[]', '(numbers(id))[:5]::float8[]'),
    ('vector', 'numbers(id)::vector'), ('halfvec', 'numbers(id)::halfvec'),
    ('sparsevec', 'numbers(id)::vector::sparsevec'), ('bit', 'hashint8extended(id, 0)::bit(64)'),
    ('text', 'to_hex(draw(id, 1) * draw(id, 2))'), ('bigint', 'hashint8extended(id, 0)'),
    ('bytea', 'sha224(int4send(id))'), ('integer[]', 'ARRAY[draw(id, 1) % 9, draw(id, 2) % 20, draw(id, 3)]'),
    ('point', 'point(draw(id, 1) * 0.36 - 180, draw(id, 2) * 0.18 - 90)')) known (type, value);

CREATE TYPE colour AS ENUM ('red', 'green', 'blue');

CREATE FUNCTION filter_value(type regtype) RETURNS text LANGUAGE sql
RETURN CASE WHEN type::text ~ '^(date|timestamp)' THEN format($$(date '2020-01-01' + id %% 7)::%s$$, type)
            WHEN type::text ~ '^(time|interval)' THEN format($$(id %% 7 || ':00')::%s$$, type)
            WHEN type = 'anyenum'::regtype THEN '(enum_range(NULL::colour))[1 + id % 3]'
            WHEN type = 'anyarray'::regtype THEN 'ARRAY[id % 7, 9]'
            WHEN type = 'boolean'::regtype THEN 'id % 2 = 0'
            WHEN type = 'uuid'::regtype THEN 'md5((id % 7)::text)::uuid'
            WHEN type = 'inet'::regtype THEN $$('10.0.0.' || id % 7)::inet$$
            WHEN type = 'macaddr'::regtype THEN $$('0:0:0:0:0:' || id % 7)::macaddr$$
            WHEN type::text = 'omnihist_lexemes' THEN '(id % 7)::text::tsvector'
            WHEN type = 'pg_lsn'::regtype THEN $$('0/' || id % 7)::pg_lsn$$
            ELSE format('(id %% 7)::text::%s', type) END;

CREATE TEMPORARY VIEW classes AS
SELECT opcname AS class, opcintype::regtype AS type,
       (SELECT min(oprname::text) FROM pg_amop JOIN pg_operator o ON o.oid = amopopr
        WHERE amopfamily = opcfamily AND amoppurpose = 'o') AS operator
FROM pg_opclass WHERE opcmethod = (SELECT oid FROM pg_am WHERE amname = 'omnihist');

CREATE TABLE samples (
    name text DEFAULT 'sample_' || md5(random()::text), rows integer DEFAULT 3000,
    class text DEFAULT 'float4_l2_ops', operator text DEFAULT '<->', object text DEFAULT 'numbers(id)',
    filter text DEFAULT 'id % 7', options text);

INSERT INTO samples (class, operator, object)
SELECT class, operator, value FROM classes LEFT JOIN objects USING (type) WHERE operator IS NOT NULL;

INSERT INTO samples (rows, filter) SELECT 500, filter_value(type) FROM classes WHERE operator IS NULL;

INSERT INTO samples (options)
SELECT format('%s = %s', option, unnest(string_to_array(choices, ' '))) FROM (VALUES
    ('pivots', '1 64'), ('buckets', '1 256'), ('attribute_buckets', '1 1024'), ('coordinates', '0 48'),
    ('histogram', 'equi_width v_optimal curve_fitting compact_distance'),
    ('attribute_histogram', 'equi_width v_optimal curve_fitting compact_distance'),
    ('pivot_selection', 'hull incremental pca max_variance kmeans random'),
    ('coordinate_bits', '4 8'), ('bounds', 'triangle'), ('layout', 'sorted heap'), ('clusters', '8'),
    ('sketches', 'off'), ('neighbour_pivots', '0 100'),
    ('synopsis', 'distance_exponent normal v_optimal cdh_linear cdh_pair')) options (option, choices);

INSERT INTO samples (options)
SELECT 'layout = grouped' FROM pg_extension WHERE extname = 'omnihist' AND extversion NOT IN ('1.0.0', '1.1.0');

-- Only a large run of embeddings gets cells and stages.
CREATE FUNCTION embedding(id integer) RETURNS real[] LANGUAGE sql IMMUTABLE
RETURN ARRAY(SELECT ((hashint8extended(id * 1000::bigint + n, 7) & 1023) + (hashint4(id % 100 * 1000 + n) & 1023) - 1023)
                    / sqrt(n + 100) FROM generate_series(1, 384) n)::real[];
INSERT INTO samples (rows, class, operator, object) VALUES (18000, 'float4_cosine_ops', '<=>', 'embedding(id)');

-- A smaller run has no nearest-neighbour histogram.
UPDATE samples SET rows = 5000 WHERE options LIKE 'neighbour%';

CREATE FUNCTION new_rows(sample samples, first integer, count integer) RETURNS text LANGUAGE sql
RETURN format('SELECT id, CASE WHEN id %% 97 > 0 THEN %s END AS object, %s AS filter
               FROM generate_series(%s, %s) id', sample.object, sample.filter, first, first + count - 1);

-- Enough to seal a tail.
CREATE PROCEDURE change_samples(turn integer) LANGUAGE plpgsql AS $$
DECLARE
    sample samples;
BEGIN
    FOR sample IN TABLE samples LOOP
        EXECUTE format('INSERT INTO %I %s', sample.name, new_rows(sample, 10000 * (turn + 1), 1100));
        EXECUTE format('DELETE FROM %I WHERE id %% 10 = %s', sample.name, turn);
        COMMIT;
    END LOOP;
END
$$;

CREATE FUNCTION check_samples() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    sample samples;
    distance text;
    verdict text;
BEGIN
    FOR sample IN TABLE samples LOOP
        PERFORM omnihist_verify((sample.name || '_i')::regclass, true);
        distance := format('object %s (SELECT %s FROM abs(77777) id)', sample.operator, sample.object);
        FOREACH verdict IN ARRAY ARRAY[
            oracle(format('SELECT id, %s FROM %I ORDER BY 2', distance, sample.name)),
            oracle(format('SELECT id, %s FROM %I WHERE filter = (SELECT %s FROM abs(3) id) ORDER BY 2',
                          distance, sample.name, sample.filter), 10)]
        LOOP
            ASSERT verdict = 'agrees', format('%s: %s', sample, verdict);
        END LOOP;
    END LOOP;
    RETURN format('%s indexes are sound and exact', (SELECT count(*) FROM samples));
END
$$;

-- Each index gets a run with dead rows.  Its second run and its tail are only in the WAL.
SELECT format('CREATE TABLE %I WITH (autovacuum_enabled = off) AS %s', name, new_rows(samples, 1, rows)),
       format('CREATE INDEX %I ON %I USING omnihist (object %I, filter) %s', name || '_i', name, class,
              'WITH (' || options || ')'),
       format('DELETE FROM %I WHERE id %% 50 = 9', name),
       format('VACUUM %I', name)
FROM samples \gexec
CHECKPOINT;
CALL change_samples(0);
