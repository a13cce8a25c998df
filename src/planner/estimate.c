/*
 * estimate.c
 *	  The selectivity of a range search.
 *
 * Anyone can read an estimate off EXPLAIN, and so count the rows around any
 * centre.  So a user who may not read every row gets a constant.
 *
 * Planning must not fail where execution might not, and the executor may never
 * compute a distance at all.  So a centre that the space refuses is taken to be
 * unknown, and so is any centre under a user's metric, which may raise an error
 * or reveal a row before the executor has checked any privilege.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"
#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "planner/estimate.h"
#include "planner/estimate_ball.h"
#include "planner/security.h"

/* People ask for small balls. */
#define DEFAULT_BALL_SELECTIVITY 0.005

/* If other conditions leave fewer rows than this, a sample would take longer than the query. */
#define MIN_WORTH_SAMPLING 32

/* "through" is the table that the query names: the index's own, or an ancestor. */
static bool
may_select(Oid user, Oid through, Oid table, const IndexOptInfo *index)
{
	AttrNumber column;

	if (pg_class_aclcheck(through, user, ACL_SELECT) == ACLCHECK_OK)
		return true;
	if (index->indexkeys[0] == 0 || index->indpred != NIL)
		return false;
	column = get_attnum(through, get_attname(table, (AttrNumber) index->indexkeys[0], false));
	return column != InvalidAttrNumber &&
		   pg_attribute_aclcheck(through, column, user, ACL_SELECT) == ACLCHECK_OK;
}

/* A partition is read under the policies and the privileges of the table that the query names. */
bool
omni_may_consult_index(PlannerInfo *root, IndexOptInfo *index)
{
	Index relid = index->rel->relid;
	Oid table = planner_rt_fetch(relid, root)->relid;
	Oid through = table;

	if (index->hypothetical || omni_has_hidden_rows(root, index->rel))
		return false;
	for (;;)
	{
		const RangeTblEntry *entry = planner_rt_fetch(relid, root);

		if (entry->rtekind == RTE_RELATION)
			through = entry->relid;
		if (root->append_rel_array == NULL || root->append_rel_array[relid] == NULL)
			break;
		relid = root->append_rel_array[relid]->parent_relid;
	}
	return may_select(OidIsValid(index->rel->userid) ? index->rel->userid : GetUserId(), through,
					  table, index);
}

/* NULL unless distances to the centre can be computed without an error. */
static OmniQuery *
prepare_safely(const OmniIndex *index, const Const *centre)
{
	Oid type = omni_centre_type(index, getBaseType(centre->consttype));
	OmniQuery *query;

	if (!OidIsValid(type) || index->space.routine == &omni_user_space)
		return NULL;
	query = omni_try_prepare(&index->space, centre->constvalue, type);
	return query != NULL && query->shape == index->space.shape ? query : NULL;
}

/* "centre" is NULL if it is not known yet. */
static Selectivity
consult_index(Oid index_id, const Const *centre, double radius)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist estimate", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Relation relation = index_open(index_id, NoLock);
	OmniView *view = omni_view_open(relation);
	OmniIndex index;
	OmniEstimator estimator = {.index = &index, .view = view};
	OmniDemand demand;

	omni_index_describe(&index, relation, view->shape, view->sketches);
	if (centre != NULL)
		estimator.centre = prepare_safely(&index, centre);
	if (!omni_estimate_ball(&estimator, radius, &demand))
		demand.within = DEFAULT_BALL_SELECTIVITY;

	omni_view_close(view);
	index_close(relation, NoLock);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return demand.within;
}

/* By the conditions on other columns, as far as the planner has weighed them already. */
static bool
is_worth_sampling(const IndexOptInfo *index)
{
	double rows = index->rel->tuples;
	ListCell *lc;

	foreach (lc, index->rel->baserestrictinfo)
	{
		const RestrictInfo *rinfo = lfirst(lc);
		Bitmapset *columns = NULL;

		pull_varattnos((Node *) rinfo->clause, index->rel->relid, &columns);
		if (rinfo->norm_selec >= 0 && rinfo->norm_selec < 1 && index->indexkeys[0] != 0 &&
			!bms_is_member(index->indexkeys[0] - FirstLowInvalidHeapAttributeNumber, columns))
			rows *= rinfo->norm_selec;
	}
	return rows >= Min(MIN_WORTH_SAMPLING, index->rel->tuples);
}

/*
 * NULL if the value is known only at run time.  That goes for a stable function too, which may fail
 * where the query would never have called it.
 */
static const Const *
known_value(PlannerInfo *root, Node *expression)
{
	expression = eval_const_expressions(root, expression);
	return IsA(expression, Const) ? (const Const *) expression : NULL;
}

Selectivity
omni_ball_selectivity(PlannerInfo *root, IndexOptInfo *index, Node *centre, Node *radius)
{
	const Const *known_radius = known_value(root, radius);
	const Const *known_centre;
	double value;

	if (known_radius == NULL || known_radius->consttype != FLOAT8OID ||
		!omni_may_consult_index(root, index))
		return DEFAULT_BALL_SELECTIVITY;
	known_centre = known_value(root, centre);
	if (known_radius->constisnull || (known_centre != NULL && known_centre->constisnull))
		return 0;

	value = DatumGetFloat8(known_radius->constvalue);
	return consult_index(index->indexoid, is_worth_sampling(index) ? known_centre : NULL, value);
}
