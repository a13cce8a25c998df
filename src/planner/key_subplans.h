/*
 * key_subplans.h
 *	  Finding key sources among the subplans in a scan's conditions.
 */
#ifndef OMNI_PLANNER_KEY_SUBPLANS_H
#define OMNI_PLANNER_KEY_SUBPLANS_H

#include "planner/key_finder.h"

extern void omni_find_subplan_keys(OmniKeyFinder *finder, const IndexPath *scan);

#endif
