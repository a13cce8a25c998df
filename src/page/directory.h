/*
 * directory.h
 *	  The tree over a run's blocks.
 */
#ifndef OMNI_DIRECTORY_H
#define OMNI_DIRECTORY_H

#include <math.h>

#include "page/codes.h"
#include "page/reader.h"
#include "page/writer.h"

#define OMNI_FANOUT 32
#define OMNI_MAX_BOX 40
#define OMNI_MAX_LEVELS 16

/* What a node says about one child, while it is being written. */
typedef struct OmniEntry
{
	OmniLink link;
	float low[OMNI_MAX_BOX];
	float high[OMNI_MAX_BOX];
	OmniCodeSet codes[OMNI_MAX_FILTERS]; /* those that occur below it */
	int depth;							 /* of the split that parts it from the entry before */
} OmniEntry;

/* A node as it is read: column by column, for the kernels. */
typedef struct OmniNode
{
	int level; /* 0 if its children are blocks */
	int count;
	int stride; /* count, padded to a multiple of 16 */
	const OmniLink *links;
	const float *low; /* coordinate c of child i is at [c * stride + i] */
	const float *high;
	const OmniCodeSet *codes; /* filter f of child i is at [f * count + i] */
} OmniNode;

typedef struct OmniDirectoryWriter
{
	OmniWriter *writer;
	MemoryContext context;
	OmniEntry *pending[OMNI_MAX_LEVELS];
	int npending[OMNI_MAX_LEVELS];
} OmniDirectoryWriter;

static inline bool
omni_link_is_dead(OmniLink link)
{
	return signbit(link.slack) != 0;
}

static inline void
omni_link_mark_dead(OmniLink *link)
{
	link->slack = copysignf(link->slack, -1);
}

/* Lay a node out over its bytes, and return their number. */
extern uint32 omni_node_map(const OmniGeometry *geometry, const char *bytes, OmniNode *node);

extern void omni_directory_begin(OmniDirectoryWriter *directory, OmniWriter *writer);
extern void omni_directory_add(OmniDirectoryWriter *directory, const OmniEntry *block);
extern OmniLink omni_directory_finish(OmniDirectoryWriter *directory);

extern bool omni_node_read(OmniReader *reader, OmniLink link, OmniNode *node);

/* Find the link to the block that has a row.  False if stale. */
extern bool omni_directory_find(OmniReader *reader, uint64 row, OmniLink *link);

#endif
