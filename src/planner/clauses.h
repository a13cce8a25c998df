/*
 * clauses.h
 *	  Making index conditions that the query does not spell.
 */
#ifndef OMNI_CLAUSES_H
#define OMNI_CLAUSES_H

#include "nodes/pathnodes.h"

extern bool omni_is_given(PlannerInfo *root, const IndexOptInfo *index, Node *expression);
extern OpExpr *omni_make_operation(Oid opno, Oid result, Expr *left, Expr *right, Oid collation);
extern IndexClause *omni_derive_clause(PlannerInfo *root, RestrictInfo *rinfo, int column,
									   OpExpr *condition);

#endif
