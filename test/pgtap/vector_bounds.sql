-- The vector spaces at the ends of their ranges: no sieve contradicts the
-- operator, and sketches stay tight wherever the operator itself is precise.
BEGIN;
\ir include/cases.sql
\ir include/extreme_vectors.sql
SELECT no_plan();

CREATE TABLE sieves AS
SELECT opclass, type, name, tight, sketches, tried.*
FROM extremes,
LATERAL (VALUES (true), (false)) choice (sketches),
LATERAL (
    SELECT count(*) FILTER (WHERE lower > distance OR upper < distance) AS unsound,
           count(*) FILTER (WHERE sieve = 'measure' AND lower <> upper) AS inexact,
           count(*) FILTER (WHERE sieve = 'measure' AND lower = upper
                              AND distance NOT IN (0, 'NaN')) AS exact,
           percentile_disc(0.5) WITHIN GROUP (ORDER BY upper / distance - lower / distance)
               FILTER (WHERE sieve = 'measure' AND distance BETWEEN 1e-305 AND 1e305
                         AND lower >= distance / 9) AS width
    FROM omnihist_bounds(opclass, literals, literals[:9], sketches)
    WHERE sketches OR size < 1000) tried;

SELECT is_empty(
    format('SELECT name, sketches, unsound FROM sieves WHERE opclass = %L AND unsound > 0', opclass),
    opclass || ': every bound holds')
FROM cases WHERE kind = 'vector' ORDER BY opclass;

SELECT is_empty(
    $$SELECT opclass, name FROM sieves WHERE type LIKE '%[]' AND NOT sketches AND inexact > 0$$,
    'whole arrays are measured exactly');
SELECT is_empty(
    $$SELECT opclass, name FROM sieves WHERE type NOT LIKE '%[]' AND exact > 0$$,
    'no claim is made to know how pgvector rounds');

-- Products of the extreme sets are out of range, and far rows are nearly parallel.
SELECT is_empty(
    $$SELECT opclass, name, width FROM sieves
      WHERE sketches AND tight AND opclass NOT LIKE '%ip_ops'
        AND (type LIKE '%[]' OR name IN ('plain', 'pixels', 'widest'))
        AND coalesce(width, 1) > CASE WHEN opclass LIKE '%cosine_ops' AND name = 'far' THEN 0.2
                                      ELSE 0.02 END$$,
    'a sketch knows a distance to 2%');
SELECT is_empty(
    $$SELECT opclass, width FROM sieves
      WHERE sketches AND name = 'pixels' AND opclass ~ '^float._l' AND coalesce(width, 1) > 1e-5$$,
    'a sketch of 8-bit integers loses nothing');

SELECT * FROM finish();
ROLLBACK;
