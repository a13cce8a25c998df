/*
 * run.h
 *	  A run: a header, and byte streams that the header maps to pages.
 */
#ifndef OMNI_RUN_H
#define OMNI_RUN_H

#include "format/cells.h"
#include "format/run.h"
#include "page/meta.h"
#include "page/row.h"

/* How many of a row's coordinates are used, by boxes or by the row itself. */
static inline int
omni_geometry_width(const OmniGeometry *geometry)
{
	return Max(geometry->nbox, geometry->first + geometry->ncoords);
}

/* A run's header in local memory. */
typedef struct OmniRun
{
	uint64 id;
	uint64 rows;
	const OmniRunHeader *header;
	const OmniExtent *extents[OMNI_STREAMS];
	OmniObject sections[OMNI_SECTIONS];
	BlockNumber *header_blocks;
	uint32 header_pages;
	uint8 *checked[OMNI_STREAMS];	 /* a bit for each page that has passed its checksum */
	uint32 first_slot[OMNI_STREAMS]; /* see recent.c */
} OmniRun;

static inline int
omni_run_copy_groups(const OmniRun *run)
{
	return (int) (run->sections[OMNI_SECTION_COPIES].size / sizeof(OmniCopyGroup));
}

static inline const OmniCopyGroup *
omni_run_copies(const OmniRun *run)
{
	return (const OmniCopyGroup *) run->sections[OMNI_SECTION_COPIES].data;
}

/* NULL if the run has none. */
static inline const OmniCells *
omni_run_cells(const OmniRun *run)
{
	OmniObject section = run->sections[OMNI_SECTION_CELLS];

	return section.size > 0 ? (const OmniCells *) section.data : NULL;
}

/* For a run that has cells.  NULL in format 2. */
static inline const OmniStopping *
omni_run_stopping(const OmniRun *run)
{
	const OmniCells *cells = omni_run_cells(run);

	return run->header->format >= 3 ? (const OmniStopping *) &cells->origin[cells->ncoords] : NULL;
}

/* The number of the group of copies that holds all of some consecutive rows, or -1. */
extern int omni_run_find_copies(const OmniRun *run, uint64 first_row, uint64 rows);

extern OmniRun *omni_run_load(Relation index, const OmniPart *part);
extern OmniRun *omni_run_load_listed(Relation index, const OmniPart *part);
extern OmniExtent omni_run_extent(const OmniRun *run, OmniSegment stream, uint32 number,
								  uint32 *pages);
extern BlockNumber omni_run_block(const OmniRun *run, OmniSegment stream, uint32 number);
extern BlockNumber *omni_run_blocks(const OmniRun *run, const OmniPart *part);

#endif
