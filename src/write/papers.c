/*
 * papers.c
 *	  Arrangements of a run that exist to rerun the papers' experiments.
 *
 * By default the rows of an Omni-bucket are arranged by closeness.  With layout = heap they
 * stay in the table's order, as in Omni-Sequential.  With layout = sorted they are sorted by
 * their first coordinate, as in OSEQ+.  The option "clusters" orders the Omni-buckets
 * themselves by k-means, as in the M-Grid.  None of this changes an answer.
 */
#include "postgres.h"

#include "model/papers_clusters.h"
#include "write/papers.h"

/* Apply those options to a design whose geometry is known.  Clusters are kept in "lasting". */
void
omni_papers_adjust_design(OmniDesign *design, const OmniModel *model, const OmniSample *sample,
						  MemoryContext lasting)
{
	/* OSEQ+ finds rows by their first coordinate alone. */
	if (design->options.layout == OMNI_LAYOUT_SORTED)
		design->geometry.nbox = Min(design->geometry.nbox, 1);
	if (design->options.clusters > 0)
		design->clusters = omni_clusters_fit(model, &design->index->space, sample,
											 design->options.clusters, lasting);
}

/* A row's sort key within its Omni-bucket, under a layout other than the default. */
uint32
omni_papers_position(const OmniDesign *design, const float *coords)
{
	uint32 bits;

	if (omni_papers_keep_table_order(design))
		return 0;

	/* Turn the float's bits into an integer that sorts as the float does. */
	memcpy(&bits, &coords[0], sizeof(bits));
	return bits >> 31 ? ~bits : bits | 0x80000000;
}
