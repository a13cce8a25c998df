/*
 * arrange.h
 *	  Sorting rows into a new run, for builds and merges alike.
 */
#ifndef OMNI_ARRANGE_H
#define OMNI_ARRANGE_H

#include "write/design.h"

/* For pg_stat_progress_create_index, where 1 is "initializing". */
typedef enum OmniPhase
{
	OMNI_PHASE_SCAN = 2,
	OMNI_PHASE_TRAIN,
	OMNI_PHASE_MAP,
	OMNI_PHASE_SORT,
	OMNI_PHASE_WRITE
} OmniPhase;

extern OmniPart omni_arrange_run(const OmniIndex *index, const OmniSource *source, uint64 id);

#endif
