/*
 * histograms.h
 *	  Collecting a run's histograms as its rows are written.
 */
#ifndef OMNI_WRITE_HISTOGRAMS_H
#define OMNI_WRITE_HISTOGRAMS_H

#include "model/model.h"
#include "page/blocks.h"
#include "relation/index.h"

typedef struct OmniHistogramsWriter OmniHistogramsWriter;

/*
 * For a run of "rows" rows, of which totals[f * OMNI_CODES + c] have code c in filter column
 * f.  It lives in the current memory context, and sorts within "memory" kilobytes.
 */
extern OmniHistogramsWriter *omni_histograms_begin(const OmniIndex *index, const OmniModel *model,
												   uint64 rows, const uint64 *totals, int memory);

extern void omni_histograms_add_block(OmniHistogramsWriter *histograms, uint64 first_row,
									  const OmniMember *members, int n);

/* For an Omni-bucket of placed rows. */
extern void omni_histograms_add_bucket(OmniHistogramsWriter *histograms, const OmniRing *rings,
									   uint64 rows);

/* Write the posting lists, and return the section for the run's header. */
extern OmniObject omni_histograms_finish(OmniHistogramsWriter *histograms, OmniWriter *writer);

#endif
