/*
 * vector_groups.c
 *	  Omni-coordinates for L1 and Linf: sums over groups of dimensions.
 *
 * Under L1, adding dimensions up never lengthens a distance, and loses little
 * if they move together.  Groups are merged two at a time, cheapest first,
 * down to one.  The last merges are kept, so that trim() can replay them.
 *
 * Under Linf only a group of one is safe, so the coordinates are simply the
 * dimensions that vary most.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "interrupts.h"
#include "space/vector.h"

/* Merging is quadratic.  With more dimensions, neighbours start in one group. */
#define MAX_GROUPS 1024

#define MIN_TRAINING_ROWS 256
#define MAX_TRAINING_ROWS 2048
#define BOX_COORDINATES 40

/* The state of merging.  A group goes by the number of one of its members. */
typedef struct Merger
{
	int count;
	float *covariance; /* of the groups' sums; count by count */
	float deviation[MAX_GROUPS];
	bool merged[MAX_GROUPS];
	bool stale[MAX_GROUPS];	 /* the partner has merged since it was chosen */
	int partner[MAX_GROUPS]; /* the cheapest to merge with; once merged, the one it joined */
	float loss[MAX_GROUPS];	 /* of merging with the partner */
	int rank[MAX_GROUPS];	 /* how many groups were left once it had merged */
} Merger;

typedef struct Spread
{
	double variance;
	int dimension;
} Spread;

static size_t
groups_size(int n)
{
	return TYPEALIGN(8, offsetof(OmniGroups, coordinate) + sizeof(uint16) * n);
}

static inline int
first_group(int dimension, int n, int count)
{
	return dimension * count / n;
}

static inline float *
covariance(const Merger *merger, int a, int b)
{
	return merger->covariance + (size_t) a * merger->count + b;
}

static void
compute_covariance(Merger *merger, const OmniCloud *cloud)
{
	size_t nrows = cloud->count;
	float *columns = palloc0(sizeof(float) * merger->count * nrows);

	for (int i = 0; i < cloud->n; i++)
	{
		float *column = columns + first_group(i, cloud->n, merger->count) * nrows;

		for (size_t r = 0; r < nrows; r++)
			column[r] += cloud->rows[r * cloud->n + i];
	}
	for (int a = 0; a < merger->count; a++)
	{
		omni_check_interrupts();
		omni_kernel->float_sums(OMNI_SUM_DOT, columns + a * nrows, columns, cloud->count, a + 1,
								covariance(merger, a, 0));
		for (int b = 0; b < a; b++)
			*covariance(merger, b, a) = *covariance(merger, a, b);
		merger->deviation[a] = sqrtf(*covariance(merger, a, a));
	}
	pfree(columns);
}

static inline float
joint_deviation(const Merger *merger, int a, int b)
{
	float variance = merger->deviation[a] * merger->deviation[a] +
					 merger->deviation[b] * merger->deviation[b] + 2 * *covariance(merger, a, b);

	return sqrtf(Max(variance, 0));
}

/* The loss is in proportion to the mean of |A| + |B| - |A + B|, for normal differences. */
static void
find_partner(Merger *merger, int a)
{
	merger->loss[a] = FLT_MAX;
	merger->stale[a] = false;
	for (int b = 0; b < merger->count; b++)
	{
		float loss;

		if (b == a || merger->merged[b])
			continue;
		loss = merger->deviation[a] + merger->deviation[b] - joint_deviation(merger, a, b);
		if (loss < merger->loss[a])
		{
			merger->loss[a] = loss;
			merger->partner[a] = b;
		}
	}
}

/*
 * The group whose merge costs least.  One whose partner has changed keeps its
 * old loss until that is the least, since many groups may share a partner.
 */
static int
cheapest_group(Merger *merger)
{
	for (;;)
	{
		int a = -1;

		for (int g = 0; g < merger->count; g++)
		{
			if (!merger->merged[g] && (a < 0 || merger->loss[g] < merger->loss[a]))
				a = g;
		}
		if (!merger->stale[a])
			return a;
		find_partner(merger, a);
	}
}

/* The one of the pair that varies less gives up its number. */
static void
merge_cheapest(Merger *merger, int groups_left)
{
	int a = cheapest_group(merger);
	int kept;
	int gone;

	kept = merger->deviation[a] >= merger->deviation[merger->partner[a]] ? a : merger->partner[a];
	gone = a + merger->partner[a] - kept;

	merger->deviation[kept] = joint_deviation(merger, kept, gone);
	merger->merged[gone] = true;
	merger->partner[gone] = kept;
	merger->rank[gone] = groups_left;
	for (int g = 0; g < merger->count; g++)
	{
		*covariance(merger, kept, g) += *covariance(merger, gone, g);
		*covariance(merger, g, kept) = *covariance(merger, kept, g);
	}

	for (int g = 0; g < merger->count; g++)
		merger->stale[g] |= merger->partner[g] == kept || merger->partner[g] == gone;
	find_partner(merger, kept);
}

/* A group's coordinate is its rank, so a group always merges into an earlier one. */
static void
merge_dimensions(const OmniCloud *cloud, OmniGroups *groups)
{
	Merger *merger = palloc0(sizeof(Merger));
	int count = Min(cloud->n, MAX_GROUPS);
	int ncoords = groups->header.ncoords;

	merger->count = count;
	merger->covariance = palloc(sizeof(float) * count * count);
	compute_covariance(merger, cloud);
	for (int g = 0; g < count; g++)
		find_partner(merger, g);
	for (int groups_left = count - 1; groups_left > 0; groups_left--)
	{
		omni_check_interrupts();
		merge_cheapest(merger, groups_left);
	}

	for (int g = 0; g < count; g++)
	{
		if (merger->merged[g] && merger->rank[g] < ncoords)
			groups->successor[merger->rank[g]] = merger->rank[merger->partner[g]];
	}
	for (int i = 0; i < cloud->n; i++)
	{
		int g = first_group(i, cloud->n, count);

		while (merger->rank[g] >= ncoords)
			g = merger->partner[g];
		groups->coordinate[i] = merger->rank[g];
	}
	pfree(merger->covariance);
	pfree(merger);
}

static int
compare_spreads(const void *a, const void *b)
{
	const Spread *x = a;
	const Spread *y = b;

	if (x->variance != y->variance)
		return x->variance > y->variance ? -1 : 1;
	return x->dimension - y->dimension;
}

static void
pick_dimensions(const OmniCloud *cloud, OmniGroups *groups)
{
	int n = cloud->n;
	Spread *spreads = palloc0(sizeof(Spread) * n);

	for (size_t r = 0; r < cloud->count; r++)
	{
		for (int i = 0; i < n; i++)
			spreads[i].variance += (double) cloud->rows[r * n + i] * cloud->rows[r * n + i];
	}
	for (int i = 0; i < n; i++)
		spreads[i].dimension = i;
	qsort(spreads, n, sizeof(Spread), compare_spreads);
	for (int i = 0; i < n; i++)
		groups->coordinate[spreads[i].dimension] = i < groups->header.ncoords ? i : OMNI_NO_GROUP;
	pfree(spreads);
}

static OmniMapping *
train_groups(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots,
			 int npivots, int ncoords)
{
	int n = (int) space->shape;
	int nrows = Max(MIN_TRAINING_ROWS, Min(sample->count / 4, MAX_TRAINING_ROWS));
	OmniCloud *cloud = ncoords < 1 ? NULL : omni_cloud_create(space, sample, nrows, true);
	OmniGroups *groups;

	if (cloud == NULL)
		return NULL;
	groups = palloc0(groups_size(n));
	groups->header.size = groups_size(n);
	groups->header.norm = omni_vector_norm(omni_vector_class(space));
	groups->header.ncoords = Min(Min(ncoords, n), OMNI_MAX_GROUP_COORDINATES);
	groups->header.nbox = Min(groups->header.ncoords, BOX_COORDINATES);
	for (int c = 0; c < OMNI_MAX_GROUP_COORDINATES; c++)
		groups->successor[c] = OMNI_NO_GROUP;

	if (groups->header.norm == OMNI_NORM_L1)
		merge_dimensions(cloud, groups);
	else
		pick_dimensions(cloud, groups);
	omni_cloud_free(cloud);
	return &groups->header;
}

static void
trim_groups(const OmniSpace *space, OmniMapping *mapping, int ncoords)
{
	OmniGroups *groups = (OmniGroups *) mapping;

	for (uint32 i = 0; i < space->shape; i++)
	{
		while (groups->coordinate[i] != OMNI_NO_GROUP && groups->coordinate[i] >= ncoords)
			groups->coordinate[i] = groups->successor[groups->coordinate[i]];
	}
	mapping->ncoords = Min(mapping->ncoords, ncoords);
	mapping->nbox = Min(mapping->nbox, mapping->ncoords);
}

/* Compute a point's coordinates, and return what rounding may have moved them by. */
static double
add_up_groups(const OmniSpace *space, const OmniMapping *mapping, const double *point,
			  double *coords)
{
	const OmniGroups *groups = (const OmniGroups *) mapping;
	int ncoords = mapping->ncoords;
	int n = (int) space->shape;

	omni_check_object(space, (OmniObject){(const char *) mapping, mapping->size},
					  mapping->size == groups_size(n));
	memset(coords, 0, sizeof(double) * ncoords);
	for (int i = 0; i < n; i++)
	{
		if (groups->coordinate[i] < ncoords)
			coords[groups->coordinate[i]] += point[i];
	}
	if (mapping->norm == OMNI_NORM_LINF)
		return 0;
	return DBL_EPSILON * (n - ncoords) * n * omni_vector_magnitude(point, n);
}

static bool
map_object(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
		   double *slack)
{
	omni_vector_point(space, object, omni_vector_scratch[0]);
	*slack = add_up_groups(space, mapping, omni_vector_scratch[0], coords) +
			 omni_vector_error(space, object);
	return true;
}

static bool
map_query(OmniQuery *base, const OmniMapping *mapping, double *coords, double *slack)
{
	if (!base->placed)
		return false;
	*slack = add_up_groups(base->space, mapping, ((OmniVectorQuery *) base)->point, coords);
	return true;
}

const OmniMappingRoutine omni_groups_mapping = {
	.name = "groups",
	.train = train_groups,
	.trim = trim_groups,
	.map = map_object,
	.map_query = map_query,
};
