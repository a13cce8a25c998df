/*
 * key_source.c
 *	  Reading the keys of another relation, for as long as that is affordable.
 *
 * Keys are of use only if we have all of them, but a user may see ten million documents.  So a
 * reading stops at the number of keys that its allowance of time pays for.  A relation that has
 * more probably keeps many rows, and then the ordered plan ends soon without a filter.  If it does
 * not, the search node comes back with a larger allowance.
 *
 * Every reading starts from the first key.  The ordered plan runs in between, and may use the same
 * executor parameters for its own copy of the relation's plan, so ours cannot be resumed.  As each
 * reading is at least twice as long as the last, that no more than doubles the work.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/memutils.h"

#include "node/key_source.h"

void
omni_source_begin(OmniKeySource *source, const OmniSourcePlan *plan, PlanState *child,
				  ExprState *guard)
{
	*source = (OmniKeySource){.plan = *plan, .child = child, .guard = guard};
	source->context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist keys", ALLOCSET_DEFAULT_SIZES);
}

/* The array of all keys, or 0 if there are more than "most" or than work_mem holds. */
static Datum
read_keys(OmniKeySource *source, double most)
{
	ArrayBuildState *keys = initArrayResult(source->plan.key_type, source->context, false);
	Size memory = Min((Size) work_mem * 1024, MaxAllocSize / 2);

	for (source->keys = 0; source->keys <= most; source->keys++)
	{
		TupleTableSlot *row = ExecProcNode(source->child);
		bool isnull;
		Datum key;

		if (TupIsNull(row))
			return makeMdArrayResult(keys, keys->nelems > 0, &keys->nelems, &(int){1},
									 source->context, false);
		if (MemoryContextMemAllocated(source->context, false) > memory)
			break;
		key = slot_getattr(row, 1, &isnull);
		accumArrayResult(keys, key, isnull, source->plan.key_type, source->context);
	}
	return (Datum) 0;
}

double
omni_source_read(OmniKeySource *source, double allowed)
{
	EState *estate = source->child->state;
	double most = omni_keys_in_time(&source->plan.forecast, allowed);
	MemoryContext caller;
	Datum array;

	if (source->complete || most < Max(2 * source->keys, 1))
		return 0;
	caller = MemoryContextSwitchTo(estate->es_query_cxt);
	if (source->used)
		ExecReScan(source->child);
	source->used = true;
	MemoryContextReset(source->context);
	array = read_keys(source, most);
	MemoryContextSwitchTo(caller);

	source->complete = array != (Datum) 0;
	estate->es_param_exec_vals[source->plan.parameter] =
		(ParamExecData){.value = array, .isnull = !source->complete};
	return omni_keys_time(&source->plan.forecast,
						  source->complete ? Max(source->keys, source->plan.forecast.keys)
										   : source->keys);
}

void
omni_source_rescan(OmniKeySource *source, Bitmapset *changed)
{
	if (!bms_overlap(source->child->plan->allParam, changed))
		return;
	UpdateChangedParamSet(source->child, changed);
	source->complete = false;
	source->keys = 0;
}
