/*
 * run_format1.h
 *	  A run's header in format 1, which is read but never written.
 */
#ifndef OMNI_FORMAT_RUN_FORMAT1_H
#define OMNI_FORMAT_RUN_FORMAT1_H

#include "format/run.h"

#define OMNI_FORMAT1_SECTIONS 4

/*
 * Where later headers have their format, this one has the size of the directory,
 * which is at least that of one node with one link.
 */
#define OMNI_FORMAT1_MIN_DIRECTORY (sizeof(OmniNodeHeader) + sizeof(OmniLink))

typedef struct OmniRunHeader1
{
	OmniGeometry geometry;
	uint64 nblocks;
	uint64 nbuckets;
	OmniLink roots[OMNI_PLACEMENTS];
	uint64 stream_size[OMNI_STREAMS];
	uint32 nextents[OMNI_STREAMS];
	uint32 section_size[OMNI_FORMAT1_SECTIONS];
} OmniRunHeader1;

OMNI_STORED_OFFSET(OmniRunHeader1, nblocks, 16);
OMNI_STORED_OFFSET(OmniRunHeader1, nbuckets, 24);
OMNI_STORED_OFFSET(OmniRunHeader1, roots, 32);
OMNI_STORED_OFFSET(OmniRunHeader1, stream_size, 128);
OMNI_STORED_OFFSET(OmniRunHeader1, nextents, 176);
OMNI_STORED_OFFSET(OmniRunHeader1, section_size, 200);
OMNI_STORED_SIZE(OmniRunHeader1, 216);

#endif
