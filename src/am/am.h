/*
 * am.h
 *	  The callbacks of the access method.
 */
#ifndef OMNI_AM_H
#define OMNI_AM_H

#include "access/amapi.h"
#include "nodes/execnodes.h"
#include "utils/rel.h"

#include "compat.h"

/* build.c */
extern IndexBuildResult *omni_build(Relation heap, Relation relation, IndexInfo *info);
extern void omni_build_empty(Relation relation);
extern char *omni_phase_name(int64 phase);

/* insert.c */
extern bool omni_insert(Relation relation, Datum *values, bool *nulls, ItemPointer tid,
						Relation heap, IndexUniqueCheck unique, bool unchanged, IndexInfo *info);

/* vacuum.c */
extern IndexBulkDeleteResult *omni_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *result,
											   IndexBulkDeleteCallback is_dead, void *state);
extern IndexBulkDeleteResult *omni_vacuum_cleanup(IndexVacuumInfo *info,
												  IndexBulkDeleteResult *result);

/* scan.c */
extern IndexScanDesc omni_begin_scan(Relation relation, int nkeys, int norderbys);
extern void omni_rescan(IndexScanDesc desc, ScanKey keys, int nkeys, ScanKey orderbys,
						int norderbys);
extern bool omni_get_tuple(IndexScanDesc desc, ScanDirection direction);
extern int64 omni_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap);
extern void omni_end_scan(IndexScanDesc desc);
extern struct OmniCursor *omni_scan_cursor(IndexScanDesc desc);

/* For a node that has been started for execution. */
static inline bool
omni_is_ordered_scan(const PlanState *node)
{
	const IndexScanState *scan = (const IndexScanState *) node;

	return IsA(node, IndexScanState) && scan->iss_NumOrderByKeys > 0 &&
		   scan->iss_RelationDesc->rd_indam->amgettuple == omni_get_tuple;
}

#endif
