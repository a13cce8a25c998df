/*
 * key_source.h
 *	  Reading the keys of another relation, for as long as that is affordable.
 */
#ifndef OMNI_NODE_KEY_SOURCE_H
#define OMNI_NODE_KEY_SOURCE_H

#include "nodes/execnodes.h"

#include "node/plan.h"

typedef struct OmniKeySource
{
	OmniSourcePlan plan;
	PlanState *child;
	ExprState *guard;	   /* must hold before any key is read; may be NULL */
	MemoryContext context; /* of the array */
	double keys;		   /* that the last reading has seen; 0 before the first */
	bool used;			   /* has the child ever run? */
	bool complete;		   /* the plan's parameter holds all keys */
} OmniKeySource;

/* "child" has been initialized.  The source lives in the current memory context. */
extern void omni_source_begin(OmniKeySource *source, const OmniSourcePlan *plan, PlanState *child,
							  ExprState *guard);

/* Try to read all keys in about "allowed" nanoseconds.  Returns the time that was spent. */
extern double omni_source_read(OmniKeySource *source, double allowed);

/* Forget the keys if they depend on a parameter that has changed. */
extern void omni_source_rescan(OmniKeySource *source, Bitmapset *changed);

#endif
