/*
 * array.c
 *	  Filter columns of arrays, whose terms are their elements.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "filter/verdict.h"

#define CONTAINS "@>"
#define OVERLAPS "&&"

static int
array_split(const OmniColumn *column, Datum value, Datum **terms, bool *complete)
{
	OmniOperands elements = omni_array_operands(value);

	*terms = elements.values;
	*complete = !elements.has_null;
	return elements.count;
}

/* Look through a cast that leaves the elements as they are, as from varchar to text. */
static Node *
array_peel(Node *expression, OmniTree *tree)
{
	const ArrayCoerceExpr *cast = (const ArrayCoerceExpr *) expression;

	if (IsA(expression, ArrayCoerceExpr) && IsA(cast->elemexpr, RelabelType) &&
		IsA(((RelabelType *) cast->elemexpr)->arg, CaseTestExpr))
		return (Node *) cast->arg;
	return NULL;
}

/* intarray's operators take the place of PostgreSQL's own for integer[], and mean the same. */
static Oid
builtin_equivalent(Oid function)
{
	static const struct
	{
		const char *symbol;
		Oid builtin;
	} equivalents[] = {{"_int_overlap", F_ARRAYOVERLAP},
					   {"_int_contains", F_ARRAYCONTAINS},
					   {"_int_contained", F_ARRAYCONTAINED}};
	HeapTuple tuple = function >= FirstNormalObjectId
						  ? SearchSysCache1(PROCOID, ObjectIdGetDatum(function))
						  : NULL;
	bool isnull;
	Datum library;

	if (!HeapTupleIsValid(tuple))
		return function;
	library = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_probin, &isnull);
	if (!isnull &&
		strcmp(last_dir_separator(psprintf("/%s", TextDatumGetCString(library))), "/_int") == 0)
	{
		const char *symbol =
			TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull));

		for (size_t i = 0; i < lengthof(equivalents); i++)
			if (strcmp(symbol, equivalents[i].symbol) == 0)
				function = equivalents[i].builtin;
	}
	ReleaseSysCache(tuple);
	return function;
}

static bool
array_recognise(const OmniIndex *index, const OmniColumn *column, OmniCall call, int side,
				OmniTree *tree)
{
	Oid function = builtin_equivalent(call.function);
	Oid elements;

	if (call.any)
	{
		tree->test = OMNI_TEST_ELEMENT;
		return omni_term_strategy(index, column, get_commutator(call.opno), call.collation) ==
			   BTEqualStrategyNumber;
	}
	if (function == F_ARRAYOVERLAP)
		tree->name = OVERLAPS;
	else if (function == (side == 0 ? F_ARRAYCONTAINS : F_ARRAYCONTAINED))
		tree->name = CONTAINS;
	else
		return false;

	/* After a cast, the elements may be compared by another type's rules. */
	elements = get_base_element_type(exprType(linitial(call.args)));
	return OidIsValid(elements) &&
		   (!OidIsValid(column->collation) || column->collation == call.collation) &&
		   lookup_type_cache(elements, TYPECACHE_BTREE_OPFAMILY)->btree_opf ==
			   omni_term_family(index, column);
}

static OmniVerdict
array_judge(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
			OmniOperands operands)
{
	OmniCondition *all;

	if (tree->test == OMNI_TEST_NOT_NULL)
		return omni_always(true);
	if (tree->test != OMNI_TEST_ELEMENT)
		operands = omni_array_operands(operands.values[0]);
	if (!omni_test_is(tree, CONTAINS))
		return omni_exactly(omni_compare_any(index, column, BTEqualStrategyNumber, operands.values,
											 operands.count, operands.type));

	/* No array contains a NULL. */
	all = omni_constant(!operands.has_null);
	for (int i = 0; i < operands.count; i++)
		all = omni_and(all, omni_compare_any(index, column, BTEqualStrategyNumber,
											 &operands.values[i], 1, operands.type));
	return omni_exactly(all);
}

const OmniKindRoutine omni_array_kind = {.term_type = get_base_element_type,
										 .split = array_split,
										 .peel = array_peel,
										 .recognise = array_recognise,
										 .judge = array_judge};

PG_FUNCTION_INFO_V1(omnihist_array_terms);

Datum
omnihist_array_terms(PG_FUNCTION_ARGS)
{
	return omni_name_kind(fcinfo, &omni_array_kind);
}
