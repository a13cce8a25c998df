-- Each form in which a run can keep coordinates prunes, and is exact.
BEGIN;
\ir include/oracle.sql
SELECT no_plan();
SELECT FROM setseed(0.25);

CREATE TABLE items (id serial, v real[], kind integer);
CREATE TABLE centres AS
SELECT kind, array_agg(random()) AS centre
FROM generate_series(0, 9) kind, generate_series(1, 64) GROUP BY kind ORDER BY kind;
INSERT INTO items (v, kind)
SELECT ARRAY(SELECT x + random() / 3 + 0 * i FROM unnest(centre) x), kind
FROM centres, generate_series(1, 450) i;

CREATE TABLE outcomes (label text, verdict text, by_buckets bigint, measured bigint);

CREATE PROCEDURE try(label text, class text, operator text, options text) LANGUAGE plpgsql AS $$
DECLARE
    query text;
    verdict text;
BEGIN
    EXECUTE format('CREATE INDEX tried ON items USING omnihist (v %s, kind) WITH (%s)', class, options);
    PERFORM omnihist_verify('tried', check_heap => true);
    FOR query IN
        SELECT format('SELECT id, v %s %L FROM items WHERE %s ORDER BY 2', operator, v, filter)
        FROM items, unnest(ARRAY['true', 'kind = ' || kind]) filter WHERE id % 900 = 1
    LOOP
        verdict := oracle(query, 10);
        INSERT INTO outcomes
        SELECT label, verdict, rows_pruned_by_buckets + rows_pruned_by_attribute_histograms, distances_computed
        FROM omnihist_last_scan();
        INSERT INTO outcomes VALUES (label, oracle(query, 700));
    END LOOP;
    DROP INDEX tried;
END
$$;

CALL try('landmarks', 'float4_l1_ops', '<+>', 'coordinates = 64, coordinate_bits = 8');
CALL try('landmarks and slices', 'float4_l1_ops', '<+>', 'coordinates = 61, coordinate_bits = 4');
CALL try('slices', 'float4_l2_ops', '<->', 'coordinates = 64, coordinate_bits = 4');
CALL try('slices of products', 'float4_ip_ops', '<#>', 'coordinates = 66, coordinate_bits = 4');

SELECT is(array_agg(DISTINCT verdict), '{agrees}', label || ' are exact')
FROM outcomes GROUP BY label ORDER BY label;

-- A cluster has a tenth of the 4,500 rows.  Products are too alike here for four bits to tell apart.
DELETE FROM outcomes WHERE label = 'slices of products';
SELECT cmp_ok(avg(by_buckets), '>', 3000.0, label || ' come with boxes that prune')
FROM outcomes GROUP BY label ORDER BY label;
SELECT cmp_ok(avg(measured), '<', 450.0, label || ' leave few rows to measure')
FROM outcomes GROUP BY label ORDER BY label;

-- Boxes cannot prune noise, so its blocks are large, and with enough rows it gets slices unasked.
CREATE FUNCTION try_noise(size integer, dimensions integer, bits integer, near float8)
RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    centre real[];
BEGIN
    CREATE TABLE noise AS
    SELECT id, ARRAY(SELECT random() + 0 * id FROM generate_series(1, dimensions))::real[] AS v,
           id % 10 AS kind
    FROM generate_series(1, size) id;
    CREATE INDEX noise_idx ON noise USING omnihist (v, kind);
    SELECT v INTO centre FROM noise WHERE id = 1;

    RETURN QUERY
    SELECT cmp_ok(max(rows), '>', 256::bigint, size || ' rows of noise get large blocks')
    FROM (SELECT count(*) AS rows FROM omnihist_rows('noise_idx') GROUP BY block) blocks;
    RETURN QUERY
    SELECT is(coordinate_bits, bits, bits || ' bits a coordinate') FROM omnihist_info('noise_idx');
    RETURN NEXT lives_ok($q$SELECT omnihist_verify('noise_idx', check_heap => true)$q$, 'are sound');
    RETURN QUERY
    SELECT is(oracle(format('SELECT id, v <-> %L FROM noise WHERE %s ORDER BY 2', centre, filter), k),
              'agrees', format('%s nearest in noise where %s', k, filter))
    FROM unnest(ARRAY['true', 'kind = 3']) filter, unnest(ARRAY[10, size]) k;
    RETURN QUERY
    SELECT is(oracle_rows(format('SELECT id FROM noise WHERE v <-> %L < %s', centre, radius)),
              'agrees', 'noise within ' || radius)
    FROM unnest(ARRAY[near, 9]) radius;
    DROP TABLE noise;
END
$$;

SELECT try_noise(size => 12000, dimensions => 64, bits => 8, near => 2.7);
SELECT try_noise(size => 80000, dimensions => 48, bits => 4, near => 2.3);

-- Sketches cannot tell near-duplicates apart, and whole vectors can.
CREATE TABLE twins AS
SELECT id, ARRAY(SELECT x + random() / 1e4 + 0 * id FROM unnest(centre) x)::real[] AS v
FROM centres, generate_series(kind * 300 + 1, kind * 300 + 300) id;
SELECT format('SELECT id, v <-> %L FROM twins ORDER BY 2', v) AS query FROM twins WHERE id = 1 \gset

CREATE INDEX twins_idx ON twins USING omnihist (v);
SELECT is(oracle(:'query', 10), 'agrees', 'near-duplicates are ordered exactly');
SELECT cmp_ok(rows_rechecked, '>=', 300::bigint, 'by the table') FROM omnihist_last_scan();
ALTER INDEX twins_idx SET (sketches = off);
REINDEX INDEX twins_idx;
SELECT is(oracle(:'query', 10), 'agrees', 'and without sketches');
SELECT is(rows_rechecked, 0::bigint, 'by the index alone') FROM omnihist_last_scan();

-- A build of enough rows sees that for itself.
CREATE TABLE families AS
SELECT id, ARRAY(SELECT sin(id % 10 * n) + random() / 100 FROM generate_series(1, 48) n)::real[] AS v
FROM generate_series(1, 20000) id;
SELECT format('SELECT id, v <-> %L FROM families ORDER BY 2', v) AS query FROM families WHERE id = 1 \gset

CREATE INDEX families_idx ON families USING omnihist (v);
SELECT ok(NOT sketches, 'large families of near-copies are kept whole') FROM omnihist_info('families_idx');
INSERT INTO families SELECT -id, v FROM families WHERE id <= 100;
SELECT is(oracle(:'query', 30), 'agrees', 'and ordered exactly');
SELECT is(rows_rechecked, 0::bigint, 'by the index alone') FROM omnihist_last_scan();
SELECT lives_ok($$SELECT omnihist_verify('families_idx', true)$$, 'which agrees with the table');

ALTER INDEX families_idx SET (sketches = true);
REINDEX INDEX families_idx;
SELECT ok(sketches, 'unless sketches are asked for') FROM omnihist_info('families_idx');

CREATE INDEX strangers_idx ON families USING omnihist ((v[:45] || ARRAY[sin(id), sin(2 * id + 1), cos(id * id)]::real[]));
SELECT ok(sketches, 'rows that sketches tell apart get them') FROM omnihist_info('strangers_idx');

SELECT * FROM finish();
ROLLBACK;
