/*
 * security.c
 *	  What a search may do on behalf of the querying user.
 *
 * A search measures the distance to pivots, which are copies of arbitrary rows,
 * and to rows that no policy has passed yet.  A built-in space reveals nothing
 * by that.  A user's function may, in a notice or an error, unless it is
 * leakproof.
 *
 * Our paths also call functions that the query does not name, which its user may lack the right to.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "opclass/catalog.h"
#include "planner/security.h"

bool
omni_has_hidden_rows(PlannerInfo *root, const RelOptInfo *table)
{
	Index relid = table->relid;

	while (planner_rt_fetch(relid, root)->securityQuals == NIL)
	{
		if (root->append_rel_array == NULL || root->append_rel_array[relid] == NULL)
			return false;
		relid = root->append_rel_array[relid]->parent_relid;
	}
	return true;
}

static Oid
class_function(const IndexOptInfo *index, int16 number)
{
	return get_opfamily_proc(index->opfamily[0], index->opcintype[0], index->opcintype[0], number);
}

bool
omni_has_user_metric(const IndexOptInfo *index)
{
	return !OidIsValid(class_function(index, OMNI_PROC_SPACE));
}

bool
omni_may_measure(PlannerInfo *root, const IndexOptInfo *index)
{
	return !omni_has_hidden_rows(root, index->rel) || !omni_has_user_metric(index) ||
		   get_func_leakproof(class_function(index, OMNI_PROC_METRIC));
}

/* Unless everyone may, a cached plan that calls the function must not serve another role. */
bool
omni_may_call(PlannerInfo *root, Oid function)
{
	if (omni_may_execute(ACL_ID_PUBLIC, function))
		return true;
	root->glob->dependsOnRole = true;
	return omni_may_execute(GetUserId(), function);
}
