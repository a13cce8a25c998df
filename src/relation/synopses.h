/*
 * synopses.h
 *	  The section of a run's header that estimates are drawn from.
 */
#ifndef OMNI_SYNOPSES_H
#define OMNI_SYNOPSES_H

#include "write/arrange.h"
#include "model/calibration.h"
#include "model/neighbours.h"
#include "model/synopsis.h"

/* Stored.  Offsets count from its start, and are 0 for what the run lacks. */
typedef struct OmniSynopses
{
	OmniEfforts efforts;
	uint32 synopsis_offset;
	uint32 neighbours_offset;
} OmniSynopses;

extern void omni_synopses_train(OmniDesign *design, const OmniSample *sample,
								MemoryContext lasting);
extern void omni_synopses_add_block(OmniDesign *design, const OmniEntry *entry,
									const OmniMember *members, int n);

extern const OmniEfforts *omni_run_efforts(const OmniRun *run);
extern const OmniSynopsis *omni_run_synopsis(const OmniRun *run);
extern const OmniNeighbours *omni_run_neighbours(const OmniRun *run);

#endif
