/*
 * pace.h
 *	  Slowing down writers that outrun the merges.
 */
#ifndef OMNI_WRITE_PACE_H
#define OMNI_WRITE_PACE_H

#include "page/meta.h"
#include "page/row.h"

/* Kept for the length of a statement.  It starts as zeros. */
typedef struct OmniPace
{
	double tails;	 /* how much the statement has inserted, in full tails */
	double delay_ms; /* how long it should sleep for each full tail */
	uint64 rows;	 /* how many rows it has inserted while the list of parts was long */
} OmniPace;

extern void omni_pace_row(OmniPace *pace, Relation index, const OmniRow *row, uint32 nparts);
extern double omni_insert_delay_ms(Relation index);
extern double omni_spare_ms(void);

#endif
