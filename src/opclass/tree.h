/*
 * tree.h
 *	  The right operand of a condition that no ordinary operator can pass to an index.
 */
#ifndef OMNI_OPCLASS_TREE_H
#define OMNI_OPCLASS_TREE_H

#include "nodes/primnodes.h"

/* What is tested.  The comparisons have the numbers of their B-tree strategies. */
typedef enum OmniTest
{
	OMNI_TEST_AND,
	OMNI_TEST_LESS,
	OMNI_TEST_LESS_EQUAL,
	OMNI_TEST_EQUAL,
	OMNI_TEST_GREATER_EQUAL,
	OMNI_TEST_GREATER,
	OMNI_TEST_OR,
	OMNI_TEST_NOT_NULL,
	OMNI_TEST_NOT_DISTINCT,
	OMNI_TEST_ELEMENT, /* "operand = ANY (column)" */
	OMNI_TEST_OWN	   /* a test that only the column's kind knows, by its name */
} OmniTest;

/* The results of a test for which a row is wanted. */
typedef struct OmniOutcome
{
	bool negated; /* false, and not true */
	bool or_null;
} OmniOutcome;

/* A value in a tree that has been read. */
typedef struct OmniArgument
{
	Datum value;
	bool isnull;
	Oid type;
} OmniArgument;

/* A test on one column, or OMNI_TEST_AND or _OR of other trees. */
typedef struct OmniTree
{
	OmniTest test;
	List *children; /* of Exprs when it is made, of OmniTrees when it is read */

	const char *column; /* its name in the index */
	OmniOutcome outcome;
	bool any;	   /* the operand is an array, of which any element may pass the test */
	Oid collation; /* of a comparison, if the column's kind needs it */

	/* Only the column's kind knows these two.  Each starts with punctuation, and has no space. */
	const char *name;	 /* of an OMNI_TEST_OWN */
	const char *reading; /* how the value is converted before it is tested; may be NULL */

	/* When it is made. */
	Expr *operand_expr;	  /* may be NULL */
	List *argument_exprs; /* whatever else the column's kind needs */
	bool loose;			  /* may the index be unable to use some part of the operand? */

	/* When it is read. */
	OmniArgument operand;
	List *arguments; /* of OmniArguments */
} OmniTree;

static inline bool
omni_test_is(const OmniTree *tree, const char *name)
{
	return tree->test == OMNI_TEST_OWN && strcmp(tree->name, name) == 0;
}

extern Expr *omni_make_tree(const OmniTree *tree);

/* The result may point into the row. */
extern OmniTree *omni_tree_from_row(Datum row);

/* A family's operator for such conditions, or InvalidOid. */
extern Oid omni_tree_operator(Oid family);

#endif
