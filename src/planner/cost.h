/*
 * cost.h
 *	  Making the paths of searches, with costs that the planner can compare with those of others.
 */
#ifndef OMNI_PLANNER_COST_H
#define OMNI_PLANNER_COST_H

#include "nodes/pathnodes.h"

/* How many rows are taken to be wanted, if the LIMIT is not known yet. */
#define OMNI_DEFAULT_LIMIT 10

/* The other ways to read a table, as they were before any search could displace them. */
typedef struct OmniRivals
{
	List *paths; /* copies; the first is the cheapest that needs no row of another table */
} OmniRivals;

extern OmniRivals omni_find_rivals(PlannerInfo *root, RelOptInfo *table);

/* The indexinfo of a search's path is the first member of one of these.  Times are nanoseconds. */
typedef struct OmniSearchInfo
{
	IndexOptInfo index;
	OmniRivals rivals;
	bool ranked; /* it serves a ranking, and is in no order whatever its path keys say */
	int arms;	 /* of the OR whose one arm this search serves, or 1 */

	double rows;		  /* that the scan returns if it is read to the end */
	double outside_ball;  /* rows that pass its filters but lie outside its balls */
	double first_rows;	  /* that a LIMIT takes; all of them if the scan has no order */
	double first_time;	  /* for the index to find those */
	double whole_time;	  /* and to find all */
	double row_time;	  /* for the executor to fetch and test one */
	double listed_time;	  /* for the index to measure one row that a filter has listed */
	double operator_time; /* for the executor to compute one distance */
	bool consulted;		  /* may the user learn what the index holds? */
	double rate;		  /* the cost of a nanosecond */
} OmniSearchInfo;

/*
 * The path of a search, whose conditions are IndexClauses in the order of their columns.  It has
 * a path key for each of its "distances", of which only a ranked search has several.
 */
extern IndexPath *omni_create_search(PlannerInfo *root, const OmniSearchInfo *offered,
									 List *conditions, List *distances, List *pathkeys,
									 Relids outer);

/* A bitmap scan of one search, or of the union of several, that have no order. */
extern BitmapHeapPath *omni_create_bitmap_search(PlannerInfo *root, List *searches, Relids outer);

/* Is a path one from omni_create_search()?  And has it an order? */
extern bool omni_is_search(const Path *path);

static inline bool
omni_is_ordered_search(const Path *path)
{
	return omni_is_search(path) && ((const IndexPath *) path)->indexorderbys != NIL;
}

static inline const OmniSearchInfo *
omni_search_info(const IndexPath *search)
{
	return (const OmniSearchInfo *) search->indexinfo;
}

/* The access method's amcostestimate, for the scans with filters alone that PostgreSQL plans. */
extern void omni_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count,
							   Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
							   double *correlation, double *pages);

#endif
