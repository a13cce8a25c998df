/*
 * ranks.c
 *	  How far an object's nth nearest neighbour in a sample is.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/ranks.h"

/* Put the value of a rank in its place, with none greater before it. */
static void
select_rank(double *values, int count, int rank)
{
	for (int low = 0, high = count - 1; low < high;)
	{
		double middle = values[rank];
		int i = low;
		int j = high;

		while (i <= j)
		{
			while (values[i] < middle)
				i++;
			while (values[j] > middle)
				j--;
			if (i <= j)
			{
				double swapped = values[i];

				values[i++] = values[j];
				values[j--] = swapped;
			}
		}
		low = j < rank ? i : low;
		high = rank < i ? j : high;
	}
}

/* The metrics from an object to the sample, at some ascending ranks, of which 0 is the nearest. */
void
omni_ranked_metrics(const OmniSpace *space, OmniObject from, const OmniSample *sample,
					const int *ranks, int nranks, double *metrics)
{
	double *values = palloc(sample->count * sizeof(double));
	int count = sample->count;

	for (int i = 0; i < count; i++)
	{
		omni_check_interrupts();
		values[i] = fmin(space->routine->metric(space, from, sample->objects[i]), HUGE_VAL);
	}
	for (int i = nranks - 1; i >= 0; i--)
	{
		int rank = Min(ranks[i], count - 1);

		select_rank(values, count, rank);
		metrics[i] = values[rank];
		count = rank + 1;
	}
	pfree(values);
}
