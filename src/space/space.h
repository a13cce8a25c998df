/*
 * space.h
 *	  What the index needs to know about a metric space.
 *
 * A space turns a column value into an object, the form in which the index
 * keeps it: the value itself, or a sketch of it.  An object depends on its
 * value alone, never on pivots or on other rows, so objects can be sorted
 * into new Omni-buckets any number of times without going back to the heap.
 *
 * Two distances must be told apart.  The "distance" is what the SQL operator
 * returns, rounding included; only statements about it decide an answer.  The
 * "metric" obeys the triangle inequality and is what pivots measure.  They
 * differ for cosine and great-circle distance, whose metric is the chord.
 */
#ifndef OMNI_SPACE_H
#define OMNI_SPACE_H

#include "common/pg_prng.h"
#include <math.h>

#include "fmgr.h"
#include "lib/stringinfo.h"

#include "format/object.h"
#include "format/row.h"
#include "kernel/kernel.h"

/* The most bytes in an indexed value, once detoasted. */
#define OMNI_MAX_VALUE_SIZE (1024 * 1024)

/*
 * An object's bytes.  They start on a multiple of the largest power of two,
 * up to 8, that divides the size of every object of the space.  They may lie
 * in a shared buffer, which is pinned but not locked.  If that page is damaged
 * they are arbitrary: a space checks the size and never reads beyond it.
 */
typedef struct OmniObject
{
	const char *data;
	uint32 size;
} OmniObject;

#define OMNI_ALIGN(size) TYPEALIGN64(8, size)

/* Pad with zeros to a multiple of 8, so that an object can follow. */
static inline void
omni_append_padding(StringInfo out)
{
	static const char zeros[8];

	appendBinaryStringInfo(out, zeros, (int) (OMNI_ALIGN(out->len) - out->len));
}

/* Append bytes and their padding, and return their offset.  The buffer may move. */
static inline uint32
omni_append_padded(StringInfo out, const void *data, size_t size)
{
	uint32 offset = out->len;

	appendBinaryStringInfo(out, data, (int) size);
	omni_append_padding(out);
	return offset;
}

/*
 * Bounds on a distance, in the order of float8: NaN is above infinity.  Equal
 * bounds mean the very value that the operator returns.
 */
typedef struct OmniInterval
{
	double lower;
	double upper;
} OmniInterval;

/* A weighted sum of distances is within "error" of scale * d + offset, where d is one distance. */
typedef struct OmniCombination
{
	double scale;
	double offset;
	double error;
	double greatest; /* that any of these distances can be */
} OmniCombination;

typedef struct OmniSpaceRoutine OmniSpaceRoutine;

/* The space of one index. */
typedef struct OmniSpace
{
	const OmniSpaceRoutine *routine;
	Oid type; /* the operator class's input type */
	Oid collation;
	FmgrInfo *function; /* a user's metric, else NULL */
	uint32 shape;		/* the length that all values share; 0 if free or unknown */
	bool sketches;		/* may encode() keep less than the whole value? */
} OmniSpace;

/* A prepared query value.  A space extends this with fields of its own. */
typedef struct OmniQuery
{
	const OmniSpace *space;
	uint32 shape;
	OmniObject object; /* the value as an object, for its metric to pivots */
	bool placed;	   /* false if only measure() may be used with it */
} OmniQuery;

/* A uniform sample of placed objects, in random order: any prefix is one too. */
typedef struct OmniSample
{
	const OmniObject *objects;
	int count;
	double population; /* how many objects it stands for */
} OmniSample;

/*
 * A mapping gives every object Omni-coordinates.  For a query q and a row x,
 * the "gap" is the norm of the difference of their coordinates, less both their
 * slacks.  It never exceeds the metric between the two true values.
 *
 * In the papers, coordinates are always distances to pivots, and the norm is
 * L-infinity: see triangle.c.  We allow any map with that lower bound.
 */
typedef struct OmniMappingRoutine
{
	const char *name;

	/*
	 * Fit at most "ncoords" coordinates to the sample, at a cost of a few
	 * map() calls for each of its objects.  "pivots" is NULL unless
	 * uses_pivots is set and the user chose how pivots are selected.  Returns
	 * NULL if there is nothing to fit.  Depends on its arguments alone.
	 */
	OmniMapping *(*train)(const OmniSpace *space, const OmniSample *sample,
						  const OmniObject *pivots, int npivots, int ncoords);
	bool uses_pivots;

	/* Keep fewer coordinates, in place, updating the header.  May be NULL. */
	void (*trim)(const OmniSpace *space, OmniMapping *mapping, int ncoords);

	/*
	 * Compute finite coordinates.  The slack covers a sketch's error and all
	 * rounding.  False if there are none for this object or query.
	 */
	bool (*map)(const OmniSpace *space, const OmniMapping *mapping, OmniObject object,
				double *coords, double *slack);
	bool (*map_query)(OmniQuery *query, const OmniMapping *mapping, double *coords, double *slack);

	/* Optional.  Is the first coordinate a "height": the length of what the others leave out? */
	bool (*has_height)(const OmniSpace *space, const OmniMapping *mapping);
} OmniMappingRoutine;

/*
 * Callbacks may allocate in the current memory context, which the caller
 * resets, except that measure() and screen() run once a row and must not leak.
 */
struct OmniSpaceRoutine
{
	const char *name;

	/* For errors about shape: "vector" and "dimensions".  NULL if shape is free. */
	const char *shape_noun;
	const char *shape_unit;

	/* Check a value, append its object to "out" and return its shape. */
	uint32 (*encode)(const OmniSpace *space, Datum value, StringInfo out);

	/*
	 * Both or neither, for a space that heeds "sketches".  The first gives the size of
	 * every object that encode() now makes, and the second appends the sketch of a whole
	 * placed object.  One index may hold both forms, which their sizes tell apart.
	 */
	uint32 (*object_size)(const OmniSpace *space);
	void (*sketch)(const OmniSpace *space, OmniObject object, StringInfo out);

	/* May be NULL if every object is placed. */
	OmniPlacement (*place)(const OmniSpace *space, OmniObject object);

	/*
	 * Check and prepare the operator's right operand, of the given type.  The
	 * result does not point into "value".  The caller compares shapes.
	 */
	OmniQuery *(*prepare)(const OmniSpace *space, Datum value, Oid type);

	/* Optional.  The same for the value that a placed object stands for. */
	OmniQuery *(*prepare_object)(const OmniSpace *space, OmniObject object);

	/*
	 * Bound the distance from a query to a row.  If it is above "cutoff",
	 * which may be infinite or NaN, any lower bound above cutoff will do.
	 */
	OmniInterval (*measure)(OmniQuery *query, OmniObject object, double cutoff);

	/*
	 * Optional.  A query from which a weighted sum of the distances to "n" queries follows, for
	 * every placed row.  NULL if there is none.
	 */
	OmniQuery *(*combine)(OmniQuery *const *queries, const double *weights, int n,
						  OmniCombination *combination);

	/*
	 * Optional.  Of "n" objects of one size, at most 16, that lie end to end,
	 * a mask that includes all those within "cutoff".
	 */
	uint32 (*screen)(OmniQuery *query, const char *objects, uint32 size, int n, double cutoff);

	/* The metric between two placed objects, ignoring the errors of sketches. */
	double (*metric)(const OmniSpace *space, OmniObject a, OmniObject b);

	/* At least the metric between an object and its true value.  NULL if 0. */
	double (*error)(const OmniSpace *space, OmniObject object);

	/* About the distance of objects that are "metric" apart, for estimates.  NULL if the same. */
	double (*metric_to_distance)(double metric);

	/*
	 * From gaps to distances and back, both rounded outward and monotonic: a
	 * placed row at "gap" (0 or more) is at least gap_to_distance() away, and
	 * one within "distance" (not NaN) has a gap of at most distance_to_gap().
	 * NULL if gap and distance are in the same unit.
	 */
	double (*gap_to_distance)(const OmniQuery *query, const OmniMapping *mapping, double gap);
	double (*distance_to_gap)(const OmniQuery *query, const OmniMapping *mapping, double distance);

	/* Coordinates that beat the triangle inequality in this space, or NULL. */
	const OmniMappingRoutine *mapping;

	/*
	 * Optional.  Make up to "n" pivots that lie outside the sample on its
	 * principal axes, and return how many.
	 */
	int (*principal_pivots)(const OmniSpace *space, const OmniSample *sample, int n,
							OmniObject *pivots);

	/*
	 * Optional.  Try the laws of a metric on a sample.  Returns NULL, or a
	 * sentence that says which is broken and by how much.
	 */
	char *(*check_laws)(const OmniSpace *space, const OmniSample *sample);

	/* The metric says nothing about the distance, as for inner product. */
	bool metric_is_unrelated;

	/* Distances are whole numbers, so lower bounds may be rounded up. */
	bool integral;

	/* About what one measure() costs in nanoseconds: fixed, and for each byte. */
	double cost_fixed;
	double cost_per_byte;
};

static inline OmniPlacement
omni_place(const OmniSpace *space, OmniObject object)
{
	return space->routine->place != NULL ? space->routine->place(space, object) : OMNI_PLACED;
}

/* Only an inner product can be negative. */
static inline double
omni_least_distance(const OmniSpaceRoutine *routine)
{
	return routine->metric_is_unrelated ? -HUGE_VAL : 0;
}

/* Any metric's coordinates: distances to pivots, which train() must be given. */
extern const OmniMappingRoutine omni_triangle_mapping;

/* The space of an operator class that has only a distance function. */
extern const OmniSpaceRoutine omni_user_space;

#endif
