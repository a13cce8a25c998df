-- Slices of many coordinates are read in stages, and wide vectors get more of them unasked.
BEGIN;
\ir include/oracle.sql
SET jit = off;
SELECT no_plan();
SELECT FROM setseed(0.5);

-- Like a sentence embedding: the variance falls from axis to axis, but slowly.
CREATE FUNCTION draw(dimensions integer) RETURNS real[] LANGUAGE sql VOLATILE
RETURN ARRAY(SELECT (random() - random()) / sqrt(i + 20) FROM generate_series(1, dimensions) i);

CREATE TABLE items AS
SELECT id, draw(520) AS v, id % 3 AS kind, id % 97 AS lot FROM generate_series(1, 900) id;
CREATE TABLE queries AS
SELECT draw(520) AS q FROM generate_series(1, 2)
UNION ALL SELECT v FROM items WHERE id = 7
UNION ALL SELECT array_fill(1e6::real, ARRAY[520]);

CREATE FUNCTION try(class text, operator text, coordinates integer) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    label text := format('%s coordinates under %s', coordinates, operator);
    nearest text := 'SELECT id, v %s %L FROM items WHERE %s ORDER BY 2';
BEGIN
    EXECUTE format('CREATE INDEX tried ON items USING omnihist (v %s, kind, lot)
                    WITH (coordinates = %s, coordinate_bits = 4)', class, coordinates);
    RETURN NEXT lives_ok($q$SELECT omnihist_verify('tried', check_heap => true)$q$, label || ' are sound');
    RETURN NEXT is(ARRAY(SELECT DISTINCT oracle(format(nearest, operator, q, filter), k)
                         FROM queries, unnest(ARRAY['true', 'kind = 1', 'lot = 5']) filter,
                              unnest(ARRAY[5, 100]) k),
                   '{agrees}', label || ' find the nearest');
    DROP INDEX tried;
END
$$;

-- The last stage has one coordinate, a part of a group, or all that it can.
SELECT try('float4_l2_ops', '<->', 129);
SELECT try('float4_l2_ops', '<->', 512);
SELECT try('float4_cosine_ops', '<=>', 211);
SELECT try('float4_ip_ops', '<#>', 256);
SELECT try('float4_l1_ops', '<+>', 200);
SELECT try('float4_l1_ops', '<+>', 512);

-- Under inner product, rows of equal length are pruned as under cosine.
CREATE FUNCTION stretch(v real[], length float8) RETURNS real[] LANGUAGE sql
RETURN ARRAY(SELECT x * length / sqrt(sum(x::float8 * x) OVER ()) FROM unnest(v) x);

CREATE FUNCTION try_lengths(dimensions integer, length float8) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    label text := format('%s dimensions at length %s', dimensions, length);
    q real[];
BEGIN
    CREATE TABLE round AS
    SELECT id, stretch(draw(dimensions), length * (1 + random() / 100)) AS v FROM generate_series(1, 3200) id;
    CREATE INDEX round_idx ON round USING omnihist (v float4_ip_ops) WITH (coordinates = 64);
    SELECT stretch(v, 3) INTO q FROM round WHERE id = 1;
    RETURN NEXT is(oracle(format('SELECT id, v <#> %L FROM round ORDER BY 2', q), 1), 'agrees', label || ' are exact');
    RETURN QUERY SELECT cmp_ok(distances_computed, '<', 600::bigint, 'and are pruned') FROM omnihist_last_scan();
    RETURN NEXT is(ARRAY(SELECT DISTINCT oracle(format('SELECT id, v <#> %L FROM round ORDER BY 2', draw(dimensions)), k)
                         FROM unnest(ARRAY[1, 10, 100, 3200]) k),
                   '{agrees}', 'also for other queries');
    RETURN NEXT lives_ok($q$SELECT omnihist_verify('round_idx', check_heap => true)$q$, 'and are sound');

    UPDATE round SET v = stretch(v, length * 1.5) WHERE id = 77;
    UPDATE round SET v = stretch(v, length * 1.02) WHERE id IN (700, 1400);
    UPDATE round SET v = stretch(v, length * (id % 3) / 3) WHERE id % 500 = 1;
    CREATE TABLE uneven AS TABLE round;
    CREATE INDEX ON uneven USING omnihist (v float4_ip_ops) WITH (coordinates = 64);
    RETURN NEXT is(ARRAY(SELECT DISTINCT oracle(format('SELECT id, v <#> %L FROM uneven ORDER BY 2', v), k)
                         FROM uneven, unnest(ARRAY[3, 3000]) k WHERE id IN (77, 700, 701, 1001)),
                   '{agrees}', 'a few longer and shorter rows are found');
    DROP TABLE round, uneven;
END
$$;

SELECT try_lengths(12, 1e-20);
SELECT try_lengths(100, 1);
SELECT try_lengths(50, 1e15);

CREATE TABLE many AS SELECT id, draw(280) AS v, id % 200 AS lot FROM generate_series(1, 17000) id;
CREATE INDEX many_idx ON many USING omnihist (v float4_cosine_ops, lot);
SELECT is(coordinates, 256, 'wide vectors get more coordinates unasked') FROM omnihist_info('many_idx');

ALTER INDEX many_idx SET (coordinates = 280, coordinate_bits = 4);
REINDEX INDEX many_idx;
SELECT draw(280) AS q \gset
SELECT is(oracle(format('SELECT id, v <=> %L FROM many ORDER BY 2', :'q'), 10), 'agrees', 'slices in many blocks are exact');

-- Single queries range from 7,000 to 12,500 rows, with the luck of their draw.  So we take a mean.
CREATE FUNCTION ruled_out(q real[]) RETURNS bigint LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
    PERFORM FROM many ORDER BY v <=> q LIMIT 10;
    RETURN rows_pruned_by_coordinates FROM omnihist_last_scan();
END
$$;
SELECT cmp_ok(avg(ruled_out(draw(280))), '>', 10000.0, 'and rule out most rows') FROM generate_series(1, 100);
SELECT is(oracle_rows(format('SELECT id FROM many WHERE v <=> %L < 0.85', :'q')), 'agrees',
          'also within a radius');
SELECT is(oracle(format('SELECT id, v <=> %L FROM many WHERE lot = 3 ORDER BY 2', :'q'), 10), 'agrees',
          'a filter leaves scattered rows');
SELECT is(rows_pruned_by_coordinates, 0::bigint, 'whose tiles are not read') FROM omnihist_last_scan();

SELECT * FROM finish();
ROLLBACK;
