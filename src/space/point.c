/*
 * point.c
 *	  Points in the plane, under PostgreSQL's own <-> operator.
 *
 * That operator accepts infinite and NaN coordinates, and raises an error if
 * finite ones overflow.  The index must not raise it for a row that a query
 * never reaches, so it leaves such rows to the executor.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "space/point.h"
#include "utils/float.h"
#include "utils/fmgrprotos.h"

/* No distance between points with coordinates up to this can overflow. */
#define GREATEST_PLACED 1e300

/* Nor can one whose two sides are up to this. */
#define GREATEST_SIDE 1e308

/* The operator rounds a handful of times. */
#define ROUNDING (8 * DBL_EPSILON)

typedef struct PointQuery
{
	OmniQuery base;
	Point point;
} PointQuery;

/* A palloc'd mapping that has nothing but its header, or NULL for no coordinates. */
OmniMapping *
omni_point_mapping(int ncoords)
{
	OmniMapping *mapping;

	if (ncoords < 1)
		return NULL;
	mapping = palloc0(sizeof(OmniMapping));
	mapping->size = sizeof(OmniMapping);
	mapping->norm = OMNI_NORM_L2;
	mapping->ncoords = ncoords;
	mapping->nbox = ncoords;
	return mapping;
}

/* trim(), for such a mapping. */
void
omni_point_trim(const OmniSpace *space, OmniMapping *mapping, int ncoords)
{
	mapping->ncoords = Min(mapping->ncoords, ncoords);
	mapping->nbox = mapping->ncoords;
}

static inline bool
is_placed(const Point *point)
{
	return fabs(point->x) <= GREATEST_PLACED && fabs(point->y) <= GREATEST_PLACED;
}

static inline double
operator_distance(const Point *a, const Point *b)
{
	return DatumGetFloat8(
		DirectFunctionCall2(point_distance, PointerGetDatum(a), PointerGetDatum(b)));
}

static uint32
point_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	appendBinaryStringInfo(out, DatumGetPointer(value), sizeof(Point));
	return 0;
}

/* One NaN is not enough for OMNI_UNDEFINED: an infinite side outweighs it. */
static OmniPlacement
point_place(const OmniSpace *space, OmniObject object)
{
	const Point *point = omni_point_of(space, object);

	if (is_placed(point))
		return OMNI_PLACED;
	return isnan(point->x) && isnan(point->y) ? OMNI_UNDEFINED : OMNI_UNBOUNDED;
}

static OmniQuery *
point_prepare(const OmniSpace *space, Datum value, Oid type)
{
	PointQuery *query = palloc0(sizeof(PointQuery));

	query->point = *DatumGetPointP(value);
	query->base.space = space;
	query->base.object.data = (const char *) &query->point;
	query->base.object.size = sizeof(Point);
	query->base.placed = is_placed(&query->point);
	return &query->base;
}

static inline bool
may_overflow(double a, double b)
{
	return fabs(a - b) > GREATEST_SIDE && isfinite(a) && isfinite(b);
}

static OmniInterval
point_measure(OmniQuery *base, OmniObject object, double cutoff)
{
	const Point *a = omni_point_of(base->space, object);
	const Point *b = &((PointQuery *) base)->point;
	double longer_side = Max(fabs(a->x - b->x), fabs(a->y - b->y));
	OmniInterval bounds = {longer_side, get_float8_nan()};

	if (longer_side > cutoff)
		return bounds;
	if (unlikely(may_overflow(a->x, b->x) || may_overflow(a->y, b->y)))
		bounds.lower = GREATEST_SIDE;
	else
		bounds.lower = bounds.upper = operator_distance(a, b);
	return bounds;
}

static uint32
point_screen(OmniQuery *base, const char *objects, uint32 size, int n, double cutoff)
{
	const Point *points = omni_point_of(base->space, (OmniObject){objects, size});
	const Point *query = &((PointQuery *) base)->point;
	double limit = cutoff * cutoff * (1 + 4 * ROUNDING) + DBL_MIN;
	uint32 mask = 0;

	for (int r = n - 1; r >= 0; r--)
	{
		double dx = points[r].x - query->x;
		double dy = points[r].y - query->y;

		mask = 2 * mask + !(dx * dx + dy * dy > limit);
	}
	return mask;
}

static double
point_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	return operator_distance(omni_point_of(space, a), omni_point_of(space, b));
}

static double
point_gap_to_distance(const OmniQuery *query, const OmniMapping *mapping, double gap)
{
	return Max(gap * (1 - ROUNDING) - DBL_MIN, 0);
}

static double
point_distance_to_gap(const OmniQuery *query, const OmniMapping *mapping, double distance)
{
	return (Max(distance, 0) + DBL_MIN) * (1 + 2 * ROUNDING);
}

static OmniMapping *
point_train(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots, int npivots,
			int ncoords)
{
	return omni_point_mapping(Min(ncoords, 2));
}

static bool
point_map(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
		  double *slack)
{
	const Point *point = omni_point_of(space, object);

	if (mapping->ncoords > 0)
		coords[0] = point->x;
	if (mapping->ncoords > 1)
		coords[1] = point->y;
	*slack = 0;
	return is_placed(point);
}

static bool
point_map_query(OmniQuery *query, const OmniMapping *mapping, double *coords, double *slack)
{
	return point_map(query->space, mapping, query->object, coords, slack);
}

static const OmniMappingRoutine plane_mapping = {
	.name = "plane",
	.train = point_train,
	.trim = omni_point_trim,
	.map = point_map,
	.map_query = point_map_query,
};

static const OmniSpaceRoutine plane_space = {
	.name = "point_l2",
	.encode = point_encode,
	.place = point_place,
	.prepare = point_prepare,
	.measure = point_measure,
	.screen = point_screen,
	.metric = point_metric,
	.gap_to_distance = point_gap_to_distance,
	.distance_to_gap = point_distance_to_gap,
	.mapping = &plane_mapping,
	.cost_fixed = 20,
};

PG_FUNCTION_INFO_V1(omnihist_point_l2_space);

Datum
omnihist_point_l2_space(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&plane_space);
}
