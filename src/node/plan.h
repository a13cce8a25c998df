/*
 * plan.h
 *	  What the planner tells the search node.
 *
 * The node is a CustomScan.  Its children are the ordered plan, then the fallback if it has one,
 * and then the plans of those key sources that are no subplans.
 */
#ifndef OMNI_NODE_PLAN_H
#define OMNI_NODE_PLAN_H

#include "nodes/primnodes.h"

#include "cost/forecast.h"

/* The members of the node's custom_private. */
enum
{
	OMNI_PRIVATE_SEARCH,  /* an OmniSearchPlan, packed */
	OMNI_PRIVATE_LIMIT,	  /* the expressions of LIMIT and of OFFSET if any, or NIL */
	OMNI_PRIVATE_SOURCES, /* a list for each key source; see below */
	OMNI_PRIVATE_FILTERS, /* a list for each key filter; see below */
	OMNI_PRIVATE_HASHED	  /* the plan_id of each hashed subplan of the query */
};

/* The members of a key source. */
enum
{
	OMNI_SOURCE_PLAN,  /* an OmniSourcePlan, packed */
	OMNI_SOURCE_GUARDS /* conditions without which the query never reads its relation */
};

/* The members of a key filter. */
enum
{
	OMNI_FILTER_INDEX,	 /* a list with the OID of the index whose scan gets the filter */
	OMNI_FILTER_SOURCES, /* the numbers of the sources that must have listed all their keys */
	OMNI_FILTER_TREE	 /* an expression in those sources' parameters */
};

#define OMNI_MAX_GROUP_KEYS 8

typedef struct OmniGroupColumn
{
	AttrNumber column; /* of the node's rows */
	Oid sort_operator;
	Oid collation;
} OmniGroupColumn;

/* For a node whose rows are sorted above it; see planner/rankings.c. */
typedef struct OmniRankingPlan
{
	AttrNumber score_column;
	Oid score_type;
	bool descending;
	bool nulls_first;
	bool grouped;
	bool aggregated; /* by min() or max() */
	int rows_each; /* that a scan should look for at first, for each row or group that is wanted */
	int nkeys;
	OmniGroupColumn keys[OMNI_MAX_GROUP_KEYS];
} OmniRankingPlan;

typedef struct OmniSearchPlan
{
	bool ranks; /* its first child is a ranked plan, and not an ordered one */
	OmniRankingPlan ranking;

	double likely_rows; /* how many will be taken, if the node has no LIMIT to evaluate */
	bool firm_limit;	/* no row beyond the LIMIT is ever asked for */
	bool looks_ahead;	/* a node needs one more row than it returns, to see where ties end */
	bool rejects_rows;	/* a join or a condition outside the index rejects some */
	bool rejects_few;	/* only conditions that the index has applied do, if not exactly */
	bool unconditional; /* as in OmniRequest */
	bool may_approximate;
	bool may_show_counts; /* they include rows that the query does not return */

	bool has_fallback;
	bool must_try;	  /* the user has disabled the fallback's methods, so it never runs first */
	bool must_finish; /* sorting is disabled too, so it runs only if the index fails */
	OmniForecast forecast;
} OmniSearchPlan;

/* A plan whose first column has the keys of another relation. */
typedef struct OmniSourcePlan
{
	int subplan;   /* its plan_id, or 0 if it is a child of the node */
	int parameter; /* of kind PARAM_EXEC, which gets the array of keys */
	Oid key_type;
	bool joined;	   /* the query's rows are in proportion to these keys */
	double first_time; /* that may be spent on reading keys before the first search */
	OmniKeyForecast forecast;
} OmniSourcePlan;

/* A plan can be copied and sent to workers only if it consists of nodes, so structs go in bytea. */
extern Const *omni_pack(const void *data, Size size);
extern void omni_unpack(const Const *packed, void *data, Size size);

#endif
