/*
 * filter_tree.c
 *	  Spelling a clause as a tree of tests on filter columns.
 *
 * NOT is pushed down to the tests, each of which then says for which of its three
 * truth values a row is wanted.  The kind of a column recognises the tests on it, and
 * what none recognises is taken to pass.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "opclass/tree.h"
#include "planner/clauses.h"
#include "planner/filter_tree.h"
#include "relation/kind.h"

typedef struct Matcher
{
	PlannerInfo *root;
	IndexOptInfo *info;
	const OmniIndex *index;
	bool promotable; /* may the clause be tested ahead of the policies of row-level security? */
	OmniTreeMatch *match;
	bool in_case; /* may a CASE keep the clause from being computed, and from failing? */
} Matcher;

/* A test on its way to becoming a leaf of the tree. */
typedef struct Test
{
	OmniTree tree;
	const OmniColumn *column;
	Expr *key;
} Test;

/* How many layers of an expression a column's kind peels until the column is left; -1 if never. */
static int
peel_to_column(const Matcher *matcher, Node *node, Test *test)
{
	const OmniColumn *column = test->column;
	int layers = 0;

	for (; !match_index_to_operand(node, column->number - 1, matcher->info); layers++)
		if (column->kind->peel == NULL || (node = column->kind->peel(node, &test->tree)) == NULL)
			return -1;
	test->key = (Expr *) node;
	return layers;
}

/* Is an expression a filter column, or a part of one?  The column that is nearest to it wins. */
static bool
match_subject(const Matcher *matcher, Node *node, Test *test)
{
	const Test blank = *test;
	int fewest = -1;

	for (int f = 0; f < matcher->index->nfilters && fewest != 0; f++)
	{
		Test candidate = blank;
		int layers;

		candidate.column = &matcher->index->filters[f];
		layers = peel_to_column(matcher, node, &candidate);
		if (layers >= 0 && (fewest < 0 || layers < fewest))
		{
			*test = candidate;
			fewest = layers;
		}
	}
	return fewest >= 0 && OidIsValid(omni_tree_operator(
							  matcher->index->relation->rd_opfamily[test->column->number - 1]));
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

/* Is there anything but constants and the statement's parameters in an expression? */
static bool
may_fail(Node *node, void *unused)
{
	if (node == NULL || IsA(node, Const))
		return false;
	if (IsA(node, Param))
		return ((Param *) node)->paramkind != PARAM_EXTERN;
	return (!IsA(node, List) && !IsA(node, RelabelType)) ||
		   expression_tree_walker(node, may_fail, NULL);
}

/* A scan computes all values in its tree as it starts, whatever the rows. */
static bool
is_available(const Matcher *matcher, Node *value)
{
	return omni_is_given(matcher->root, matcher->info, value) &&
		   !(matcher->in_case && may_fail(value, NULL));
}

static Expr *
finish_test(const Matcher *matcher, Test *test, OmniTest kind, Oid opno)
{
	OmniTreeMatch *match = matcher->match;

	if (!is_secure(matcher, test->column, opno) ||
		!is_available(matcher, (Node *) test->tree.argument_exprs))
		return NULL;
	test->tree.test = kind;
	test->tree.column = pstrdup(
		NameStr(TupleDescAttr(RelationGetDescr(matcher->index->relation), test->column->number - 1)
					->attname));
	match->on_terms |= !omni_is_scalar(test->column);
	match->complete &= !test->tree.loose;
	if (match->key == NULL)
	{
		match->column = test->column->number - 1;
		match->key = test->key;
	}
	return omni_make_tree(&test->tree);
}

/* Under which strategy the index compares a subject's terms as an operator does; 0 if none. */
static int
strategy_of(const Matcher *matcher, Test *test, Oid opno, Oid collation)
{
	const OmniColumn *column = test->column;

	if (column->kind->strategy == NULL || !OidIsValid(opno))
		return 0;
	return column->kind->strategy(matcher->index, column, opno, collation, &test->tree);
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
	if (strategy == 0 || (distinct && strategy != BTEqualStrategyNumber))
		return NULL;
	test->tree.outcome.negated ^= distinct;
	return finish_test(matcher, test, distinct ? OMNI_TEST_NOT_DISTINCT : (OmniTest) strategy,
					   opno);
}

/* A test that only the column's kind knows, with the subject as argument "side". */
static Expr *
match_own_test(const Matcher *matcher, Test test, OmniCall call, int side)
{
	const OmniColumn *column = test.column;

	test.tree.test = OMNI_TEST_OWN;
	if (column->kind->recognise == NULL ||
		!column->kind->recognise(matcher->index, column, call, side, &test.tree))
		return NULL;
	return finish_test(matcher, &test, test.tree.test, call.any ? call.opno : InvalidOid);
}

/* Match one argument of a call as the subject, and the other as its operand. */
static bool
match_sides(const Matcher *matcher, OmniCall call, int side, OmniOutcome outcome, Test *test)
{
	*test = (Test){.tree = {.outcome = outcome, .operand_expr = list_nth(call.args, 1 - side)}};
	return match_subject(matcher, list_nth(call.args, side), test) &&
		   is_available(matcher, (Node *) test->tree.operand_expr);
}

static Expr *
match_call(const Matcher *matcher, OmniCall call, bool distinct, OmniOutcome outcome)
{
	Test test;

	for (int side = 0; side < 2; side++)
	{
		Expr *own;

		if (!match_sides(matcher, call, side, outcome, &test))
			continue;
		if (!distinct && (own = match_own_test(matcher, test, call, side)) != NULL)
			return own;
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
	OmniCall call = omni_call_of((Node *) any);
	Test test;

	if (!any->useOr && !OidIsValid(call.opno = get_negator(any->opno)))
		return NULL;
	call.function = get_opcode(call.opno);
	outcome.negated ^= !any->useOr;
	if (match_sides(matcher, call, 0, outcome, &test))
	{
		test.tree.any = true;
		return match_comparison(matcher, &test, call.opno, call.collation, false);
	}
	return match_sides(matcher, call, 1, outcome, &test) ? match_own_test(matcher, test, call, 1)
														 : NULL;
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
	OmniCall call = omni_call_of(clause);
	Test flag = {.tree = {.outcome = outcome, .operand_expr = (Expr *) makeBoolConst(true, false)}};

	if (match_subject(matcher, clause, &flag))
		return match_comparison(matcher, &flag, BooleanEqualOperator, InvalidOid, false);
	if (IsA(clause, NullTest) && !((NullTest *) clause)->argisrow)
		return match_null_test(matcher, ((NullTest *) clause)->arg,
							   ((NullTest *) clause)->nulltesttype == IS_NULL, outcome);
	if (IsA(clause, ScalarArrayOpExpr))
		return match_any(matcher, (ScalarArrayOpExpr *) clause, outcome);
	return list_length(call.args) >= 2
			   ? match_call(matcher, call, IsA(clause, DistinctExpr), outcome)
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

		if (is_available(matcher, lfirst(cell)))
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

/* Is an expression a constant that does not have the outcome that is wanted? */
static bool
is_never_wanted(const Expr *expression, OmniOutcome outcome)
{
	const Const *constant = (const Const *) expression;

	return IsA(expression, Const) &&
		   (constant->constisnull ? !outcome.or_null
								  : DatumGetBool(constant->constvalue) == outcome.negated);
}

/*
 * Add a tree for the rows that a branch of a CASE takes, and gives the outcome.  "when" is NULL
 * for the ELSE.  False if that may be any row.
 */
static bool
add_branch(const Matcher *matcher, Expr *when, Expr *result, OmniOutcome outcome, List **branches)
{
	Expr *taken;
	Expr *passed;

	if (is_never_wanted(result, outcome))
		return true;
	taken = when != NULL ? match_clause(matcher, (Node *) when, (OmniOutcome){0}) : NULL;
	passed = match_clause(matcher, (Node *) result, outcome);
	if (taken != NULL && passed != NULL)
		passed = omni_make_tree(
			&(OmniTree){.test = OMNI_TEST_AND, .children = list_make2(taken, passed)});
	*branches = lappend(*branches, passed != NULL ? passed : taken);
	return llast(*branches) != NULL;
}

/* We leave out that a branch is not taken if an earlier one is. */
static Expr *
match_case(const Matcher *outer, const CaseExpr *clause, OmniOutcome outcome)
{
	OmniTree tree = {.test = OMNI_TEST_OR};
	Matcher matcher = *outer;
	ListCell *cell;

	matcher.in_case = true;
	matcher.match->complete = false;
	if (clause->arg != NULL || list_length(clause->args) >= MaxTupleAttributeNumber - 1)
		return NULL;
	foreach (cell, clause->args)
	{
		const CaseWhen *branch = lfirst(cell);

		if (!add_branch(&matcher, branch->expr, branch->result, outcome, &tree.children))
			return NULL;
	}
	return add_branch(&matcher, NULL, clause->defresult, outcome, &tree.children) &&
				   tree.children != NIL
			   ? omni_make_tree(&tree)
			   : NULL;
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
	if (tree == NULL && IsA(clause, CaseExpr))
		tree = match_case(matcher, (CaseExpr *) clause, outcome);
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

	/* A row keeps a scalar whole, but of another value perhaps only some terms. */
	match->exact = match->tree != NULL && match->complete && !match->on_terms;

	/*
	 * A tree for a policy must cover the whole policy.  One that left a part out would let many
	 * hidden rows through.
	 */
	return match->tree != NULL &&
		   (match->complete || rinfo->security_level >= root->qual_security_level);
}
