/*
 * compat.h
 *	  The differences between PostgreSQL 15 and its successors.
 */
#ifndef OMNI_COMPAT_H
#define OMNI_COMPAT_H

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define omni_tuplesort_getdatum(sort, value, isnull)                                               \
	tuplesort_getdatum(sort, true, true, value, isnull, NULL)
#else
#define RelFileLocator RelFileNode
#define omni_tuplesort_getdatum(sort, value, isnull)                                               \
	tuplesort_getdatum(sort, true, value, isnull, NULL)
#endif

#if PG_VERSION_NUM >= 180000
#define omni_noreturn pg_noreturn
#define omni_delay_point() vacuum_delay_point(false)
#define omni_count_search(scan)                                                                    \
	((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define omni_noreturn pg_attribute_noreturn()
#define omni_delay_point() vacuum_delay_point()
#define omni_count_search(scan) ((void) 0)
#endif

#if PG_VERSION_NUM >= 170000
#define omni_allow_parallel_build(routine) ((routine)->amcanbuildparallel = true)
#define omni_is_autovacuum_worker() AmAutoVacuumWorkerProcess()
#define omni_restrict_search_path() RestrictSearchPath()
#else
#define omni_allow_parallel_build(routine) ((void) 0)
#define omni_is_autovacuum_worker() IsAutoVacuumWorkerProcess()
#define omni_restrict_search_path() ((void) 0)
#endif

#endif
