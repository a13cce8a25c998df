\echo Use "CREATE EXTENSION omnihist" to load this file. \quit

CREATE FUNCTION omnihist_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE ACCESS METHOD omnihist TYPE INDEX HANDLER omnihist_handler;
COMMENT ON ACCESS METHOD omnihist IS 'exact search by distance, with filters';

-- How plans spell "value <-> centre <= radius".  The access method adds this
-- operator to every family that has a distance.  No query can call it.
CREATE FUNCTION omnihist_within(anyelement, internal) RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

CREATE OPERATOR <<@ (LEFTARG = anyelement, RIGHTARG = internal, FUNCTION = omnihist_within);
COMMENT ON OPERATOR <<@ (anyelement, internal) IS 'lies in a ball; appears only in plans';
