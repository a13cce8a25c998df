/*
 * cell_queue.h
 *	  The order in which a query prefers a run's cells.
 */
#ifndef OMNI_CELL_QUEUE_H
#define OMNI_CELL_QUEUE_H

#include "model/cells.h"

/* Cells sort by their keys, the most promising first.  The low half is the cell's number. */
typedef uint64 OmniCellKey;

/* The high half of a key: about the squared gap to the cell's nearer rows, in steps. */
static inline uint32
omni_cell_square(OmniCellKey key)
{
	return (uint32) (key >> 32);
}

static inline uint32
omni_cell_number(OmniCellKey key)
{
	return (uint32) key;
}

/* Keys in a binary heap, with the least on top. */
typedef struct OmniKeyHeap
{
	OmniCellKey *keys;
	uint32 count;
	uint32 capacity;
} OmniKeyHeap;

/* Where the centres come from.  Offsets are in the stream of buckets. */
typedef struct OmniCentreSource
{
	/* Returns a tile that is valid until the next call, or NULL if the run is gone. */
	const OmniCellTile *(*read)(void *state, uint64 offset, uint32 size);

	/* Is told of the groups whose tiles will be read next.  May be NULL. */
	void (*announce)(void *state, const uint32 *groups, uint32 count);
	void *state;
} OmniCentreSource;

typedef struct OmniCellQueue
{
	const OmniCells *cells;
	OmniCentreSource source;
	int16 snapped[OMNI_MAX_COORDINATES]; /* the query */
	OmniKeyHeap groups;					 /* that have not been opened */
	OmniKeyHeap opened;					 /* the other groups' cells that have not been taken */
	uint32 taken;
	bool grouped; /* false in format 2, where all tiles are read at once */

	/* Averages over all cells of a run that has groups, in steps. */
	double mean_square; /* of the gap to a row */
	double mean_key;	/* of omni_cell_square() */
} OmniCellQueue;

/* Both return false if the source fails.  The queue lives in the current memory context. */
extern bool omni_cell_queue_begin(OmniCellQueue *queue, const OmniCells *cells, bool grouped,
								  const float *coords, OmniCentreSource source);

/* Take the most promising cell.  False also if none is left. */
extern bool omni_cell_queue_take(OmniCellQueue *queue, OmniCellKey *key);

extern void omni_cell_queue_end(OmniCellQueue *queue);

#endif
