-- A table with an index in every space, for the tests that move a database somewhere else.
-- Each index has a run and a tail.  The rows and their places are the same on every machine.

CREATE TABLE things (
    id integer PRIMARY KEY, kind text, year integer,
    wide real[], narrow double precision[], word text, hash bigint, digest bytea, tags integer[],
    place point, level integer
) WITH (autovacuum_enabled = off);

CREATE FUNCTION level_distance(a integer, b integer) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT AS 'BEGIN RETURN abs(a - b); END';
CREATE OPERATOR <!> (LEFTARG = integer, RIGHTARG = integer, FUNCTION = level_distance);
CREATE OPERATOR CLASS level_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!> FOR ORDER BY float_ops, FUNCTION 1 level_distance(integer, integer);

-- From 0 to 999.
CREATE FUNCTION draw(id integer, n integer) RETURNS integer LANGUAGE sql IMMUTABLE
RETURN (hashint4(id * 100 + n) & 2147483647) % 1000;

CREATE FUNCTION thing(id integer) RETURNS things LANGUAGE sql IMMUTABLE
RETURN ROW(
    id, 'kind ' || id % 4, 1900 + id % 100,
    CASE WHEN id % 97 > 0 THEN
        ARRAY(SELECT draw(id, n % 3) * (n % 5 - 2) + draw(id, n) / 50 FROM generate_series(1, 80) n)
    END,
    ARRAY[draw(id, 1), draw(id, 2), draw(id, 3)],
    to_hex(draw(id, 1) * draw(id, 2)), hashint8extended(id, 0),
    int8send(hashint8extended(id, 1)) || int8send(hashint8extended(id, 2)),
    ARRAY[draw(id, 1) % 9, draw(id, 2) % 20, draw(id, 3) % 50],
    point(draw(id, 1) * 0.36 - 180, draw(id, 2) * 0.18 - 90), draw(id, 4))::things;

CREATE FUNCTION add_things(first integer, last integer) RETURNS void LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO things SELECT t.* FROM generate_series(first, last) id, thing(id) t;
END;

CREATE TABLE spaces (class text PRIMARY KEY, object text, operator text);
INSERT INTO spaces VALUES
    ('float4_l2_ops', 'wide', '<->'), ('float4_l1_ops', 'wide', '<+>'),
    ('float4_cosine_ops', 'wide', '<=>'), ('float8_linf_ops', 'narrow', '<^>'),
    ('float8_ip_ops', 'narrow', '<#>'), ('text_edit_ops', 'word', '<~>'),
    ('int8_hamming_ops', 'hash', '<~>'), ('bytea_hamming_ops', 'digest', '<~>'),
    ('int4_jaccard_ops', 'tags', '<%>'), ('point_l2_ops', 'place', '<->'),
    ('point_earth_ops', 'place', '<@@>'), ('level_ops', 'level', '<!>');

SELECT add_things(1, 600);

-- So few rows would not get every form of coordinates unasked.
SELECT format('CREATE INDEX %I ON things USING omnihist (%I %I, kind, year) %s',
              'by_' || class, object, class,
              CASE class WHEN 'float4_l1_ops' THEN 'WITH (coordinates = 48)'
                         WHEN 'float4_cosine_ops' THEN 'WITH (coordinate_bits = 4)'
                         WHEN 'text_edit_ops' THEN 'WITH (coordinate_bits = 4)' END)
FROM spaces \gexec

CREATE FUNCTION facts(id integer) RETURNS jsonb LANGUAGE sql IMMUTABLE
RETURN CASE WHEN id % 50 = 0 THEN ('[{"n": ' || draw(id, 5) || '}]')::jsonb ELSE
    ('{"n": ' || CASE id % 9 WHEN 0 THEN '"' || draw(id, 5) || '"' WHEN 1 THEN '7.' || repeat('1', 70) WHEN 2 THEN 'null'
                            ELSE draw(id, 5) - 300 || '.' || id % 4 END ||
     ', "a": ' || CASE id % 5 WHEN 0 THEN '[{"b": 3}, {"b": 30}]' ELSE '{"b": ' || id % 40 || '}' END || '}')::jsonb END;
CREATE INDEX by_facts ON things USING omnihist (narrow float8_l2_ops, facts(id));

SELECT add_things(601, 630);
