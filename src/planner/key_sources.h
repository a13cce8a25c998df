/*
 * key_sources.h
 *	  Finding the relations whose keys decide which of a table's rows a query keeps.
 */
#ifndef OMNI_PLANNER_KEY_SOURCES_H
#define OMNI_PLANNER_KEY_SOURCES_H

#include "nodes/pathnodes.h"

#include "node/plan.h"

typedef struct OmniPlannedSource
{
	OmniSourcePlan plan;
	Path *path;			/* NULL for a subplan */
	Expr *keeper;		/* keeps the planner from dropping that subplan as unused; may be NULL */
	List *guards;		/* as in OMNI_SOURCE_GUARDS */
	Param *keys;		/* the parameter that gets the array of keys */
	double selectivity; /* the share of the table's rows that the keys let through */
	int nfilters;		/* how many scans can filter by them */
} OmniPlannedSource;

typedef struct OmniKeySources
{
	List *sources; /* of OmniPlannedSource */
	List *filters; /* as in OMNI_PRIVATE_FILTERS */
} OmniKeySources;

/* Find the key sources for a plan that has its order from "scans", which are IndexPaths. */
extern OmniKeySources omni_find_key_sources(PlannerInfo *root, const List *scans,
											const OmniForecast *forecast);

#endif
