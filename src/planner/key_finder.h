/*
 * key_finder.h
 *	  Collecting key sources, and the filters that use their keys.
 */
#ifndef OMNI_PLANNER_KEY_FINDER_H
#define OMNI_PLANNER_KEY_FINDER_H

#include "planner/key_sources.h"

typedef struct OmniKeyFinder
{
	PlannerInfo *root;
	const List *scans;
	const OmniForecast *forecast;
	Relids searched; /* the table that the query names, of which the scans may read partitions */
	OmniKeySources found;
	bool excluding; /* the keys in hand are those that the query rejects */

	/* While a condition is being rewritten. */
	const IndexPath *scan;
	List *needed; /* the numbers of its sources */
	List *guards; /* conditions without which the executor would not come to the part in hand */
} OmniKeyFinder;

extern OmniPlannedSource *omni_new_key_source(const OmniKeyFinder *finder, const Path *path,
											  Node *key, Node *column, const RelOptInfo *table);
extern int omni_add_key_source(OmniKeyFinder *finder, OmniPlannedSource *source);
extern bool omni_may_compare_keys(Oid opno);
extern Expr *omni_compare_with_keys(Node *column, Oid opno, Oid collation,
									const OmniPlannedSource *source, bool or_false);
extern bool omni_add_key_filter(OmniKeyFinder *finder, const IndexPath *scan, Expr *condition,
								List *sources);

#endif
