-- Bad input is refused with its SQLSTATE and cause, wherever it comes in, and nothing is lost.
\ir include/cases.sql
\ir include/oracle.sql
SELECT no_plan();

-- The SQLSTATE, message and hint of a statement.
CREATE FUNCTION refusal(statement text) RETURNS text LANGUAGE plpgsql
SET enable_seqscan = off SET jit = off AS $$
DECLARE
    hint text;
BEGIN
    EXECUTE statement;
    RETURN 'accepted';
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN concat_ws(' ', SQLSTATE, SQLERRM, hint);
END
$$;

-- "types" is a pattern.  A value's good companions are of the shape "clustered" or "uniform".
CREATE TABLE faults (kind text, types text, label text, value text, expected text);
INSERT INTO faults VALUES
    ('vector', '%[]', 'another length', $$'{1,2}'$$, '^22000 .*dimensions'),
    ('vector', '%vec%', 'another length', $$'[1,2]'$$, '^22000 .*dimensions'),
    ('vector', '%[]', 'an empty array', $$'{}'$$, '^22000 .*empty'),
    ('vector', '%[]', 'a matrix', $$array_fill(1, '{3,4}')$$, '^2202E .*one-dimensional'),
    ('vector', '%[]', 'a NULL element', $$array_fill(1, '{11}') || NULL::integer$$, '^22004 .*null'),
    ('vector', '%[]', 'NaN', $$array_fill(1::real, '{11}') || real 'NaN'$$, '^22000 .*NaN'),
    ('vector', '%[]', 'infinity', $$real '-inf' || array_fill(1::real, '{11}')$$, '^22000 .*infinite'),
    ('vector', '%[]', '16,001 dimensions', $$array_fill(1, '{16001}')$$, '^54000 .*limit is 16000'),
    ('earth', '%', 'a latitude beyond 90', 'point(0, -90.000001)', '^22003 latitude'),
    ('earth', '%', 'a NaN latitude', $$point(0, 'NaN')$$, '^22003 latitude'),
    ('earth', '%', 'an infinite longitude', $$point('inf', 0)$$, '^22003 longitude'),
    ('string', '%', 'a value over the limit', $$repeat('x', 1048577)$$, '^54000 .*limit of 1048576'),
    ('hash', 'bytea', 'another length', $$'\x01'$$, '^22000 .*bytes'),
    ('hash', 'bytea', 'an empty hash', $$''$$, '^22000 .*empty'),
    ('hash', 'varbit', 'another length', $$'101'$$, '^22000 .*bit'),
    ('set', '%', 'a NULL element', $$'{1,NULL}'$$, '^22004 .*NULL'),
    ('set', '%', 'a matrix', $$'{{1},{2}}'$$, '^22000 .*multidimensional');

-- The statements that did not fail as expected, and then the oracle's complaint, if any.
CREATE FUNCTION mishandled(class cases, fault faults) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    bad text := format('(%s)::%s', fault.value, class.type);
    build text := format('CREATE INDEX ON items USING omnihist (v %s)', class.opclass);
    statement text;
BEGIN
    FOREACH statement IN ARRAY ARRAY[
        format('INSERT INTO items SELECT id + 100, v FROM items UNION ALL SELECT 0, %s', bad),
        format('UPDATE items SET v = %s WHERE id = 5', bad),
        format('SELECT id FROM items ORDER BY v %s %s LIMIT 1', class.operator, bad),
        format('DROP INDEX items_v_idx; INSERT INTO items VALUES (0, %s); %s', bad, build)]
    LOOP
        RETURN QUERY SELECT format('%s: %s: %s', class.opclass, statement, answer)
                     FROM refusal(statement) answer WHERE answer !~ fault.expected;
    END LOOP;

    RETURN QUERY
    SELECT verdict
    FROM oracle(format('SELECT id, v %s (SELECT v FROM items WHERE id = 1) FROM items ORDER BY 2',
                       class.operator)) verdict
    WHERE verdict <> 'agrees';
END
$$;

CREATE FUNCTION test_class(class cases) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE items AS SELECT id, value::%s AS v FROM case_values(%L, %L, 30, 1);
                    CREATE INDEX ON items USING omnihist (v %2$s)',
                   class.type, class.opclass,
                   CASE class.kind WHEN 'earth' THEN 'uniform' ELSE 'clustered' END);
    RETURN QUERY SELECT is(ARRAY(SELECT mishandled(class, faults)), '{}',
                           format('%s refuses %s', class.opclass, label))
                 FROM faults WHERE kind = class.kind AND class.type LIKE types;
    DROP TABLE items;
END
$$;

SELECT test_class(cases) FROM cases WHERE kind IN (SELECT kind FROM faults);

CREATE TABLE things (id integer, v real[], word text, hash bigint, price numeric, place point, tags json);
CREATE INDEX ON things USING omnihist (v, word);

SELECT matches(refusal(statement), expected, statement) FROM (VALUES
    ('CREATE INDEX ON things USING omnihist (word)', '^42809 first column .*: text_edit_ops'),
    ('CREATE INDEX ON things USING omnihist (hash, id)', '^42809 first column .*: int8_hamming_ops'),
    ('CREATE INDEX ON things USING omnihist (price, v)', '^42809 first column .*numeric has no'),
    ('CREATE INDEX ON things USING omnihist (v, place)', '^42809 column 2 .*filter operator class'),
    ('CREATE INDEX ON things USING omnihist (v, tags)', '^42704 .*no default operator class'),
    ('CREATE UNIQUE INDEX ON things USING omnihist (v)', '^0A000 .*unique'),
    ('CREATE INDEX ON things USING omnihist (v DESC)', '^0A000 .*DESC'),
    ('CREATE INDEX ON things USING omnihist (v) WITH (pivots = 0)', '^22023 .*pivots'),
    ('CREATE INDEX ON things USING omnihist (v) WITH (buckets = 257)', '^22023 .*buckets'),
    ('CREATE INDEX ON things USING omnihist (v) WITH (histogram = wavelet)', '^22023 .*histogram'),
    ('CREATE INDEX ON things USING omnihist (v) WITH (ef_search = 64)', '^22023 unrecognized'),
    ('ALTER INDEX things_v_word_idx SET (pivot_selection = best)', '^22023 .*pivot_selection'),
    ('SET omnihist.kernel = mmx', '^22023 .*"portable"'),
    ($$INSERT INTO things (word) VALUES (repeat('x', 1048577))$$, '^54000 .*limit of 1048576'),
    ($$INSERT INTO things (v) VALUES (NULL), ('{1,2}'), ('{1,2,3}')$$, '^22000 .*3 dimensions.* holds 2')
) mistake (statement, expected);

SELECT * FROM finish();
