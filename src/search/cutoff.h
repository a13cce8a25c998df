/*
 * cutoff.h
 *	  The score beyond which no row matters to a ranking any more.
 */
#ifndef OMNI_SEARCH_CUTOFF_H
#define OMNI_SEARCH_CUTOFF_H

#include "lib/rbtree.h"
#include "nodes/pg_list.h"
#include "utils/sortsupport.h"

#include "score/bounds.h"
#include "search/topk.h"

/*
 * A score as a rank, so that a better score has a lower rank.  Scores that are next to each other
 * in the query's order may have one rank, such as NULL and NaN under DESC.
 */
extern OmniRank omni_best_rank(OmniBounds score, bool descending, bool nulls_first);
extern OmniRank omni_worst_rank(OmniBounds score, bool descending, bool nulls_first);

/* A column by which the query groups its rows. */
typedef struct OmniGroupKey
{
	SortSupportData order;
	int16 length;
	bool by_value;
} OmniGroupKey;

/* A candidate has so many bits for the number of its group. */
#define OMNI_GROUP_BITS 20
#define OMNI_MAX_GROUPS ((1 << OMNI_GROUP_BITS) - 1)

typedef struct OmniGroup
{
	RBTNode node;
	int number;	   /* from 1 */
	OmniRank best; /* of its rows that have passed all conditions; OMNI_RANK_END if none has */

	/* For the round of a search: the least upper bound of the group's candidates so far. */
	uint64 round;
	OmniRank counted;

	NullableDatum *values; /* one for each key */
} OmniGroup;

/* A plan node keeps one of these, and its scans read it. */
typedef struct OmniCutoff
{
	OmniTopK best; /* the ranks of the best rows, or of the best row of each of the best groups */
	OmniGroupKey *keys;
	int nkeys;
	RBTree *groups; /* NULL if there are no keys */
	List *numbered; /* the same groups, by their numbers */
	uint64 rounds;	/* that scans have begun */
	MemoryContext context;
} OmniCutoff;

/* The best "k" are wanted.  All is allocated in the context, whose size work_mem then limits. */
extern void omni_cutoff_begin(OmniCutoff *cutoff, int k, OmniGroupKey *keys, int nkeys,
							  MemoryContext context);

/* Note a row that has passed all of the query's conditions.  "values" has one for each key. */
extern void omni_cutoff_note(OmniCutoff *cutoff, OmniRank rank, const NullableDatum *values);

/* Find a group, or make it.  NULL if it is new and memory is full. */
extern OmniGroup *omni_cutoff_group(OmniCutoff *cutoff, const NullableDatum *values);

/* No row with a higher rank can be in the answer.  One that ties may. */
static inline OmniRank
omni_cutoff_rank(const OmniCutoff *cutoff)
{
	return omni_topk_bound(&cutoff->best);
}

/* Can a row of at best this rank still matter?  "group" is its group's number, or 0. */
static inline bool
omni_cutoff_admits(const OmniCutoff *cutoff, OmniRank rank, int group)
{
	return rank <= omni_cutoff_rank(cutoff) &&
		   (group == 0 ||
			rank <= ((const OmniGroup *) list_nth(cutoff->numbered, group - 1))->best);
}

#endif
