/*
 * run_filter.h
 *	  A filter in terms of one run's attribute histograms.
 */
#ifndef OMNI_FILTER_RUN_FILTER_H
#define OMNI_FILTER_RUN_FILTER_H

#include "filter/filter.h"
#include "page/bucket.h"
#include "page/mask.h"

typedef struct OmniRunFilter OmniRunFilter;

extern OmniRunFilter *omni_run_filter_begin(OmniFilter *filter, OmniReader *reader);
extern uint32 omni_run_filter_children(const OmniRunFilter *filter, const OmniNode *node,
									   uint64 first_row);
extern void omni_run_filter_rows(OmniRunFilter *filter, const OmniBlock *head, OmniRowMask *alive,
								 OmniRowMask *certain);
extern uint64 omni_run_filter_certain_rows(const OmniRunFilter *filter, const OmniBucket *bucket);

#endif
