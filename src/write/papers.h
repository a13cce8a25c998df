/*
 * papers.h
 *	  Arrangements of a run that exist to rerun the papers' experiments.
 */
#ifndef OMNI_WRITE_PAPERS_H
#define OMNI_WRITE_PAPERS_H

#include "write/arrange.h"

extern void omni_papers_adjust_design(OmniDesign *design, const OmniModel *model,
									  const OmniSample *sample, MemoryContext lasting);
extern uint32 omni_papers_position(const OmniDesign *design, const float *coords);

/* If so, the rows of a bucket are in the order of their TIDs, and copies are not gathered. */
static inline bool
omni_papers_keep_table_order(const OmniDesign *design)
{
	return design->options.layout == OMNI_LAYOUT_HEAP;
}

#endif
