-- The operator classes under test, and seeded data for each.
--
--   cases        a row for each object class: opclass, type, operator, kind
--   shapes       the data sets of each kind; join the two USING (kind)
--   case_values(opclass, shape, count, seed)
--                rows of (id, value), the value being a literal of the class's
--                type.  Another seed gives queries from the same distribution.
--
-- pgvector's classes are included where it is installed.

SET client_min_messages = warning;

-- A user's metric that rounds in single precision, on a type passed by reference.
CREATE FUNCTION canberra(a real[], b real[]) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    total real := 0;
BEGIN
    FOR i IN 1 .. cardinality(a) LOOP
        IF a[i] <> b[i] THEN
            total := total + abs(a[i] - b[i]) / (abs(a[i]) + abs(b[i]));
        END IF;
    END LOOP;
    RETURN total;
END
$$;
CREATE OPERATOR <!> (LEFTARG = real[], RIGHTARG = real[], FUNCTION = canberra, COMMUTATOR = <!>);
CREATE OPERATOR CLASS canberra_ops FOR TYPE real[] USING omnihist AS
    OPERATOR 1 <!> (real[], real[]) FOR ORDER BY float_ops,
    FUNCTION 1 canberra(real[], real[]);

-- And one on a type passed by value: the way round a clock of 10,000 ticks.
CREATE FUNCTION clock_distance(a integer, b integer) RETURNS double precision
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN least(abs(a - b), 10000 - abs(a - b));
CREATE OPERATOR <!> (
    LEFTARG = integer, RIGHTARG = integer, FUNCTION = clock_distance, COMMUTATOR = <!>);
CREATE OPERATOR CLASS clock_ops FOR TYPE integer USING omnihist AS
    OPERATOR 1 <!> (integer, integer) FOR ORDER BY float_ops,
    FUNCTION 1 clock_distance(integer, integer);

DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_available_extensions WHERE name = 'vector') THEN
        CREATE EXTENSION IF NOT EXISTS omnihist_vector CASCADE;
    END IF;
END
$$;
SELECT diag('SKIP pgvector is not installed') WHERE to_regtype('vector') IS NULL;

CREATE TABLE cases (opclass text PRIMARY KEY, type text, operator text, kind text);
INSERT INTO cases VALUES
    ('float4_l2_ops',      'real[]',             '<->',  'vector'),
    ('float4_l1_ops',      'real[]',             '<+>',  'vector'),
    ('float4_linf_ops',    'real[]',             '<^>',  'vector'),
    ('float4_cosine_ops',  'real[]',             '<=>',  'vector'),
    ('float4_ip_ops',      'real[]',             '<#>',  'vector'),
    ('float8_l2_ops',      'double precision[]', '<->',  'vector'),
    ('float8_l1_ops',      'double precision[]', '<+>',  'vector'),
    ('float8_linf_ops',    'double precision[]', '<^>',  'vector'),
    ('float8_cosine_ops',  'double precision[]', '<=>',  'vector'),
    ('float8_ip_ops',      'double precision[]', '<#>',  'vector'),
    ('point_l2_ops',       'point',              '<->',  'plane'),
    ('point_earth_ops',    'point',              '<@@>', 'earth'),
    ('text_edit_ops',      'text',               '<~>',  'string'),
    ('int8_hamming_ops',   'bigint',             '<~>',  'word'),
    ('bytea_hamming_ops',  'bytea',              '<~>',  'hash'),
    ('int4_jaccard_ops',   'integer[]',          '<%>',  'set'),
    ('canberra_ops',       'real[]',             '<!>',  'profile'),
    ('clock_ops',          'integer',            '<!>',  'clock'),
    ('vector_l2_ops',      'vector',             '<->',  'vector'),
    ('vector_l1_ops',      'vector',             '<+>',  'vector'),
    ('vector_cosine_ops',  'vector',             '<=>',  'vector'),
    ('vector_ip_ops',      'vector',             '<#>',  'vector'),
    ('halfvec_l2_ops',     'halfvec',            '<->',  'vector'),
    ('halfvec_l1_ops',     'halfvec',            '<+>',  'vector'),
    ('halfvec_cosine_ops', 'halfvec',            '<=>',  'vector'),
    ('halfvec_ip_ops',     'halfvec',            '<#>',  'vector'),
    ('sparsevec_l2_ops',   'sparsevec',          '<->',  'sparse'),
    ('sparsevec_l1_ops',   'sparsevec',          '<+>',  'sparse'),
    ('sparsevec_cosine_ops', 'sparsevec',        '<=>',  'sparse'),
    ('sparsevec_ip_ops',   'sparsevec',          '<#>',  'sparse'),
    ('bit_hamming_ops',    'varbit',             '<~>',  'hash'),
    ('bit_jaccard_ops',    'varbit',             '<%>',  'hash');
DELETE FROM cases WHERE type ~ 'vec|varbit' AND to_regtype('vector') IS NULL;

-- "size" is in dimensions, or the most characters, bytes or elements.  Vectors of more than 40
-- dimensions are sketched.
CREATE TABLE shapes (kind text, shape text, size integer, PRIMARY KEY (kind, shape));
INSERT INTO shapes VALUES
    ('vector', 'clustered', 12),
    ('vector', 'wide', 70),
    ('vector', 'scalar', 1),
    ('vector', 'grid', 5),        -- whole numbers, so many ties
    ('vector', 'repeated', 6),    -- one value, but for every 50th row
    ('vector', 'far', 41),        -- a million from the origin
    ('vector', 'tiny', 41),       -- 1e-20
    ('vector', 'huge', 41),       -- 1e18
    ('vector', 'collinear', 9),
    ('vector', 'outlier', 7),     -- row 3 is far from all others
    ('vector', 'zeros', 41),      -- every fifth row
    ('sparse', 'clustered', 12), ('sparse', 'grid', 4), ('sparse', 'repeated', 6), ('sparse', 'zeros', 4),
    ('sparse', 'extreme', 5),     -- rows of any size from 1e-40 to 1e37
    ('plane', 'clustered', 2), ('plane', 'grid', 2), ('plane', 'repeated', 2), ('plane', 'far', 2),
    ('plane', 'tiny', 2), ('plane', 'huge', 2), ('plane', 'collinear', 2), ('plane', 'outlier', 2),
    ('earth', 'uniform', 2), ('earth', 'town', 2), ('earth', 'poles', 2),
    ('earth', 'meridian', 2), ('earth', 'antipodes', 2), ('earth', 'grid', 2),
    ('string', 'clustered', 12), ('string', 'repeated', 8), ('string', 'zeros', 3),
    ('string', 'foreign', 12),    -- characters of one to four bytes, in a UTF-8 database
    ('string', 'wide', 150),
    ('word', 'uniform', 8), ('word', 'clustered', 8), ('word', 'repeated', 8), ('word', 'zeros', 8),
    ('hash', 'uniform', 3), ('hash', 'clustered', 32), ('hash', 'wide', 136),
    ('hash', 'repeated', 8), ('hash', 'zeros', 9),
    ('set', 'clustered', 12), ('set', 'wide', 150), ('set', 'repeated', 6), ('set', 'zeros', 4),
    ('profile', 'clustered', 4), ('profile', 'collinear', 3), ('profile', 'zeros', 3),
    ('clock', 'uniform', 1), ('clock', 'repeated', 1);

-- From 0 up to 1.  A hash gives the same data whatever the plan or the version.
CREATE FUNCTION noise(seed bigint, i integer) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (hashint8extended(seed * 4099 + i, seed) & 1099511627775) / 1099511627776::float8;

-- Each generator draws value number "r", which is near value number "centre".
CREATE FUNCTION draw_coordinates(shape text, size integer, half boolean, r bigint, centre bigint)
RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    origin float8 := CASE WHEN shape <> 'far' THEN 0 WHEN half THEN 1e3 ELSE 1e6 END;
    scale float8 := CASE shape
        WHEN 'tiny' THEN CASE WHEN half THEN 1e-6 ELSE 1e-20 END
        WHEN 'huge' THEN CASE WHEN half THEN 5e4 ELSE 1e18 END
        WHEN 'stray' THEN CASE WHEN half THEN 5e4 ELSE 1e9 END
        WHEN 'zero' THEN 0
        ELSE 1 END;
    coordinates float8[];
BEGIN
    FOR i IN 1 .. size LOOP
        coordinates[i] := origin + scale * CASE shape
            WHEN 'grid' THEN floor(noise(r, i) * 5) - 2
            WHEN 'collinear' THEN noise(r, 0) * i
            ELSE noise(centre, i) - 0.6 + noise(r, i) / 5 END;
    END LOOP;
    RETURN array_to_string(coordinates, ',');
END
$$;

CREATE FUNCTION draw_place(shape text, r bigint) RETURNS point LANGUAGE sql IMMUTABLE
RETURN CASE shape
    WHEN 'uniform' THEN point(noise(r, 1) * 360 - 180, asind(noise(r, 2) * 2 - 1))
    WHEN 'town' THEN point(-47.89 + noise(r, 1) / 1e4, -22.01 + noise(r, 2) / 1e4)
    WHEN 'poles' THEN point(noise(r, 1) * 360 - 180,
                            sign(noise(r, 3) - 0.5) * least(90, 89.99 + noise(r, 2) / 80))
    WHEN 'meridian' THEN point(sign(noise(r, 3) - 0.5) * least(180, 179.9 + noise(r, 1) / 8),
                               noise(r, 2) - 17)
    WHEN 'antipodes' THEN point(noise(r, 1) / 1e6, noise(r, 2) / 1e6) +
                          CASE WHEN noise(r, 3) < 0.5 THEN point(30, 40) ELSE point(-150, -40) END
    WHEN 'grid' THEN point(floor(noise(r, 1) * 25) * 15 - 180, floor(noise(r, 2) * 13) * 15 - 90)
END;

-- Numbers below "range": the centre's, with some changed and, if "ragged", some left out.
CREATE FUNCTION draw_symbols(shape text, size integer, range integer, ragged boolean, r bigint,
                             centre bigint)
RETURNS integer[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    symbols integer[] := '{}';
    chance float8;
BEGIN
    IF shape = 'zero' THEN
        RETURN array_fill(0, ARRAY[CASE WHEN ragged THEN 0 ELSE size END]);
    END IF;
    FOR i IN 1 .. CASE WHEN ragged THEN ceil(size * (1 + 3 * noise(centre, 0)) / 4) ELSE size END
    LOOP
        chance := noise(r, -i);
        CONTINUE WHEN ragged AND chance > 0.9;
        symbols := symbols || floor(range * noise(
            CASE WHEN shape = 'uniform' OR chance < 0.2 THEN r ELSE centre END, i))::integer;
    END LOOP;
    RETURN symbols;
END
$$;

CREATE FUNCTION draw_string(shape text, size integer, r bigint, centre bigint)
RETURNS text LANGUAGE sql IMMUTABLE
RETURN (
    SELECT coalesce(string_agg(chr(CASE
        WHEN shape <> 'foreign' OR getdatabaseencoding() <> 'UTF8' THEN 97 + s % 26
        ELSE (ARRAY[97, 945, 1072, 1085, 19968, 128512])[s % 6 + 1] + s / 6 END), ''), '')
    FROM unnest(draw_symbols(shape, size, 52, true, r, centre)) s);

CREATE FUNCTION draw_hash(shape text, size integer, type text, r bigint, centre bigint)
RETURNS text LANGUAGE sql IMMUTABLE
RETURN (
    SELECT CASE type
        WHEN 'bigint' THEN ('x' || digits)::bit(64)::bigint::text
        WHEN 'bytea' THEN '\x' || digits
        ELSE left(('x' || digits)::varbit::text, -3) END  -- not whole bytes
    FROM (SELECT string_agg(lpad(to_hex(s), 2, '0'), '') AS digits
          FROM unnest(draw_symbols(shape, size, 256, false, r, centre)) s) hex);

CREATE FUNCTION draw_sparse(shape text, size integer, r bigint, centre bigint)
RETURNS text LANGUAGE sql IMMUTABLE
RETURN (
    SELECT format('{%s}/1000000', string_agg(format('%s:%s', 1 + s * 997, CASE shape
        WHEN 'grid' THEN floor(noise(r, s) * 3) + 1
        WHEN 'extreme' THEN (noise(r, s) + 1) * (s % 2 - 0.5) * 10 ^ floor(noise(r, 3000) * 78 - 40)
        ELSE noise(centre, s) + noise(r, s) / 5 - 0.2 END), ','))
    FROM (SELECT DISTINCT unnest(draw_symbols(shape, size, 4 * size, true, r, centre))) _ (s));

CREATE FUNCTION case_values(opclass text, shape text, count integer, seed integer)
RETURNS TABLE (id integer, value text) LANGUAGE sql STABLE AS $$
    SELECT n, CASE
        WHEN c.kind IN ('vector', 'plane', 'profile') THEN format(
            CASE WHEN c.type LIKE '%[]' THEN '{%s}' WHEN c.type = 'point' THEN '(%s)' ELSE '[%s]' END,
            draw_coordinates(form, s.size, c.type = 'halfvec', r, centre))
        WHEN c.kind = 'sparse' THEN draw_sparse(form, s.size, r, centre)
        WHEN c.kind = 'earth' THEN draw_place(form, r)::text
        WHEN c.kind = 'string' THEN draw_string(form, s.size, r, centre)
        WHEN c.kind IN ('word', 'hash') THEN draw_hash(form, s.size, c.type, r, centre)
        WHEN c.kind = 'set' THEN draw_symbols(form, s.size, 4 * s.size, true, r, centre)::text
        WHEN c.kind = 'clock' THEN floor(noise(r, 0) * 10000)::text
        END
    FROM cases c
    JOIN shapes s USING (kind),
    generate_series(1, count) n,
    LATERAL (SELECT CASE WHEN s.shape = 'repeated' AND n % 50 <> 2 THEN 100
                         ELSE 1000 + seed * 1000003::bigint + n END,
                    CASE WHEN s.shape = 'zeros' AND n % 5 = 2 THEN 'zero'
                         WHEN s.shape = 'outlier' AND n = 3 THEN 'stray'
                         ELSE s.shape END) drawn (r, form),
    LATERAL (SELECT 1 + floor(noise(r, 4000) * 12)::bigint) cluster (centre)
    WHERE c.opclass = $1 AND s.shape = $2
    ORDER BY n
$$;

RESET client_min_messages;
