/*
 * pace.h
 *	  An insert's share of merging, and slowing writers that outrun the workers.
 */
#ifndef OMNI_WRITE_PACE_H
#define OMNI_WRITE_PACE_H

#include "page/meta.h"
#include "page/row.h"

/* Kept for the length of a statement.  It starts as zeros. */
typedef struct OmniPace
{
	double tails;	 /* what the statement has inserted, in full tails */
	double delay_ms; /* that it owes for each */
	uint64 rows;
} OmniPace;

/* For aminsert, once the metapage is unlocked.  The first may sleep, the second merge. */
extern void omni_pace_row(OmniPace *pace, Relation index, const OmniRow *row, uint32 nparts);
extern void omni_merge_after_insert(const OmniPace *pace, Relation table, Relation index);

#endif
