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

-- Boxes cannot prune noise, so its blocks are large.
CREATE TABLE noise AS
SELECT id, ARRAY(SELECT random() + 0 * id FROM generate_series(1, 64))::real[] AS v, id % 10 AS kind
FROM generate_series(1, 12000) id;
CREATE INDEX noise_idx ON noise USING omnihist (v, kind);
SELECT v AS centre FROM noise WHERE id = 1 \gset

SELECT cmp_ok(max(rows), '>', 256::bigint, 'noise gets large blocks')
FROM (SELECT count(*) AS rows FROM omnihist_rows('noise_idx') GROUP BY block) blocks;
SELECT lives_ok($$SELECT omnihist_verify('noise_idx', check_heap => true)$$, 'which are sound');
SELECT is(oracle(format('SELECT id, v <-> %L FROM noise WHERE %s ORDER BY 2', :'centre', filter), k),
          'agrees', format('%s nearest in noise where %s', k, filter))
FROM unnest(ARRAY['true', 'kind = 3']) filter, unnest(ARRAY[10, 12000]) k;
SELECT is(oracle_rows(format('SELECT id FROM noise WHERE v <-> %L < %s', :'centre', radius)),
          'agrees', 'noise within ' || radius)
FROM unnest(ARRAY[2.7, 9]) radius;

SELECT * FROM finish();
ROLLBACK;
