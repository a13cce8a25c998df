/*
 * access.h
 *	  Opening an index for a user who wants to look into it.
 */
#ifndef OMNI_ACCESS_H
#define OMNI_ACCESS_H

#include "page/view.h"
#include "relation/index.h"

/* What a caller had before its rights were restricted. */
typedef struct OmniCallerRights
{
	Oid user;
	int security_context;
	int settings_level;
} OmniCallerRights;

extern OmniCallerRights omni_restrict_rights(Oid owner);
extern void omni_restore_rights(const OmniCallerRights *caller);

typedef struct OmniInspection
{
	Relation table;
	Relation relation; /* the index */
	OmniView *view;
	OmniIndex index;
	OmniCallerRights caller;
} OmniInspection;

/*
 * Open a usable omnihist index, after its table, if the user may read all that
 * it holds.  In between, a user who has the rights of the table's owner has no
 * others.
 */
extern void omni_inspection_begin(OmniInspection *inspection, Oid index);
extern void omni_inspection_end(OmniInspection *inspection);

/* The same for a function that shows no value from any row, which a monitor may call too. */
extern void omni_inspection_begin_for_sizes(OmniInspection *inspection, Oid index);

/* The same as omni_inspection_begin(), but reading no page: "view" and "index" are not set. */
extern void omni_inspection_open(OmniInspection *inspection, Oid index);

/* The body of a set-returning function that lists something of each run of its first argument. */
typedef void (*OmniRunLister)(FunctionCallInfo fcinfo, const OmniIndex *index, OmniRun *run);
extern Datum omni_list_runs(FunctionCallInfo fcinfo, OmniRunLister list);

/* The check of privileges alone.  False if there is no such omnihist index any more. */
extern bool omni_check_index_readable(Oid index);

/* Is this an omnihist index whose pages this process can read?  No privilege is checked. */
extern bool omni_can_inspect(Relation relation);

extern bool omni_may_see_values(Relation index);
extern bool omni_may_monitor(void);

/* NULL if there is no run. */
static inline OmniRun *
omni_largest_run(const OmniView *view)
{
	return view->nparts > 0 ? view->parts[0].run : NULL;
}

#endif
