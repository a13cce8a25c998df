/*
 * kmeans.c
 *	  Lloyd's algorithm, on points with coordinates.
 */
#include "postgres.h"

#include "interrupts.h"
#include "kernel/kernel.h"
#include "model/kmeans.h"

/* A mean is kept if it has at least this share of the usual number of points. */
#define MIN_SHARE 0.15

static inline float *
mean_of(const OmniMeans *means, int i)
{
	return means->means + (size_t) i * means->ncoords;
}

int
omni_nearest_mean(const OmniMeans *means, const float *point)
{
	float squares[OMNI_MAX_MEANS];
	int best = 0;

	omni_kernel->float_sums(OMNI_SUM_L2, point, means->means, means->ncoords, means->count,
							squares);
	for (int i = 1; i < means->count; i++)
		best = squares[i] < squares[best] ? i : best;
	return best;
}

/* Start from the first distinct points. */
static void
seed_means(OmniMeans *means, const float *const *points, int n, int wanted)
{
	size_t size = means->ncoords * sizeof(float);

	for (int i = 0; i < n && means->count < wanted; i++)
		if (means->count == 0 ||
			memcmp(mean_of(means, omni_nearest_mean(means, points[i])), points[i], size) != 0)
			memcpy(mean_of(means, means->count++), points[i], size);
}

/* One round.  Means with fewer than "least" points are dropped. */
static void
move_means(OmniMeans *means, const float *const *points, int n, double least)
{
	static const float one = 1;
	OmniMeans sums = *means;
	int members[OMNI_MAX_MEANS] = {0};

	sums.means = palloc0(sizeof(float) * means->count * means->ncoords);
	for (int i = 0; i < n; i++)
	{
		int nearest = omni_nearest_mean(means, points[i]);

		omni_check_interrupts();
		members[nearest]++;
		omni_kernel->add_rows(&one, points[i], means->ncoords, 1, mean_of(&sums, nearest));
	}

	means->count = 0;
	for (int i = 0; i < sums.count; i++)
	{
		if (members[i] == 0 || members[i] < least)
			continue;
		for (int c = 0; c < means->ncoords; c++)
			mean_of(means, means->count)[c] = mean_of(&sums, i)[c] / (float) members[i];
		means->count++;
	}
	pfree(sums.means);
}

OmniMeans
omni_kmeans_fit(const float *const *points, int n, int ncoords, int wanted, int rounds)
{
	OmniMeans means = {.ncoords = ncoords, .means = palloc(sizeof(float) * wanted * ncoords)};

	Assert(n > 0 && wanted <= OMNI_MAX_MEANS);
	seed_means(&means, points, n, wanted);
	for (int round = 1; round <= rounds; round++)
		move_means(&means, points, n, round == rounds ? MIN_SHARE * n / means.count : 0);
	return means;
}
