-- Vectors at the ends of their types' ranges.  Include cases.sql first.
--
--   extremes   a row for each class and data set, with the set's literals in random order

-- Element i of row r is origin + scale * form(r, i).  "bits" is the narrowest
-- element that can hold it, and "tight" says that sketches must be useful.
CREATE TABLE sets (name text, bits integer, size integer, count integer, origin float8,
                   scale float8, form text, tight boolean);
INSERT INTO sets VALUES
    ('plain',           16,   101, 16, 0,       1,      'uniform', true),
    ('pixels',          16,   133, 16, 0,       1,      'bytes',   true),
    ('few dimensions',  16,    11, 24, 0,       1,      'uniform', false),
    ('constant rows',   16,    44, 12, 0,       1,      'constant', false),
    ('one spike',       16,    47, 12, 0,       6e4,    'spike',   false),
    ('half subnormal',  16,    45, 12, 0,       1e-6,   'uniform', false),
    ('widest',          32, 16000,  3, 0,       1,      'signs',   true),
    ('far',             32,    50, 16, 1e6,     1,      'uniform', true),
    ('tiny',            32,    50, 12, 0,       1e-20,  'uniform', true),
    ('subnormal',       32,    50, 12, 0,       1e-42,  'integers', false),
    ('huge',            32,    50, 12, 0,       1e18,   'uniform', true),
    ('greatest',        32,    50, 12, 0,       3e38,   'uniform', true),
    ('few and tiny',    32,     7, 16, 0,       1e-22,  'uniform', false),
    ('few and huge',    32,     7, 16, 0,       2e19,   'uniform', false),
    ('mixed',           32,    43, 24, 0,       1e30,   'mixed',   false),
    ('few and mixed',   32,     5, 32, 0,       1e30,   'mixed',   false),
    ('very far',        64,    25, 12, 1e6,     1e-8,   'uniform', false),
    ('very tiny',       64,    25, 12, 0,       1e-300, 'uniform', true),
    ('very subnormal',  64,    25, 12, 0,       1e-320, 'integers', false),
    ('very huge',       64,    25, 12, 0,       1e300,  'uniform', true),
    ('very greatest',   64,    25, 12, 0,       1.7e308, 'uniform', false),
    ('few and greatest', 64,    3, 16, 0,       1.7e308, 'uniform', false),
    ('very mixed',      64,    22, 32, 0,       1e302,  'mixed',   false);

CREATE TABLE vectors AS
SELECT name, r, string_agg((origin + CASE form
           WHEN 'uniform' THEN scale * (2 * noise(r, i) - 1)
           WHEN 'bytes' THEN CASE WHEN i = 1 THEN 0 ELSE floor(noise(r, i) * 230) END
           WHEN 'integers' THEN scale * (floor(noise(r, i) * 999) - 499)
           WHEN 'signs' THEN CASE WHEN noise(r, i) < 0.5 THEN -1 ELSE 1 END
           WHEN 'constant' THEN (r - 2) / 3.0
           WHEN 'spike' THEN CASE WHEN i = r THEN scale ELSE noise(r, i) END
           WHEN 'mixed' THEN (floor(noise(r, i) * 99) - 49) / 49 *
                             power(scale, 2 * (r - 1.0) / (count - 1) - 1)
           END)::text, ',' ORDER BY i) AS elements
FROM sets, generate_series(1, count) r, generate_series(1, size) i
GROUP BY name, r;

-- Every set has a zero vector too.
INSERT INTO vectors
SELECT name, 0, array_to_string(array_fill(0, ARRAY[size]), ',') FROM sets WHERE size < 1000;

CREATE TABLE extremes AS
SELECT opclass, type, operator, name, size, tight,
       ARRAY(SELECT format(CASE WHEN type LIKE '%[]' THEN '{%s}' ELSE '[%s]' END, elements)
             FROM vectors WHERE vectors.name = sets.name ORDER BY noise(r, 0)) AS literals
FROM cases
JOIN sets ON kind = 'vector' AND bits <= CASE type WHEN 'halfvec' THEN 16
                                                   WHEN 'double precision[]' THEN 64 ELSE 32 END;
