/*
 * counters.h
 *	  What the searches of each index have done, over all connections.
 */
#ifndef OMNI_AM_COUNTERS_H
#define OMNI_AM_COUNTERS_H

#include "utils/rel.h"

/* In the order of the columns of omnihist_stat_indexes. */
typedef enum OmniCounter
{
	OMNI_SEARCHES,
	OMNI_INEXACT_SEARCHES,
	OMNI_ABANDONED_SEARCHES,
	OMNI_PAGES_VISITED,
	OMNI_ROWS_RETURNED,
	OMNI_COUNTERS
} OmniCounter;

typedef struct OmniCounts
{
	uint64 of[OMNI_COUNTERS];
} OmniCounts;

/* The table is part of the key so that a new index with a dropped one's OID starts from zero. */
typedef struct OmniCountersKey
{
	Oid database;
	Oid table;
	Oid index;
} OmniCountersKey;

/* Make sure that an index has counters, and set "key".  False if nothing is to be counted. */
extern bool omni_counters_prepare(Relation index, OmniCountersKey *key);

/* Add to counters that have been prepared.  This may be called while a transaction aborts. */
extern void omni_counters_add(const OmniCountersKey *key, const OmniCounts *counts);

/* False if the server has no shared memory for counters. */
extern bool omni_counters_read(Oid table, Oid index, OmniCounts *counts);

/* These two are for the indexes of the current database. */
extern void omni_counters_reset(void);
extern void omni_counters_sweep(void);

#endif
