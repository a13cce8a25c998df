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
	OMNI_TEST_CONTAINS, /* an array or a jsonb value contains the operand */
	OMNI_TEST_OVERLAPS,
	OMNI_TEST_HAS, /* the operand is an element of the array, or a key of the jsonb value */
	OMNI_TEST_HAS_ALL,
	OMNI_TEST_PATH_EQUAL /* a lax jsonpath's == */
} OmniTest;

/* The results of a test for which a row is wanted. */
typedef struct OmniOutcome
{
	bool negated; /* false, and not true */
	bool or_null;
} OmniOutcome;

/* A test on one column, or OMNI_TEST_AND or _OR of other trees. */
typedef struct OmniTree
{
	OmniTest test;
	List *children; /* of Exprs when it is made, of OmniTrees when it is read */

	const char *column; /* its name in the index */
	OmniOutcome outcome;
	bool any;	  /* the operand is an array, of which any element may pass the test */
	bool as_text; /* the end of the path is read with ->> */

	/* When it is made. */
	Expr *operand_expr; /* may be NULL */
	List *path_exprs;	/* keys into a jsonb column, of type text */

	/* When it is read. */
	NullableDatum operand;
	Oid type;
	List *path; /* of C strings, where NULL stands for a key that is NULL */
} OmniTree;

extern Expr *omni_make_tree(const OmniTree *tree);

/* The result may point into the row. */
extern OmniTree *omni_tree_from_row(Datum row);

/* A family's operator for such conditions, or InvalidOid. */
extern Oid omni_tree_operator(Oid family);

#endif
