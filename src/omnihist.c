/*
 * omnihist.c
 *	  The library's entry points.  docs/internals/design.md explains the whole.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "commands/vacuum.h"
#include "utils/guc.h"

#include "compat.h"
#include "am/am.h"
#include "node/search_node.h"
#include "join/node.h"
#include "opclass/catalog.h"
#include "opclass/members.h"
#include "opclass/validate.h"
#include "planner/cost.h"
#include "planner/hooks.h"
#include "relation/options.h"
#include "relation/settings.h"

PG_MODULE_MAGIC;

extern PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	omni_define_options();
	omni_define_settings();
	MarkGUCPrefixReserved("omnihist");
	omni_register_search_node();
	omni_install_join_node();
	omni_install_planner_hooks();
}

PG_FUNCTION_INFO_V1(omnihist_handler);

Datum
omnihist_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	routine->amstrategies = BTMaxStrategyNumber;
	routine->amsupport = OMNI_NPROCS;
	routine->amcanorderbyop = true;
	routine->amcanmulticol = true;
	routine->amoptionalkey = true;
	routine->amsearcharray = true;
	routine->amsearchnulls = true;
	routine->amcaninclude = true;
	routine->amusemaintenanceworkmem = true;
	routine->amparallelvacuumoptions = VACUUM_OPTION_NO_PARALLEL;
	omni_allow_parallel_build(routine);

	routine->ambuild = omni_build;
	routine->ambuildempty = omni_build_empty;
	routine->ambuildphasename = omni_phase_name;
	routine->aminsert = omni_insert;
	routine->ambulkdelete = omni_bulk_delete;
	routine->amvacuumcleanup = omni_vacuum_cleanup;
	routine->amcostestimate = omni_cost_estimate;
	routine->amoptions = omni_parse_options;
	routine->amvalidate = omni_validate;
	routine->amadjustmembers = omni_adjust_members;
	routine->ambeginscan = omni_begin_scan;
	routine->amrescan = omni_rescan;
	routine->amgettuple = omni_get_tuple;
	routine->amgetbitmap = omni_get_bitmap;
	routine->amendscan = omni_end_scan;

	PG_RETURN_POINTER(routine);
}
