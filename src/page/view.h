/*
 * view.h
 *	  The live parts of an index at one moment, kept readable.
 */
#ifndef OMNI_VIEW_H
#define OMNI_VIEW_H

#include "page/run.h"

/* What a backend remembers of a part from one view to the next. */
typedef struct OmniCachedPart
{
	MemoryContext context; /* lasts as long as this does */
	int references;
	uint64 id;
	OmniRun *run;		   /* NULL for a tail */
	uint32 checked_pages;  /* see OmniTailReader */
	int visibility_checks; /* that searches are still to make; see measure.c */
	uint64 compared_with;  /* the id of the last run whose coordinates were compared with these */
	bool same_coordinates; /* the result; see search/part.c */
} OmniCachedPart;

typedef struct OmniViewPart
{
	OmniPart part;
	OmniRun *run;		   /* NULL for a tail */
	OmniObject histograms; /* the metapage's copy if it has one, else the run's section */
	OmniCachedPart *cached;
	Buffer pin;
} OmniViewPart;

typedef struct OmniView
{
	uint32 shape;
	bool sketches;
	MemoryContextCallback on_reset;
	int nparts;
	OmniViewPart parts[FLEXIBLE_ARRAY_MEMBER]; /* runs, the largest first, then tails */
} OmniView;

extern void omni_copy_histograms(Relation index, OmniMetaChange *change);

extern OmniView *omni_view_open(Relation index);
extern void omni_view_check_stale(Relation index, const OmniView *view);
extern void omni_view_close(OmniView *view);

#endif
