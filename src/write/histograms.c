/*
 * histograms.c
 *	  Filling the section of a run's header that has its histograms.
 */
#include "postgres.h"

#include "relation/histograms.h"
#include "write/histograms.h"
#include "write/postings.h"

struct OmniHistogramsWriter
{
	const OmniIndex *index;
	MemoryContext context;
	OmniObject section;
	OmniPostingsWriter *postings[OMNI_MAX_FILTERS];
	OmniValues values;
};

OmniHistogramsWriter *
omni_histograms_begin(const OmniIndex *index, const OmniModel *model, uint64 rows,
					  const uint64 *totals, int memory)
{
	OmniHistogramsWriter *histograms = palloc(sizeof(OmniHistogramsWriter));
	OmniHistograms head = {index->nfilters, model->npivots};
	uint32 size = sizeof(head) + head.nfilters * sizeof(OmniPostings) +
				  head.npivots * sizeof(OmniPivotHistogram);
	uint32 nbars = 0;

	for (int p = 0; p < model->npivots; p++)
		size += model->pivots[p].nrings * sizeof(OmniRingBar);
	histograms->index = index;
	histograms->context = CurrentMemoryContext;
	histograms->section = (OmniObject){memcpy(palloc0(size), &head, sizeof(head)), size};
	initStringInfo(&histograms->values.aligned);

	for (int p = 0; p < model->npivots; nbars += model->pivots[p++].nrings)
		*unconstify(OmniPivotHistogram *, omni_pivot_histogram(histograms->section, p)) =
			(OmniPivotHistogram){model->pivots[p].object_offset, model->pivots[p].object_size,
								 nbars, model->pivots[p].nrings};
	for (int f = 0; f < index->nfilters; f++)
		histograms->postings[f] = omni_postings_begin(
			index, f, rows, totals + (size_t) f * OMNI_CODES, Max(memory / index->nfilters, 64));
	return histograms;
}

/* Before the block is written, whose first row will have this number in the run. */
void
omni_histograms_add_block(OmniHistogramsWriter *histograms, uint64 first_row,
						  const OmniMember *members, int n)
{
	MemoryContext caller = MemoryContextSwitchTo(histograms->context);

	for (int i = 0; i < n; i++)
	{
		bool unpacked = false;

		for (int f = 0; f < histograms->index->nfilters; f++)
		{
			if (!omni_postings_take(histograms->postings[f], members[i].codes[f]))
				continue;
			if (!unpacked)
				omni_unpack_values(histograms->index, omni_row_attributes(members[i].row),
								   &histograms->values);
			unpacked = true;
			omni_postings_add(histograms->postings[f], first_row + i, histograms->values.values[f]);
		}
	}
	MemoryContextSwitchTo(caller);
}

void
omni_histograms_add_bucket(OmniHistogramsWriter *histograms, const OmniRing *rings, uint64 rows)
{
	for (int p = 0; p < omni_histogram_count(histograms->section); p++)
	{
		OmniRingBar *bar =
			unconstify(OmniRingBar *, omni_ring_bars(histograms->section, p)) + rings[p].number;

		bar->low = bar->rows > 0 ? Min(bar->low, rings[p].low) : rings[p].low;
		bar->high = Max(bar->high, rings[p].high);
		bar->rows += rows;
	}
}

OmniObject
omni_histograms_finish(OmniHistogramsWriter *histograms, OmniWriter *writer)
{
	for (int f = 0; f < histograms->index->nfilters; f++)
		*unconstify(OmniPostings *, omni_postings_of(histograms->section, f)) =
			omni_postings_finish(histograms->postings[f], writer);
	return histograms->section;
}
