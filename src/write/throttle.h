/*
 * throttle.h
 *	  The cost delay of a worker's large merges.
 */
#ifndef OMNI_WRITE_THROTTLE_H
#define OMNI_WRITE_THROTTLE_H

#include "datatype/timestamp.h"
#include "executor/instrument.h"

#include "write/merge.h"

typedef struct OmniThrottle
{
	/* The table's autovacuum_vacuum_cost_delay and _limit, or -1 where it has none. */
	double table_delay_ms;
	int table_limit;

	/* The work up to this moment has been charged. */
	TimestampTz charged_at;
	BufferUsage charged;
	double owed_ms;
} OmniThrottle;

extern void omni_throttle_begin(OmniThrottle *throttle, Relation table);
extern bool omni_throttle_sleep(OmniThrottle *throttle, const OmniMerge *merge);

#endif
