/*
 * vector.h
 *	  Spaces of vectors, under L1, L2, Linf, cosine and inner product.
 *
 * Cosine distance is half the squared L2 distance between unit vectors, and
 * inner product borrows L2 as its metric.  So a vector's "point" is its place
 * in a normed space: the vector itself, or for cosine its unit vector.
 *
 * An object is the vector's elements as floats or as doubles, or a sketch of
 * its point.  Given the number of dimensions, the size tells which.
 */
#ifndef OMNI_VECTOR_H
#define OMNI_VECTOR_H

#include "space/sketch.h"
#include "space/value.h"

#define OMNI_MAX_DIMENSIONS 16000

/* One operator class.  OmniSpace.routine points to one of these. */
typedef struct OmniVectorClass
{
	OmniSpaceRoutine routine;
	OmniSum sum;
	bool wide;	 /* are the column's elements doubles? */
	bool single; /* does the operator add in single precision, in an unknown order? */

	/* Check a value, store its elements and return how many. */
	int (*read)(Datum value, double *elements);
} OmniVectorClass;

typedef struct OmniVectorQuery
{
	OmniQuery base;
	const OmniVectorClass *class;
	double *elements;
	double *point;
	double length; /* the L2 norm of the elements */

	/* How far the operator may be from the truth, and where it may overflow. */
	double relative_error;
	double absolute_error;
	double ceiling;

	float *floats;		/* the point in single precision, or NULL if it is of no use */
	double float_error; /* how far that moved it */
	OmniSketchQuery sketch;

	/* The last cutoff, and what follows from it. */
	double cutoff;
	double beyond; /* the next double */
	double reach;  /* the same in the metric */
	double float_limit;
} OmniVectorQuery;

static inline const OmniVectorClass *
omni_vector_class(const OmniSpace *space)
{
	return (const OmniVectorClass *) space->routine;
}

static inline OmniNorm
omni_vector_norm(const OmniVectorClass *class)
{
	return class->sum < OMNI_SUM_DOT ? (OmniNorm) class->sum : OMNI_NORM_L2;
}

/* vector_distance.c */
extern double omni_vector_distance(OmniSum sum, const void *a, bool a_wide, const void *b,
								   bool b_wide, int n);
extern double omni_vector_length(const void *elements, bool wide, int n);
extern double omni_vector_magnitude(const double *elements, int n);
extern void omni_vector_normalize(double *elements, int n);
extern void omni_vector_check_finite(const void *elements, bool wide, int n);

/* vector_object.c */

/*
 * Room for two points, shared by every vector space and operator of the backend.
 * Any function in this header may overwrite it, unless it is given it as an
 * argument.  So may a user's function, through an operator: never hold a value
 * here across a call of one.
 */
extern double omni_vector_scratch[2][OMNI_MAX_DIMENSIONS];

extern bool omni_vector_may_be_sketched(const OmniVectorClass *class, int n);
extern bool omni_vector_is_boundable(const OmniVectorClass *class, const void *elements, bool wide,
									 int n);
extern void omni_vector_append(const OmniSpace *space, double *elements, int n, StringInfo out);
extern void omni_vector_point(const OmniSpace *space, OmniObject object, double *point);
extern double omni_vector_point_error(const OmniVectorClass *class, int n);
extern double omni_chord_to_cosine(double chord);

/* These, and those of vector_query.c, are the callbacks that OmniSpaceRoutine describes. */
extern uint32 omni_vector_encode(const OmniSpace *space, Datum value, StringInfo out);
extern uint32 omni_vector_object_size(const OmniSpace *space);
extern void omni_vector_sketch(const OmniSpace *space, OmniObject object, StringInfo out);
extern OmniPlacement omni_vector_place(const OmniSpace *space, OmniObject object);
extern double omni_vector_metric(const OmniSpace *space, OmniObject a, OmniObject b);
extern double omni_vector_error(const OmniSpace *space, OmniObject object);

/* vector_query.c */
extern OmniQuery *omni_vector_prepare(const OmniSpace *space, Datum value, Oid type);
extern OmniQuery *omni_vector_prepare_object(const OmniSpace *space, OmniObject object);
extern OmniQuery *omni_combine_cosines(OmniQuery *const *queries, const double *weights, int n,
									   OmniCombination *combination);
extern OmniInterval omni_vector_measure(OmniQuery *base, OmniObject object, double cutoff);
extern uint32 omni_vector_screen(OmniQuery *base, const char *objects, uint32 size, int n,
								 double cutoff);
extern double omni_vector_gap_to_distance(const OmniQuery *base, const OmniMapping *mapping,
										  double gap);
extern double omni_vector_distance_to_gap(const OmniQuery *base, const OmniMapping *mapping,
										  double distance);

/* vector_sample.c */

/* Some of a sample's points, as a matrix fit for single precision. */
typedef struct OmniCloud
{
	int n;
	int count;
	double *centre;
	double radius; /* holds all but the outliers */
	float *rows;   /* (point - centre) / radius; outliers are pulled in to length 1 */
} OmniCloud;

extern OmniCloud *omni_cloud_create(const OmniSpace *space, const OmniSample *sample, int max_rows,
									bool centred);
extern void omni_cloud_free(OmniCloud *cloud);
extern int omni_add_axis(float *axes, int naxes, int n);
extern int omni_principal_axes(const OmniCloud *cloud, int sample_count, int wanted, float *axes);
extern int omni_vector_principal_pivots(const OmniSpace *space, const OmniSample *sample,
										int wanted, OmniObject *pivots);

/* projection.c */
extern const OmniMappingRoutine omni_projection_mapping;
extern const OmniMappingRoutine omni_lifted_mapping;

extern double omni_lifted_radius(const OmniMapping *mapping);

/* vector_groups.c */
extern const OmniMappingRoutine omni_groups_mapping;

/* Define a class, and the support function omnihist_<class_name>_space that returns it. */
#define OMNI_VECTOR_CLASS(class_name, class_sum, is_wide, is_single, reader)                       \
	PG_FUNCTION_INFO_V1(omnihist_##class_name##_space);                                            \
	Datum omnihist_##class_name##_space(PG_FUNCTION_ARGS)                                          \
	{                                                                                              \
		static const OmniVectorClass class = {                                                     \
			.routine = {.name = #class_name,                                                       \
						.shape_noun = "vector",                                                    \
						.shape_unit = "dimensions",                                                \
						.encode = omni_vector_encode,                                              \
						.object_size = omni_vector_object_size,                                    \
						.sketch = omni_vector_sketch,                                              \
						.place = omni_vector_place,                                                \
						.prepare = omni_vector_prepare,                                            \
						.prepare_object = omni_vector_prepare_object,                              \
						.measure = omni_vector_measure,                                            \
						.combine = (class_sum) == OMNI_SUM_COSINE ? omni_combine_cosines : NULL,   \
						.screen = omni_vector_screen,                                              \
						.metric = omni_vector_metric,                                              \
						.error = omni_vector_error,                                                \
						.metric_to_distance =                                                      \
							(class_sum) == OMNI_SUM_COSINE ? omni_chord_to_cosine : NULL,          \
						.gap_to_distance = omni_vector_gap_to_distance,                            \
						.distance_to_gap = omni_vector_distance_to_gap,                            \
						.mapping = OMNI_MAPPING_FOR(class_sum),                                    \
						.principal_pivots = omni_vector_principal_pivots,                          \
						.metric_is_unrelated = (class_sum) == OMNI_SUM_DOT,                        \
						.cost_fixed = 15,                                                          \
						.cost_per_byte = 0.12},                                                    \
			.sum = (class_sum),                                                                    \
			.wide = (is_wide),                                                                     \
			.single = (is_single),                                                                 \
			.read = (reader)};                                                                     \
                                                                                                   \
		PG_RETURN_POINTER(&class.routine);                                                         \
	}                                                                                              \
	extern int no_such_variable

#define OMNI_MAPPING_FOR(sum)                                                                      \
	((sum) == OMNI_SUM_DOT							  ? &omni_lifted_mapping                       \
	 : (sum) == OMNI_SUM_L1 || (sum) == OMNI_SUM_LINF ? &omni_groups_mapping                       \
													  : &omni_projection_mapping)

#endif
