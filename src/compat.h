/*
 * compat.h
 *	  The differences between PostgreSQL 15 and its successors.
 */
#ifndef OMNI_COMPAT_H
#define OMNI_COMPAT_H

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define omni_relation_locator(relation) ((relation)->rd_locator)
#else
#define RelFileLocator RelFileNode
#define omni_relation_locator(relation) ((relation)->rd_node)
#endif

#if PG_VERSION_NUM >= 180000
#define omni_noreturn pg_noreturn
#define omni_collation_is_c(collation) (pg_newlocale_from_collation(collation)->collate_is_c)
#define omni_column_changed(columns, i) populate_compact_attribute(columns, i)
#define omni_delay_point() vacuum_delay_point(false)
#define omni_table_may_be_truncated(options)                                                       \
	((options) != NULL && (options)->vacuum_truncate_set ? (options)->vacuum_truncate              \
														 : vacuum_truncate)
#define omni_count_search(scan)                                                                    \
	((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define omni_noreturn pg_attribute_noreturn()
#define omni_collation_is_c(collation) lc_collate_is_c(collation)
#define omni_column_changed(columns, i) ((void) 0)
#define omni_delay_point() vacuum_delay_point()
#define omni_table_may_be_truncated(options) ((options) == NULL || (options)->vacuum_truncate)
#define omni_count_search(scan) ((void) 0)
#endif

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#define OMNI_RUN_PARAMETERS QueryDesc *query, ScanDirection direction, uint64 count
#define OMNI_RUN_ARGUMENTS query, direction, count
#define omni_matching_subplans(pruning) ExecFindMatchingSubPlans(pruning, false, NULL)
#else
#define OMNI_RUN_PARAMETERS QueryDesc *query, ScanDirection direction, uint64 count, bool once
#define OMNI_RUN_ARGUMENTS query, direction, count, once
#define omni_matching_subplans(pruning) ExecFindMatchingSubPlans(pruning, false)
#endif

/* For a read stream all of whose pages are known and needed.  Undefined if there are no streams. */
#if PG_VERSION_NUM >= 170000
#include "storage/read_stream.h"
#endif
#if PG_VERSION_NUM >= 180000
#define OMNI_READ_STREAM_FLAGS (READ_STREAM_FULL | READ_STREAM_USE_BATCHING)
#elif PG_VERSION_NUM >= 170000
#define OMNI_READ_STREAM_FLAGS READ_STREAM_FULL
#endif

#if PG_VERSION_NUM >= 170000
#define omni_allow_parallel_build(routine) ((routine)->amcanbuildparallel = true)
#define omni_is_autovacuum_worker() AmAutoVacuumWorkerProcess()
#define omni_restrict_search_path() RestrictSearchPath()
#define omni_copy_keys_as_bytes(parameters) ((parameters)->copy_function = dshash_memcpy)
#else
#define omni_allow_parallel_build(routine) ((void) 0)
#define omni_is_autovacuum_worker() IsAutoVacuumWorkerProcess()
#define omni_restrict_search_path() ((void) 0)
#define omni_copy_keys_as_bytes(parameters) ((void) 0)
#endif

/* The wait event of this name, which docs/monitoring.md must list.  Older servers have no names. */
#if PG_VERSION_NUM >= 170000
#define omni_wait_event(name) WaitEventExtensionNew(name)
#else
#define omni_wait_event(name) PG_WAIT_EXTENSION
#endif

#if PG_VERSION_NUM >= 160000
#define omni_may_execute(role, function)                                                           \
	(object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE) == ACLCHECK_OK)
#else
#define omni_may_execute(role, function)                                                           \
	(pg_proc_aclcheck(function, role, ACL_EXECUTE) == ACLCHECK_OK)
#endif

/*
 * How many steps of a path use a method that an enable_* setting turns off, and what the path would
 * cost otherwise.  omni_set_costs() sets both, for a path that does all its work before its first
 * row.
 */
#if PG_VERSION_NUM >= 180000
#define omni_penalties(path) (((const Path *) (path))->disabled_nodes)
#define omni_enabled_cost(path) ((path)->total_cost)
#define omni_set_costs(path, penalties, cost)                                                      \
	((path)->disabled_nodes = (penalties), (path)->startup_cost = (path)->total_cost = (cost))
#else
#define omni_penalties(path) ((int) Min(((const Path *) (path))->total_cost / disable_cost, 1e6))
#define omni_enabled_cost(path) fmod((path)->total_cost, disable_cost)
#define omni_set_costs(path, penalties, cost)                                                      \
	((path)->startup_cost = (path)->total_cost = disable_cost * (penalties) + (cost))
#endif
#define omni_is_disabled(path) (omni_penalties(path) > 0)

#if PG_VERSION_NUM >= 170000
#define omni_run_conditions(window_path) ((window_path)->runCondition)
#else
#define omni_run_conditions(window_path) ((window_path)->winclause->runCondition)
#endif

#if PG_VERSION_NUM >= 160000
#define omni_expression_pathkey(root, expression, less)                                            \
	build_expression_pathkey(root, expression, less, NULL, true)
#else
#define omni_expression_pathkey(root, expression, less)                                            \
	build_expression_pathkey(root, expression, NULL, less, NULL, true)
#endif

/* The loop covers at least those members of an equivalence class that belong to "relids". */
#if PG_VERSION_NUM >= 180000
#define omni_is_ascending(pathkey) ((pathkey)->pk_cmptype == COMPARE_LT)
#define omni_for_each_member(member, class, relids)                                                \
	for (EquivalenceMemberIterator state,                                                          \
		 *at = (setup_eclass_member_iterator(&state, class, relids), &state);                      \
		 ((member) = eclass_member_iterator_next(at)) != NULL;)
#else
#define omni_is_ascending(pathkey) ((pathkey)->pk_strategy == BTLessStrategyNumber)
#define omni_for_each_member(member, class, relids)                                                \
	for (int at = 0; at < list_length((class)->ec_members) &&                                      \
					 ((member) = list_nth((class)->ec_members, at)) != NULL;                       \
		 at++)
#endif

#endif
