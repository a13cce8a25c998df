/*
 * synopses.h
 *	  The section of a run's header that estimates are drawn from.
 */
#ifndef OMNI_SYNOPSES_H
#define OMNI_SYNOPSES_H

#include "model/calibration.h"
#include "model/papers_neighbours.h"
#include "model/synopsis.h"
#include "page/run.h"

extern const OmniPruningProfile *omni_run_profile(const OmniRun *run);
extern const OmniSynopsis *omni_run_synopsis(const OmniRun *run);
extern const OmniNeighbours *omni_run_neighbours(const OmniRun *run);

#endif
