/*
 * filter_tree.c
 *	  Recognising conditions with OR, NOT, arrays and jsonb.
 *
 * NOT is pushed down to the tests, each of which then says for which of its three
 * truth values a row is wanted.  What we do not recognise is taken to pass.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/jsonpath.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "opclass/tree.h"
#include "planner/clauses.h"
#include "planner/filter_tree.h"
#include "relation/terms.h"

/* The index keeps no deeper terms. */
#define MAX_PATH_KEYS 16

typedef struct Matcher
{
	PlannerInfo *root;
	IndexOptInfo *info;
	const OmniIndex *index;
	bool promotable; /* may the clause be tested ahead of the policies of row-level security? */
	OmniTreeMatch *match;
} Matcher;

/* A test on its way to becoming a leaf of the tree. */
typedef struct Test
{
	OmniTree tree;
	const OmniColumn *column;
	Expr *key;
} Test;

/* A call of an operator or a function. */
typedef struct Call
{
	Oid opno; /* invalid for a function */
	Oid function;
	Oid collation;
	List *args;
} Call;

static Call
call_of(Node *node)
{
	if (IsA(node, OpExpr) || IsA(node, DistinctExpr))
		return (Call){((OpExpr *) node)->opno, get_opcode(((OpExpr *) node)->opno),
					  ((OpExpr *) node)->inputcollid, ((OpExpr *) node)->args};
	if (IsA(node, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) node;

		return (Call){any->opno, get_opcode(any->opno), any->inputcollid, any->args};
	}
	if (IsA(node, FuncExpr))
		return (Call){InvalidOid, ((FuncExpr *) node)->funcid, ((FuncExpr *) node)->inputcollid,
					  ((FuncExpr *) node)->args};
	return (Call){0};
}

/* Look through a cast of an array that leaves its elements as they are, as from varchar to text. */
static Node *
strip_array_cast(Node *node)
{
	Expr *element = IsA(node, ArrayCoerceExpr) ? ((ArrayCoerceExpr *) node)->elemexpr : NULL;

	if (element != NULL && IsA(element, RelabelType) &&
		IsA(((RelabelType *) element)->arg, CaseTestExpr))
		return (Node *) ((ArrayCoerceExpr *) node)->arg;
	return node;
}

/* Is an expression a filter column, or a path of keys into a jsonb one? */
static bool
match_subject(const Matcher *matcher, Node *node, Test *test)
{
	Call call;

	for (int f = 0; f < matcher->index->nfilters; f++)
		if (match_index_to_operand(strip_array_cast(node), f + 1, matcher->info))
		{
			test->column = &matcher->index->filters[f];
			test->key = (Expr *) strip_array_cast(node);
			return OidIsValid(omni_tree_operator(matcher->index->relation->rd_opfamily[f + 1]));
		}

	while (IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	check_stack_depth();
	call = call_of(node);
	if ((call.function != F_JSONB_OBJECT_FIELD && call.function != F_JSONB_OBJECT_FIELD_TEXT) ||
		!omni_is_given(matcher->root, matcher->info, lsecond(call.args)) ||
		!match_subject(matcher, linitial(call.args), test))
		return false;
	test->tree.path_exprs = lappend(test->tree.path_exprs, lsecond(call.args));
	test->tree.as_text = call.function == F_JSONB_OBJECT_FIELD_TEXT;
	return test->column->kind == OMNI_JSONB && list_length(test->tree.path_exprs) <= MAX_PATH_KEYS;
}

/*
 * To apply a tree, the index calls nothing on a hidden row but the comparison of the column's
 * terms.  Those of PostgreSQL's own plain types say nothing of their operands, though some are not
 * marked so.
 */
static bool
is_secure(const Matcher *matcher, const OmniColumn *column, Oid opno)
{
	Oid function = omni_term_order(matcher->index, column).compare->fn_oid;

	return matcher->promotable || (opno < FirstGenbkiObjectId && function < FirstGenbkiObjectId &&
								   function != F_BTARRAYCMP && function != F_BTRECORDCMP &&
								   function != F_RANGE_CMP && function != F_MULTIRANGE_CMP);
}

static Expr *
finish_test(const Matcher *matcher, Test *test, OmniTest kind, Oid opno)
{
	OmniTreeMatch *match = matcher->match;

	if (!is_secure(matcher, test->column, opno))
		return NULL;
	test->tree.test = kind;
	test->tree.column = pstrdup(
		NameStr(TupleDescAttr(RelationGetDescr(matcher->index->relation), test->column->number - 1)
					->attname));
	match->on_terms |= test->column->kind != OMNI_SCALAR;
	if (match->key == NULL)
	{
		match->column = test->column->number - 1;
		match->key = test->key;
	}
	return omni_make_tree(&test->tree);
}

/* Under which strategy the index compares a subject's terms as an operator does; 0 if none. */
static int
strategy_of(const Matcher *matcher, const Test *test, Oid opno, Oid collation)
{
	const OmniColumn *column = test->column;
	Oid function = OidIsValid(opno) ? get_opcode(opno) : InvalidOid;

	if (column->kind == OMNI_JSONB && test->tree.as_text)
		return function == F_TEXTEQ && OidIsValid(collation) &&
					   get_collation_isdeterministic(collation)
				   ? BTEqualStrategyNumber
				   : 0;
	if (column->kind == OMNI_JSONB)
		return function == F_JSONB_EQ ? BTEqualStrategyNumber : 0;
	if (!OidIsValid(opno) || (OidIsValid(column->collation) && column->collation != collation))
		return 0;
	return get_op_opfamily_strategy(opno, omni_term_family(matcher->index, column));
}

/* "subject operator operand", where the operator or its negator is a comparison. */
static Expr *
match_comparison(const Matcher *matcher, Test *test, Oid opno, Oid collation, bool distinct)
{
	int strategy = strategy_of(matcher, test, opno, collation);

	/* "<> ANY" is not the opposite of "= ANY". */
	if (strategy == 0 && !test->tree.any && !distinct && OidIsValid(opno))
	{
		strategy = strategy_of(matcher, test, get_negator(opno), collation);
		test->tree.outcome.negated ^= true;
	}
	if (strategy == 0 || test->column->kind == OMNI_ARRAY ||
		(distinct && strategy != BTEqualStrategyNumber))
		return NULL;
	test->tree.outcome.negated ^= distinct;
	return finish_test(matcher, test, distinct ? OMNI_TEST_NOT_DISTINCT : (OmniTest) strategy,
					   opno);
}

/* The operators of arrays and jsonb, with the subject on the left unless "commuted". */
static Expr *
match_containment(const Matcher *matcher, Test *test, Call call, bool commuted)
{
	const OmniColumn *column = test->column;

	if (column->kind == OMNI_ARRAY)
	{
		Oid elements = get_base_element_type(exprType(linitial(call.args)));

		/* After a cast, the elements may be compared by another type's rules. */
		if (!OidIsValid(elements) ||
			(OidIsValid(column->collation) && column->collation != call.collation) ||
			lookup_type_cache(elements, TYPECACHE_BTREE_OPFAMILY)->btree_opf !=
				omni_term_family(matcher->index, column))
			return NULL;
		if (call.function == F_ARRAYOVERLAP)
			return finish_test(matcher, test, OMNI_TEST_OVERLAPS, InvalidOid);
		return call.function == (commuted ? F_ARRAYCONTAINED : F_ARRAYCONTAINS)
				   ? finish_test(matcher, test, OMNI_TEST_CONTAINS, InvalidOid)
				   : NULL;
	}
	if (call.function == (commuted ? F_JSONB_CONTAINED : F_JSONB_CONTAINS))
		return finish_test(matcher, test, OMNI_TEST_CONTAINS, InvalidOid);
	test->tree.any = call.function == F_JSONB_EXISTS_ANY;
	if (commuted ||
		(call.function != F_JSONB_EXISTS && !test->tree.any && call.function != F_JSONB_EXISTS_ALL))
		return NULL;
	return finish_test(matcher, test,
					   call.function == F_JSONB_EXISTS_ALL ? OMNI_TEST_HAS_ALL : OMNI_TEST_HAS,
					   InvalidOid);
}

static bool
is_containment(Oid function)
{
	return function == F_ARRAYOVERLAP || function == F_ARRAYCONTAINS ||
		   function == F_ARRAYCONTAINED || function == F_JSONB_CONTAINS ||
		   function == F_JSONB_CONTAINED || function == F_JSONB_EXISTS ||
		   function == F_JSONB_EXISTS_ANY || function == F_JSONB_EXISTS_ALL;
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

/* Match one argument of a call as the subject, and the other as its operand. */
static bool
match_sides(const Matcher *matcher, Call call, int side, OmniOutcome outcome, Test *test)
{
	*test = (Test){.tree = {.outcome = outcome, .operand_expr = list_nth(call.args, 1 - side)}};
	return match_subject(matcher, list_nth(call.args, side), test) &&
		   omni_is_given(matcher->root, matcher->info, (Node *) test->tree.operand_expr);
}

static Expr *
match_binary(const Matcher *matcher, Call call, bool distinct, OmniOutcome outcome)
{
	Test test;

	for (int side = 0; side < 2; side++)
	{
		if (!match_sides(matcher, call, side, outcome, &test))
			continue;
		if (test.column->kind == OMNI_ARRAY)
			call.function = builtin_equivalent(call.function);
		if (is_containment(call.function) && test.column->kind != OMNI_SCALAR)
			return match_containment(matcher, &test, call, side == 1);
		return match_comparison(matcher, &test,
								side == 1 && OidIsValid(call.opno) ? get_commutator(call.opno)
																   : call.opno,
								call.collation, distinct);
	}
	return NULL;
}

/* "x op ALL (array)" is the opposite of "x negator ANY (array)". */
static Expr *
match_any(const Matcher *matcher, ScalarArrayOpExpr *any, OmniOutcome outcome)
{
	Call call = call_of((Node *) any);
	Oid opno = any->useOr ? any->opno : get_negator(any->opno);
	Test test;

	outcome.negated ^= !any->useOr;
	if (match_sides(matcher, call, 0, outcome, &test))
	{
		test.tree.any = true;
		return match_comparison(matcher, &test, opno, call.collation, false);
	}
	if (!OidIsValid(opno) || !match_sides(matcher, call, 1, outcome, &test) ||
		test.column->kind != OMNI_ARRAY ||
		strategy_of(matcher, &test, get_commutator(opno), call.collation) != BTEqualStrategyNumber)
		return NULL;
	return finish_test(matcher, &test, OMNI_TEST_HAS, opno);
}

static Expr *
name_of(JsonPathItem *item)
{
	int32 length;
	const char *name = jspGetString(item, &length);

	return (Expr *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
							  PointerGetDatum(cstring_to_text_with_len(name, length)), false,
							  false);
}

/* jsonb_path_match(column, '$.key == $name', variables), which is how LangChain spells equality. */
static Expr *
match_path(const Matcher *matcher, Call call, OmniOutcome outcome)
{
	const Const *path = lsecond(call.args);
	Test test = {0};
	JsonPathItem equal;
	JsonPathItem root;
	JsonPathItem key;
	JsonPathItem variable;

	if (outcome.negated || outcome.or_null || !IsA(path, Const) || path->constisnull ||
		!match_subject(matcher, linitial(call.args), &test) || test.column->kind != OMNI_JSONB ||
		test.tree.path_exprs != NIL ||
		!omni_is_given(matcher->root, matcher->info, lthird(call.args)))
		return NULL;
	jspInit(&equal, DatumGetJsonPathP(path->constvalue));
	if (equal.type != jpiEqual || jspHasNext(&equal))
		return NULL;
	jspGetLeftArg(&equal, &root);
	jspGetRightArg(&equal, &variable);
	if (root.type != jpiRoot || !jspGetNext(&root, &key) || key.type != jpiKey ||
		jspHasNext(&key) || variable.type != jpiVariable || jspHasNext(&variable))
		return NULL;

	test.tree.path_exprs = list_make1(name_of(&key));
	test.tree.operand_expr = (Expr *) makeFuncExpr(
		F_JSONB_OBJECT_FIELD, JSONBOID, list_make2(lthird(call.args), name_of(&variable)),
		InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	return finish_test(matcher, &test, OMNI_TEST_PATH_EQUAL, InvalidOid);
}

static Expr *
match_null_test(const Matcher *matcher, Expr *subject, bool is_null, OmniOutcome outcome)
{
	Test test = {.tree.outcome.negated = outcome.negated != is_null};

	return match_subject(matcher, (Node *) subject, &test)
			   ? finish_test(matcher, &test, OMNI_TEST_NOT_NULL, InvalidOid)
			   : NULL;
}

static Expr *
match_test(const Matcher *matcher, Node *clause, OmniOutcome outcome)
{
	Call call = call_of(clause);
	Test flag = {.tree = {.outcome = outcome, .operand_expr = (Expr *) makeBoolConst(true, false)}};

	if (match_subject(matcher, clause, &flag))
		return match_comparison(matcher, &flag, BooleanEqualOperator, InvalidOid, false);
	if (IsA(clause, NullTest) && !((NullTest *) clause)->argisrow)
		return match_null_test(matcher, ((NullTest *) clause)->arg,
							   ((NullTest *) clause)->nulltesttype == IS_NULL, outcome);
	if (IsA(clause, ScalarArrayOpExpr))
		return match_any(matcher, (ScalarArrayOpExpr *) clause, outcome);
	if (call.function == F_JSONB_PATH_MATCH && list_length(call.args) > 2)
		return match_path(matcher, call, outcome);
	return list_length(call.args) == 2
			   ? match_binary(matcher, call, IsA(clause, DistinctExpr), outcome)
			   : NULL;
}

static Expr *match_clause(const Matcher *matcher, Node *clause, OmniOutcome outcome);

/*
 * "tree", unless a clause that is the same for all rows decides the AND or the OR that
 * it is in.  That also keeps operands from being computed, and failing, where it guards them.
 */
static Expr *
guard_tree(Expr *tree, OmniTest connective, Expr *guard, OmniOutcome outcome)
{
	static const BoolTestType tests[2][2] = {{IS_TRUE, IS_NOT_FALSE}, {IS_FALSE, IS_NOT_TRUE}};
	bool all = connective == OMNI_TEST_AND;
	Expr *decided = omni_make_tree(&(OmniTree){.test = all ? OMNI_TEST_OR : OMNI_TEST_AND});
	BooleanTest *test = makeNode(BooleanTest);
	CaseWhen *when = makeNode(CaseWhen);
	CaseExpr *choice = makeNode(CaseExpr);

	test->arg = guard;
	test->booltesttype = tests[outcome.negated][outcome.or_null];
	when->expr = (Expr *) test;
	when->result = all ? tree : decided;
	choice->casetype = RECORDOID;
	choice->args = list_make1(when);
	choice->defresult = all ? decided : tree;
	test->location = when->location = choice->location = -1;
	return (Expr *) choice;
}

/* Of an AND we may leave out what we do not know, but of an OR nothing. */
static Expr *
match_connective(const Matcher *matcher, const BoolExpr *clause, OmniOutcome outcome)
{
	OmniTree tree = {.test = (clause->boolop == AND_EXPR) != outcome.negated ? OMNI_TEST_AND
																			 : OMNI_TEST_OR};
	List *guards = NIL;
	ListCell *cell;
	Expr *result;

	foreach (cell, clause->args)
	{
		Expr *child;

		if (omni_is_given(matcher->root, matcher->info, lfirst(cell)))
		{
			guards = lcons(lfirst(cell), guards);
			continue;
		}
		child = match_clause(matcher, lfirst(cell), outcome);
		if (child == NULL && tree.test == OMNI_TEST_OR)
			return NULL;

		/* A row has only so many fields. */
		if (list_length(tree.children) == MaxTupleAttributeNumber - 1)
			tree.children = list_make1(omni_make_tree(&tree));
		if (child != NULL)
			tree.children = lappend(tree.children, child);
	}
	if (tree.children == NIL)
		return NULL;

	result = list_length(tree.children) > 1 ? omni_make_tree(&tree) : linitial(tree.children);
	foreach (cell, guards)
		result = guard_tree(result, tree.test, lfirst(cell), outcome);
	return result;
}

static Expr *
match_boolean_test(const Matcher *matcher, const BooleanTest *clause, OmniOutcome outcome)
{
	BoolTestType type = clause->booltesttype;
	bool opposite = outcome.negated != (type == IS_NOT_TRUE || type == IS_NOT_FALSE);

	if (type == IS_UNKNOWN || type == IS_NOT_UNKNOWN)
		return match_null_test(matcher, clause->arg, type == IS_UNKNOWN, outcome);
	return match_clause(
		matcher, (Node *) clause->arg,
		(OmniOutcome){opposite != (type == IS_FALSE || type == IS_NOT_FALSE), opposite});
}

/* A tree for the rows of which a clause has some outcome, or NULL if that may be any. */
static Expr *
match_clause(const Matcher *matcher, Node *clause, OmniOutcome outcome)
{
	Expr *tree;

	check_stack_depth();
	if (is_notclause(clause))
		return match_clause(matcher, (Node *) get_notclausearg(clause),
							(OmniOutcome){!outcome.negated, outcome.or_null});
	if (IsA(clause, BoolExpr))
		return match_connective(matcher, (BoolExpr *) clause, outcome);
	tree = IsA(clause, BooleanTest) ? match_boolean_test(matcher, (BooleanTest *) clause, outcome)
									: match_test(matcher, clause, outcome);
	matcher->match->complete &= tree != NULL;
	return tree;
}

bool
omni_match_tree(PlannerInfo *root, IndexOptInfo *info, const OmniIndex *index, RestrictInfo *rinfo,
				OmniTreeMatch *match)
{
	Matcher matcher = {root, info, index, restriction_is_securely_promotable(rinfo, info->rel),
					   match};

	*match = (OmniTreeMatch){.complete = true};

	/* A bitmap scan takes a clause from an equivalence class for exact, lossy or not. */
	if (!rinfo->pseudoconstant && rinfo->parent_ec == NULL)
		match->tree = match_clause(&matcher, (Node *) rinfo->clause, (OmniOutcome){0});

	/* A row keeps a scalar whole, but of an array or a jsonb value perhaps only some terms. */
	match->exact = match->tree != NULL && match->complete && !match->on_terms;

	/* A tree for a policy lets a ball go ahead of it, so it must not let hidden rows through
	 * wholesale. */
	return match->tree != NULL &&
		   (match->complete || rinfo->security_level >= root->qual_security_level);
}
