/*
 * rows.h
 *	  Correcting the planner's row estimates for range searches.
 */
#ifndef OMNI_ROWS_H
#define OMNI_ROWS_H

#include "nodes/pathnodes.h"

/* Give the clause behind a ball the ball's selectivity. */
extern void omni_adopt_selectivity(PlannerInfo *root, RelOptInfo *table, const IndexClause *ball);

/* Then estimate anew the rows of the table, of its paths and of its parents. */
extern void omni_correct_rows(PlannerInfo *root, RelOptInfo *table, const List *balls);

/* The same for a parameterisation that is made afterwards. */
extern void omni_correct_parameterised_rows(PlannerInfo *root, RelOptInfo *table, const List *balls,
											ParamPathInfo *parameters);

#endif
