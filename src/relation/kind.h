/*
 * kind.h
 *	  What the index needs to know about a kind of filter column.
 *
 * A kind splits a value into terms, recognises the tests of SQL that terms can answer, and
 * turns each test into a condition on terms.  Storing the terms, listing their rows, and the
 * logic of AND, OR, NOT and NULL are the same for all kinds.
 *
 * A new kind is a file in src/kind with one OmniKindRoutine, and an operator class whose
 * support function 4 names that routine.  tsvector.c is the shortest example.
 */
#ifndef OMNI_RELATION_KIND_H
#define OMNI_RELATION_KIND_H

#include "opclass/tree.h"
#include "relation/terms.h"

/* A call of an operator or a function in a query. */
typedef struct OmniCall
{
	Oid opno; /* invalid for a function */
	Oid function;
	Oid collation;
	List *args;
	bool any; /* it is "left operator ANY (right)" */
} OmniCall;

/* The result has no function if the expression is no call. */
extern OmniCall omni_call_of(Node *expression);

/* A test's operand, or the elements of it.  They are not toasted. */
typedef struct OmniOperands
{
	Datum *values; /* those that are not NULL */
	int count;
	Oid type;
	bool has_null;
} OmniOperands;

extern OmniOperands omni_one_operand(Datum value, Oid type);
extern OmniOperands omni_array_operands(Datum value);

/*
 * What terms say about a test, for the rows in which the column is not NULL.  Terms need not
 * decide a test, since the executor makes it again: any of these may be looser than it could be.
 * A scan uses "maybe" or, under a NOT, the opposite of "surely".
 */
typedef struct OmniVerdict
{
	struct OmniCondition *maybe;   /* holds wherever the test is true */
	struct OmniCondition *surely;  /* holds only where it is */
	bool may_be_null;			   /* can the test be NULL for such a row? */
	struct OmniCondition *defined; /* holds wherever the test is not NULL; optional */
} OmniVerdict;

/*
 * Only "judge" is required.  All functions may leak into the current memory context, except
 * "alias".  Terms of rows that a policy hides reach the conditions, which must therefore
 * neither fail nor call a user's function on them.
 */
struct OmniKindRoutine
{
	/* The type of the terms, for a column of some type.  Its default B-tree class orders them. */
	Oid (*term_type)(Oid type);

	/*
	 * Return how many terms a value has, in any order and perhaps repeated.  Clear *complete if
	 * some are left out: the row then passes every condition.  Without this function, a value
	 * is its own term, and the operator class orders the terms.
	 */
	int (*split)(const OmniColumn *column, Datum value, Datum **terms, bool *complete);

	/*
	 * An alias is a further term under which a run lists the rows that have some term, so that
	 * they can be found in another order.  Rows do not keep aliases.  False if the term has none.
	 */
	bool (*alias)(Datum term, OmniTermBuffer *alias);

	/* A term for people to read, or NULL for an alias.  By default, its type's output. */
	char *(*describe)(Datum term);

	/*
	 * If an expression takes a part of a value or converts it, as "value -> 'key'" does, note
	 * that in the tree and return the value's expression.  Otherwise return NULL.  The planner
	 * peels an expression until the column is left; the whole is the "subject" of a test.
	 */
	Node *(*peel)(Node *expression, OmniTree *tree);

	/* The B-tree strategy of "subject operator operand", or 0 if terms cannot answer that. */
	int (*strategy)(const OmniIndex *index, const OmniColumn *column, Oid opno, Oid collation,
					OmniTree *tree);

	/*
	 * Is a call a test of the kind's own?  If so, name it in the tree.  Argument "side" is the
	 * subject, and the other of the first two is the tree's operand.
	 */
	bool (*recognise)(const OmniIndex *index, const OmniColumn *column, OmniCall call, int side,
					  OmniTree *tree);

	/*
	 * Judge a comparison, a test of the kind's own, or OMNI_TEST_NOT_NULL.  The test is true if
	 * it is so for any of the operands.  The tree's outcome is the caller's business.
	 */
	OmniVerdict (*judge)(const OmniIndex *index, const OmniColumn *column, const OmniTree *tree,
						 OmniOperands operands);
};

/* The kinds of the classes that have no support function 4. */
extern const OmniKindRoutine omni_scalar_kind;
extern const OmniKindRoutine omni_array_kind;

static inline bool
omni_is_scalar(const OmniColumn *column)
{
	return column->kind->split == NULL;
}

/* The body of support function 4. */
static inline Datum
omni_name_kind(FunctionCallInfo fcinfo, const OmniKindRoutine *kind)
{
	((OmniColumn *) PG_GETARG_POINTER(0))->kind = kind;
	PG_RETURN_INT32(0);
}

#endif
