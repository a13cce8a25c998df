/*
 * probe.h
 *	  A value from which a search measures distances.
 */
#ifndef OMNI_SEARCH_PROBE_H
#define OMNI_SEARCH_PROBE_H

#include "nodes/nodes.h"

#include "score/rank.h"
#include "space/space.h"

/* To order by, as a ball's centre, or both. */
typedef struct OmniProbe
{
	Datum value;
	bool isnull; /* only if the distance is not strict */
	Oid type;
	OmniQuery *query; /* NULL if only the operator can say what the value's distances are */
	bool combined;	  /* the query stands for a sum of distances, and is not that of the value */
	Oid distance;	  /* the operator's function */
	Oid collation;
	Node *call;		 /* tells a polymorphic function the types of its arguments; may be NULL */
	OmniRank within; /* the farthest that its balls let through; OMNI_RANK_NULL if it has none */
	OmniRank from; /* the query rejects nearer rows, so a search may skip them; 0 if it takes any */

	/* Changed by omni_probe_set_reach(). */
	OmniRank reach; /* the farthest that matters in this round */
	double cutoff;	/* the same as a distance */

	/* Filled in on first use. */
	MemoryContext context;
	FmgrInfo function;
	OmniRank null_rank;
} OmniProbe;

/* The reach never exceeds probe->within. */
extern void omni_probe_set_reach(OmniProbe *probe, OmniRank reach);

/* Is the reach that of a search which has found enough rows, rather than that of a ball? */
static inline bool
omni_probe_has_radius(const OmniProbe *probe)
{
	return probe->reach < Min(probe->within, OMNI_RANK_NAN - 1);
}

/* The operator's result for a value of the first column.  May allocate in the current context. */
extern OmniRank omni_probe_distance(OmniProbe *probe, Datum value, bool isnull);

/* The same for NULL, which is OMNI_RANK_NULL if the function is strict. */
extern OmniRank omni_probe_null_rank(OmniProbe *probe);

/* Call this after catching an error of the operator, which may have left its state half done. */
static inline void
omni_probe_forget_function(OmniProbe *probe)
{
	probe->function.fn_oid = InvalidOid;
}

#endif
