/*
 * kmeans.c
 *	  Lloyd's algorithm, on points whose coordinates are bytes.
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

static inline void
widen(const OmniMeans *means, const uint8 *restrict point, float *restrict wide)
{
	for (int c = 0; c < means->ncoords; c++)
		wide[c] = point[c];
}

/* Also sets "wide" to the point. */
static int
find_nearest(const OmniMeans *means, const uint8 *point, float *wide)
{
	float squares[OMNI_MAX_MEANS];
	int best = 0;

	widen(means, point, wide);
	omni_kernel->float_sums(OMNI_SUM_L2, wide, means->means, means->ncoords, means->count, squares);
	for (int i = 1; i < means->count; i++)
		best = squares[i] < squares[best] ? i : best;
	return best;
}

int
omni_nearest_mean(const OmniMeans *means, const uint8 *point)
{
	float wide[OMNI_MAX_COORDINATES];

	return find_nearest(means, point, wide);
}

/* Start from the first distinct points. */
static void
seed_means(OmniMeans *means, const uint8 *const *points, int n, int wanted)
{
	size_t size = means->ncoords * sizeof(float);
	float wide[OMNI_MAX_COORDINATES];

	widen(means, points[0], mean_of(means, means->count++));
	for (int i = 1; i < n && means->count < wanted; i++)
		if (memcmp(mean_of(means, find_nearest(means, points[i], wide)), wide, size) != 0)
			memcpy(mean_of(means, means->count++), wide, size);
}

/* One round.  Means with fewer than "least" points are dropped. */
static void
move_means(OmniMeans *means, const uint8 *const *points, int n, double least)
{
	static const float one = 1;
	OmniMeans sums = *means;
	int members[OMNI_MAX_MEANS] = {0};

	sums.means = palloc0(sizeof(float) * means->count * means->ncoords);
	for (int i = 0; i < n; i++)
	{
		float wide[OMNI_MAX_COORDINATES];
		int nearest = find_nearest(means, points[i], wide);

		omni_check_interrupts();
		members[nearest]++;
		omni_kernel->add_rows(&one, wide, means->ncoords, 1, mean_of(&sums, nearest));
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
omni_kmeans_fit(const uint8 *const *points, int n, int ncoords, int wanted, int rounds)
{
	OmniMeans means = {.ncoords = ncoords, .means = palloc(sizeof(float) * wanted * ncoords)};

	Assert(n > 0 && wanted <= OMNI_MAX_MEANS);
	seed_means(&means, points, n, wanted);
	for (int round = 1; round <= rounds; round++)
		move_means(&means, points, n, round == rounds ? MIN_SHARE * n / means.count : 0);
	return means;
}
