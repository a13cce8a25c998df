/*
 * path_time.h
 *	  How long a plan takes.
 */
#ifndef OMNI_PLANNER_PATH_TIME_H
#define OMNI_PLANNER_PATH_TIME_H

#include "nodes/pathnodes.h"

/* Nanoseconds to return all rows.  The sum of the two is the whole. */
typedef struct OmniPathTime
{
	double fixed;	 /* such as for a sequential scan, which takes as long however few rows pass */
	double variable; /* in proportion to the rows that pass */
} OmniPathTime;

/*
 * The time of a distance operator is left out, as it depends on the index.  So is the time in which
 * an ordered scan of ours finds its rows, as that is not in proportion to them.
 */
extern OmniPathTime omni_path_time(const Path *path);

static inline double
omni_total_time(const Path *path)
{
	OmniPathTime time = omni_path_time(path);

	return time.fixed + time.variable;
}

/* The time to test one row against a list of RestrictInfos. */
extern double omni_conditions_time(const List *conditions);

/* The time to fetch so many rows of a table by their TIDs, in the table's order or in any other. */
extern double omni_fetch_time(const RelOptInfo *table, double rows, bool in_table_order);

/* How many rows of its table a scan fetches, before it tests its other conditions. */
extern double omni_fetched_rows(const Path *scan);

/* How many processes share the work of a path. */
extern double omni_path_processes(const Path *path);

#endif
