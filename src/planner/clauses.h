/*
 * clauses.h
 *	  Making index conditions that the query does not spell.
 */
#ifndef OMNI_CLAUSES_H
#define OMNI_CLAUSES_H

#include "nodes/pathnodes.h"

/* Has an expression one value throughout a scan of the index?  It may name other tables. */
extern bool omni_is_given(PlannerInfo *root, const IndexOptInfo *index, Node *expression);

/* "left opno right", of type "result", under an input collation.  It shares both operands. */
extern OpExpr *omni_make_operation(Oid opno, Oid result, Expr *left, Expr *right, Oid collation);

/*
 * The index condition on a column, counted from 0, that stands for the clause
 * "rinfo".  It is exact unless the caller marks it as lossy.  NULL if the user may not call
 * its functions.
 */
extern IndexClause *omni_derive_clause(PlannerInfo *root, RestrictInfo *rinfo, int column,
									   OpExpr *condition);

#endif
