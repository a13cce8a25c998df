/*
 * earth.c
 *	  Points as (longitude, latitude), under great-circle distance.
 *
 * The metric is the chord through a sphere of radius 1, and the coordinates
 * are x, y and z.  Neither the poles nor the 180th meridian are special there.
 */
#include "postgres.h"

#include <math.h>

#include "space/point.h"
#include "utils/float.h"

/* The mean radius of the WGS 84 ellipsoid, in metres. */
#define EARTH_RADIUS 6371008.8

/* Covers the rounding of a chord or an angle, with libm's errors many times over. */
#define ROUNDING 1e-14

typedef struct EarthQuery
{
	OmniQuery base;
	Point place;
	double position[3];
} EarthQuery;

static const Point *
check_place(const Point *place)
{
	if (unlikely(!isfinite(place->x)))
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("longitude %s is out of range", float8out_internal(place->x)),
						errdetail("A longitude must be finite.")));
	if (unlikely(!(fabs(place->y) <= 90)))
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("latitude %s is out of range", float8out_internal(place->y)),
						errdetail("A latitude lies between -90 and 90."),
						errhint("Write a point as (longitude, latitude).")));
	return place;
}

/* The same meridian, from -180 to 180.  This is exact. */
static inline double
wrap(double longitude)
{
	return fabs(longitude) <= 180 ? longitude : remainder(longitude, 360);
}

static inline double
sine(double degrees)
{
	return sin(degrees * RADIANS_PER_DEGREE);
}

/* Exactly 0 at a right angle, so that a pole is one place whatever its longitude. */
static inline double
cosine(double degrees)
{
	return sine(90 - fabs(degrees));
}

/*
 * The squared sine and cosine of half the angle are each a sum of squares.
 * The haversine formula alone would lose half its digits near the antipode.
 */
static double
great_circle(const Point *a, const Point *b)
{
	double half_turn = fabs(wrap(wrap(a->x) - wrap(b->x))) / 2;
	double parallels = cosine(a->y) * cosine(b->y);
	double apart = sine(fabs(a->y - b->y) / 2);
	double across = sine(half_turn);
	double near = apart * apart + parallels * across * across;

	if (near <= 0.5)
		return 2 * EARTH_RADIUS * asin(sqrt(near));

	apart = sine(fabs(a->y + b->y) / 2);
	across = cosine(half_turn);
	return 2 * EARTH_RADIUS * acos(sqrt(apart * apart + parallels * across * across));
}

static void
locate(const Point *place, double *position)
{
	double longitude = wrap(place->x) * RADIANS_PER_DEGREE;
	double latitude = place->y * RADIANS_PER_DEGREE;

	position[0] = cos(latitude) * cos(longitude);
	position[1] = cos(latitude) * sin(longitude);
	position[2] = sin(latitude);
}

static uint32
earth_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	appendBinaryStringInfo(out, (const char *) check_place(DatumGetPointP(value)), sizeof(Point));
	return 0;
}

static OmniQuery *
earth_prepare(const OmniSpace *space, Datum value, Oid type)
{
	EarthQuery *query = palloc0(sizeof(EarthQuery));

	query->place = *check_place(DatumGetPointP(value));
	locate(&query->place, query->position);
	query->base.space = space;
	query->base.object.data = (const char *) &query->place;
	query->base.object.size = sizeof(Point);
	query->base.placed = true;
	return &query->base;
}

/* No way between two parallels is shorter than the meridian. */
static OmniInterval
earth_measure(OmniQuery *base, OmniObject object, double cutoff)
{
	const Point *row = omni_point_of(base->space, object);
	const Point *place = &((EarthQuery *) base)->place;
	OmniInterval bounds = {
		(fabs(row->y - place->y) * RADIANS_PER_DEGREE - ROUNDING) * EARTH_RADIUS,
		get_float8_infinity(),
	};

	if (!(bounds.lower > cutoff))
		bounds.lower = bounds.upper = great_circle(row, place);
	return bounds;
}

static double
earth_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	double u[3];
	double v[3];
	double squares = 0;

	locate(omni_point_of(space, a), u);
	locate(omni_point_of(space, b), v);
	for (int i = 0; i < 3; i++)
		squares += (u[i] - v[i]) * (u[i] - v[i]);
	return sqrt(squares);
}

static double
earth_error(const OmniSpace *space, OmniObject object)
{
	return ROUNDING;
}

static double
chord_to_arc(double chord)
{
	return 2 * EARTH_RADIUS * asin(Min(chord, 2) / 2);
}

static double
earth_gap_to_distance(const OmniQuery *query, const OmniMapping *mapping, double gap)
{
	double half_chord = Min(gap, 2) / 2 - ROUNDING;

	return half_chord > 0 ? 2 * EARTH_RADIUS * asin(half_chord) : 0;
}

static double
earth_distance_to_gap(const OmniQuery *query, const OmniMapping *mapping, double distance)
{
	double angle = Max(distance, 0) / EARTH_RADIUS;

	return angle < M_PI ? 2 * (sin(angle / 2) + 2 * ROUNDING) : get_float8_infinity();
}

static OmniMapping *
earth_train(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots, int npivots,
			int ncoords)
{
	return omni_point_mapping(Min(ncoords, 3));
}

static bool
take_coordinates(const OmniMapping *mapping, const double *position, double *coords, double *slack)
{
	memcpy(coords, position, sizeof(double) * Min(mapping->ncoords, 3));
	*slack = ROUNDING;
	return true;
}

static bool
earth_map(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
		  double *slack)
{
	double position[3];

	locate(omni_point_of(space, object), position);
	return take_coordinates(mapping, position, coords, slack);
}

static bool
earth_map_query(OmniQuery *query, const OmniMapping *mapping, double *coords, double *slack)
{
	return take_coordinates(mapping, ((EarthQuery *) query)->position, coords, slack);
}

static const OmniMappingRoutine sphere_mapping = {
	.name = "sphere",
	.train = earth_train,
	.trim = omni_point_trim,
	.map = earth_map,
	.map_query = earth_map_query,
};

static const OmniSpaceRoutine earth_space = {
	.name = "point_earth",
	.encode = earth_encode,
	.prepare = earth_prepare,
	.measure = earth_measure,
	.metric = earth_metric,
	.error = earth_error,
	.metric_to_distance = chord_to_arc,
	.gap_to_distance = earth_gap_to_distance,
	.distance_to_gap = earth_distance_to_gap,
	.mapping = &sphere_mapping,
	.cost_fixed = 80,
};

PG_FUNCTION_INFO_V1(omnihist_point_earth_space);

Datum
omnihist_point_earth_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&earth_space);
}

PG_FUNCTION_INFO_V1(omnihist_great_circle_distance);

Datum
omnihist_great_circle_distance(PG_FUNCTION_ARGS)
{
	const Point *a = check_place(PG_GETARG_POINT_P(0));
	const Point *b = check_place(PG_GETARG_POINT_P(1));

	PG_RETURN_FLOAT8(great_circle(a, b));
}
