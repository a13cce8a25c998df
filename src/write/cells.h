/*
 * cells.h
 *	  Writing the centres of a run's blocks.
 */
#ifndef OMNI_WRITE_CELLS_H
#define OMNI_WRITE_CELLS_H

#include "model/model.h"
#include "page/blocks.h"

typedef struct OmniCellsWriter OmniCellsWriter;

/* NULL if the run would gain nothing from cells.  The writer lives in "context". */
extern OmniCellsWriter *omni_cells_begin(const OmniSpace *space, const OmniSample *sample,
										 const OmniModel *model, MemoryContext context);

/* The section so far, whose grid is final. */
extern const OmniCells *omni_cells_section(const OmniCellsWriter *writer);

/* For each block of placed rows, once it is written. */
extern void omni_cells_add(OmniCellsWriter *writer, const OmniModel *model, OmniLink link,
						   const OmniMember *members);

/* Write the centres after the Omni-buckets, and return the section. */
extern OmniObject omni_cells_finish(OmniCellsWriter *cells, const OmniModel *model,
									OmniWriter *writer);

#endif
