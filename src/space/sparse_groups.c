/*
 * sparse_groups.c
 *	  Omni-coordinates for sparse vectors.
 *
 * Dimensions are hashed into groups, and a coordinate is the norm of a vector's
 * part in one group.  Two parts are at least the difference of their norms
 * apart, so the gap is a lower bound.  It is the distance itself for two vectors
 * that have no group in common, as most pairs of short texts do not.
 *
 * Under inner product a first coordinate brings every row to one length R, and
 * the query is scaled to that length.  Then gap^2 = 2R^2 - 2R s / |q|, where s,
 * the product of the groups' norms, is at least the inner product.
 */
#include "postgres.h"

#include <math.h>

#include "space/sparse.h"

/* A box of a few hundred rows spans nearly every group, so more would prune no more. */
#define MAX_BOXED 8

/*
 * Under inner product one heavy dimension in any group of the query's lets a row
 * through, so many groups cost more than they save.  A few still rule out short
 * rows.  In the other spaces the model finds their number by trial.
 */
#define MAX_LIFTED 8

/* R exceeds the sample's longest row by this factor.  Longer rows have no coordinates. */
#define HEADROOM 1.1

/* Relative to the length: the rounding of 16,000 terms, and of the root of their complement. */
#define SUM_SLACK 1e-11
#define LIFT_SLACK 1e-5

double
omni_sparse_radius(const OmniMapping *mapping)
{
	if (mapping->size != sizeof(OmniSparseMapping))
		ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
						errmsg("index holds a malformed table of %s", omni_sparse_mapping.name),
						errhint("Please REINDEX it.")));
	return ((const OmniSparseMapping *) mapping)->radius;
}

static OmniMapping *
train(const OmniSpace *space, const OmniSample *sample, const OmniObject *pivots, int npivots,
	  int ncoords)
{
	OmniSum sum = omni_sparse_sum(space);
	OmniSparseMapping *mapping = palloc0(sizeof(OmniSparseMapping));

	if (sum == OMNI_SUM_DOT)
	{
		ncoords = Min(ncoords, MAX_LIFTED);
		for (int i = 0; i < sample->count; i++)
			mapping->radius =
				Max(mapping->radius, HEADROOM * omni_sparse_view(space, sample->objects[i]).norm);
		if (ncoords < 2 || mapping->radius == 0)
			return NULL;
	}
	mapping->header.size = sizeof(OmniSparseMapping);
	mapping->header.norm = sum == OMNI_SUM_L1 ? OMNI_NORM_L1 : OMNI_NORM_L2;
	mapping->header.ncoords = ncoords;
	mapping->header.nbox = Min(ncoords, MAX_BOXED);
	return &mapping->header;
}

static void
group_norms(OmniSparse vector, double scale, OmniNorm norm, int ngroups, double *norms)
{
	memset(norms, 0, ngroups * sizeof(double));
	for (int i = 0; i < vector.count; i++)
	{
		double element = fabs(vector.elements[i] * scale);

		norms[((uint64) omni_sparse_hash(vector.dimensions[i]) * ngroups) >> 32] +=
			norm == OMNI_NORM_L1 ? element : element * element;
	}
	for (int g = 0; g < ngroups && norm == OMNI_NORM_L2; g++)
		norms[g] = sqrt(norms[g]);
}

static bool
locate(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, bool is_query,
	   double *coords, double *slack)
{
	OmniSparse vector = omni_sparse_view(space, object);
	double radius = omni_sparse_radius(mapping);
	double scale;

	if (omni_sparse_sum(space) != OMNI_SUM_DOT)
	{
		scale = omni_sparse_sum(space) == OMNI_SUM_COSINE ? 1 / vector.norm : 1;
		group_norms(vector, scale, mapping->norm, mapping->ncoords, coords);
		*slack = SUM_SLACK * vector.norm * scale;
		return true;
	}

	if (mapping->ncoords < 2 || (is_query ? vector.norm == 0 : vector.norm > radius))
		return false;
	scale = is_query ? radius / vector.norm : 1;
	coords[0] = is_query ? 0 : sqrt((radius - vector.norm) * (radius + vector.norm));
	group_norms(vector, scale, OMNI_NORM_L2, mapping->ncoords - 1, coords + 1);
	*slack = LIFT_SLACK * radius;
	return true;
}

static bool
map(const OmniSpace *space, const OmniMapping *mapping, OmniObject object, double *coords,
	double *slack)
{
	return locate(space, mapping, object, false, coords, slack);
}

static bool
map_query(OmniQuery *query, const OmniMapping *mapping, double *coords, double *slack)
{
	return locate(query->space, mapping, query->object, true, coords, slack);
}

const OmniMappingRoutine omni_sparse_mapping = {
	.name = "hashed groups", .train = train, .map = map, .map_query = map_query};
