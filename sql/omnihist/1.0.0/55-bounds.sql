-- What each sieve of an operator class says about the distance from each query
-- to each object.  Sound sieves have lower <= distance <= upper, NaN being the
-- highest.  Queries are of the class's own type unless another is named.
CREATE FUNCTION omnihist_bounds(
    opclass text, objects text[], queries text[],
    sketches boolean DEFAULT true, query_type regtype DEFAULT 0)
RETURNS TABLE (
    query integer, object integer, sieve text,
    lower double precision, distance double precision, upper double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

-- It calls a class's functions without asking whether the user may.
REVOKE ALL ON FUNCTION omnihist_bounds FROM PUBLIC;
