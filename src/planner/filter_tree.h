/*
 * filter_tree.h
 *	  Spelling a clause as a tree of tests on filter columns.
 */
#ifndef OMNI_PLANNER_FILTER_TREE_H
#define OMNI_PLANNER_FILTER_TREE_H

#include "nodes/pathnodes.h"

#include "relation/index.h"

typedef struct OmniTreeMatch
{
	Expr *tree;	   /* passes at least the rows that the clause does */
	int column;	   /* of the index, from 0: the first that it tests */
	Expr *key;	   /* that column as the clause has it */
	bool complete; /* has no part of the clause been left out? */
	bool exact;	   /* does the index let through no row that the clause rejects? */
	bool on_terms; /* does it test a column that is no scalar? */
} OmniTreeMatch;

/* False if the index can tell nothing of the clause. */
extern bool omni_match_tree(PlannerInfo *root, IndexOptInfo *info, const OmniIndex *index,
							RestrictInfo *rinfo, OmniTreeMatch *match);

#endif
