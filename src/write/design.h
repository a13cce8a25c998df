/*
 * design.h
 *	  The rows from which a run is made, and what is learnt from them before it is written.
 */
#ifndef OMNI_DESIGN_H
#define OMNI_DESIGN_H

#include "model/calibration.h"
#include "model/papers_clusters.h"
#include "relation/index.h"
#include "relation/options.h"
#include "write/cells.h"
#include "write/partition.h"

/* Block sizes for a memory context that has a limit, which the default of 8 MB would overshoot. */
#define OMNI_LIMITED_SIZES 0, ALLOCSET_DEFAULT_INITSIZE, (Size) 1024 * 1024

typedef void (*OmniRowVisitor)(void *state, const OmniRow *row);

/* Live rows that can be gone through more than once, in any order. */
typedef struct OmniSource
{
	void (*visit)(void *source, OmniRowVisitor visitor, void *state);
	void *source;
	int memory;		  /* in kilobytes */
	bool short_lived; /* the run will soon be merged again, so a smaller sample will do */
	bool is_build;	  /* report progress, and refuse a broken metric; the source is an OmniSpool */
} OmniSource;

/* What is settled about a run before its first row is written.  parallel.c copies it to workers. */
typedef struct OmniDesign
{
	const OmniIndex *index;
	OmniOptions options;
	uint64 rows;
	bool provisional; /* as in OmniPart */
	OmniObject sections[OMNI_SECTIONS];
	const OmniModel *model;
	OmniGeometry geometry;
	int width; /* how many coordinates the model computes */
	OmniCurve curve;
	OmniMeans clusters;

	/* If the run gets cells; else NULL. */
	const OmniCells *grid;
	const struct OmniForest *forest;
	OmniCellsWriter *cells;

	OmniCalibration *calibration;
} OmniDesign;

extern void omni_design_run(OmniDesign *design, const OmniIndex *index, const OmniSource *source);

#endif
