\echo Use "CREATE EXTENSION omnihist" to load this file. \quit

CREATE FUNCTION omnihist_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE ACCESS METHOD omnihist TYPE INDEX HANDLER omnihist_handler;
COMMENT ON ACCESS METHOD omnihist IS 'exact search by distance, with filters';
