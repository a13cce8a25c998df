/*
 * node_forecast.h
 *	  What the planner expects of the plans below a search node.
 */
#ifndef OMNI_PLANNER_NODE_FORECAST_H
#define OMNI_PLANNER_NODE_FORECAST_H

#include "planner/node_path.h"

/* What may keep the rows of the node's scans from being the node's rows. */
typedef enum OmniRejection
{
	OMNI_REJECTS_NONE,
	OMNI_REJECTS_FEW, /* conditions that the index has applied, but not exactly */
	OMNI_REJECTS_ANY
} OmniRejection;

/* In all of these, "scans" are the IndexPaths that the node owns. */
extern OmniRejection omni_rejection_in_scans(const List *scans);

/* Fill in what a plan has to say about its scans. */
extern void omni_describe_scans(OmniSearchPlan *plan, const List *scans, OmniRejection rejection);

/*
 * The first begins a forecast, with the plan that uses the index.  The second adds a plan without
 * the index, which computes "distances" distances for each row.
 */
extern void omni_forecast_ordered(OmniForecast *forecast, const Path *ordered, const List *scans);
extern void omni_forecast_fallback(OmniForecast *forecast, const Path *fallback, const List *scans,
								   int distances);

/* Do the scans have a condition on a parameter whose value is not known yet? */
extern bool omni_is_generic(const List *scans);

/* The time by which a finished node is to be compared with another plan. */
extern double omni_node_time(const OmniNodePath *node, const List *scans, double wanted);

#endif
