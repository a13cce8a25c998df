-- Points, in the plane and on the Earth.

CREATE FUNCTION omnihist_point_l2_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

-- PostgreSQL's own operator would hide any other <-> on points.
CREATE OPERATOR CLASS point_l2_ops DEFAULT FOR TYPE point USING omnihist AS
    OPERATOR 1 pg_catalog.<-> (point, point) FOR ORDER BY float_ops,
    FUNCTION 2 (point, point) omnihist_point_l2_space(internal);

CREATE FUNCTION great_circle_distance(point, point) RETURNS double precision
    AS 'MODULE_PATHNAME', 'omnihist_great_circle_distance'
    LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION great_circle_distance(point, point)
    IS 'metres between two (longitude, latitude) points on a spherical Earth';

-- earthdistance has <@>, in miles, hence <@@>.
CREATE OPERATOR <@@> (
    LEFTARG = point, RIGHTARG = point, FUNCTION = great_circle_distance, COMMUTATOR = <@@>
);

CREATE FUNCTION omnihist_point_earth_space(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE OPERATOR CLASS point_earth_ops FOR TYPE point USING omnihist AS
    OPERATOR 1 <@@> (point, point) FOR ORDER BY float_ops,
    FUNCTION 2 (point, point) omnihist_point_earth_space(internal);
