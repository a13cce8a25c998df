/*
 * tree.c
 *	  Trees of tests on filter columns, as nested rows.
 *
 * An index condition must have the form "column operator value".  So the planner
 * spells a condition with OR or NOT, or one on terms, as "column <<? tree", which
 * EXPLAIN shows, for instance, as
 *
 *   shop <<? ROW('or', ROW('=', 'shop', 3), ROW('not present', 'state'))
 *
 * The index returns at least the rows that pass, and nearly always just those.
 * The condition itself stays in the plan, and has the last word.
 */
#include "postgres.h"

#include <ctype.h>

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "opclass/catalog.h"
#include "opclass/tree.h"

static const char *const test_names[] = {[OMNI_TEST_AND] = "and",
										 [OMNI_TEST_LESS] = "<",
										 [OMNI_TEST_LESS_EQUAL] = "<=",
										 [OMNI_TEST_EQUAL] = "=",
										 [OMNI_TEST_GREATER_EQUAL] = ">=",
										 [OMNI_TEST_GREATER] = ">",
										 [OMNI_TEST_OR] = "or",
										 [OMNI_TEST_NOT_NULL] = "present",
										 [OMNI_TEST_NOT_DISTINCT] = "same as",
										 [OMNI_TEST_ELEMENT] = "has"};

/* A test's name is between these: ["not "] [reading " "] name [" any"] [" or null"]. */
#define NEGATED "not "
#define ANY " any"
#define OR_NULL " or null"

enum
{
	FIELD_TEST,
	FIELD_COLUMN,
	FIELD_OPERAND,
	FIELD_ARGUMENTS
};

static Const *
make_text(const char *string)
{
	return makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(string), false,
					 false);
}

/* A field of a row has the collation of its expression, which is how the scan learns it. */
static Expr *
make_operand(const OmniTree *tree)
{
	Node *operand = (Node *) tree->operand_expr;

	if (operand == NULL)
		return (Expr *) makeNullConst(TEXTOID, -1, DEFAULT_COLLATION_OID);
	if (!OidIsValid(tree->collation))
		return (Expr *) operand;
	return (Expr *) applyRelabelType(operand, exprType(operand), exprTypmod(operand),
									 tree->collation, COERCE_IMPLICIT_CAST, -1, false);
}

/* The result is of type record, and shares the expressions of the tree. */
Expr *
omni_make_tree(const OmniTree *tree)
{
	RowExpr *row = makeNode(RowExpr);

	row->args = list_make1(make_text(
		psprintf("%s%s%s%s%s%s", tree->outcome.negated ? NEGATED : "",
				 tree->reading != NULL ? tree->reading : "", tree->reading != NULL ? " " : "",
				 tree->test == OMNI_TEST_OWN ? tree->name : test_names[tree->test],
				 tree->any ? ANY : "", tree->outcome.or_null ? OR_NULL : "")));
	if (tree->column == NULL)
		row->args = list_concat(row->args, tree->children);
	else
		row->args = lappend(row->args, make_text(tree->column));
	if (tree->operand_expr != NULL || tree->argument_exprs != NIL)
		row->args = lappend(row->args, make_operand(tree));
	row->args = list_concat(row->args, tree->argument_exprs);

	for (int i = 0; i < list_length(row->args); i++)
		row->colnames = lappend(row->colnames, makeString(psprintf("f%d", i + 1)));
	row->row_typeid = RECORDOID;
	row->row_format = COERCE_EXPLICIT_CALL;
	row->location = -1;
	return (Expr *) row;
}

static bool
strip_prefix(char **name, const char *prefix)
{
	bool found = strncmp(*name, prefix, strlen(prefix)) == 0;

	*name += found ? strlen(prefix) : 0;
	return found;
}

static bool
strip_suffix(char *name, const char *suffix)
{
	size_t rest = strlen(name) - Min(strlen(suffix), strlen(name));
	bool found = strcmp(name + rest, suffix) == 0;

	if (found)
		name[rest] = '\0';
	return found;
}

static void
parse_test(char *name, OmniTree *tree)
{
	char *space;

	tree->outcome.negated = strip_prefix(&name, NEGATED);
	tree->outcome.or_null = strip_suffix(name, OR_NULL);
	tree->any = strip_suffix(name, ANY);
	if (ispunct((unsigned char) name[0]) && (space = strchr(name, ' ')) != NULL)
	{
		tree->reading = name;
		*space = '\0';
		name = space + 1;
	}
	tree->name = name;
	for (tree->test = 0; tree->test < OMNI_TEST_OWN; tree->test++)
		if (strcmp(name, test_names[tree->test]) == 0)
			break;
}

OmniTree *
omni_tree_from_row(Datum row)
{
	HeapTupleHeader header = (HeapTupleHeader) PG_DETOAST_DATUM(row);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	TupleDesc fields =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));
	int n = fields->natts;
	Datum *values = palloc(n * sizeof(Datum));
	bool *nulls = palloc(n * sizeof(bool));
	OmniTree *tree = palloc0(sizeof(OmniTree));

	check_stack_depth();
	heap_deform_tuple(&tuple, fields, values, nulls);
	parse_test(TextDatumGetCString(values[FIELD_TEST]), tree);
	for (int i = FIELD_TEST + 1; i < n; i++)
	{
		Form_pg_attribute field = TupleDescAttr(fields, i);
		OmniArgument argument = {values[i], nulls[i]};

		if (tree->test == OMNI_TEST_AND || tree->test == OMNI_TEST_OR)
			tree->children = lappend(tree->children, omni_tree_from_row(values[i]));
		else if (i == FIELD_COLUMN)
			tree->column = TextDatumGetCString(values[i]);
		else
		{
			argument.type = getBaseType(field->atttypid);
			if (i == FIELD_OPERAND)
			{
				tree->operand = argument;
				tree->collation = field->attcollation;
			}
			else
				tree->arguments = lappend(
					tree->arguments, memcpy(palloc(sizeof(argument)), &argument, sizeof(argument)));
		}
	}
	ReleaseTupleDesc(fields);
	return tree;
}

Oid
omni_tree_operator(Oid family)
{
	return get_opfamily_member(family, ANYELEMENTOID, INTERNALOID, OMNI_STRATEGY_TREE);
}

PG_FUNCTION_INFO_V1(omnihist_may_pass);

/* Any row may.  The executor tests the query's own condition next. */
Datum
omnihist_may_pass(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(true);
}
