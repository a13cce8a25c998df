/*
 * executor.h
 *	  What the plan around a scan says about it.
 */
#ifndef OMNI_AM_EXECUTOR_H
#define OMNI_AM_EXECUTOR_H

#include "access/genam.h"
#include "nodes/execnodes.h"

typedef struct OmniScanNode OmniScanNode;

extern void omni_install_limit_hook(void);

/*
 * Call it once the executor has asked for a row.  NULL if the scan is under neither a
 * LIMIT nor a condition, or is in no plan that we know; the others take that too.
 */
extern const OmniScanNode *omni_find_node(IndexScanDesc desc);

/* How many rows the scan will probably be asked for until its next rescan.  Only a hint. */
extern int omni_expected_rows(const OmniScanNode *node);

/* Will the query be content with those, if they pass the scan's own conditions? */
extern bool omni_limit_is_firm(const OmniScanNode *node);

/* The node that fetches the scan's rows from the table and tests them, or NULL. */
extern ScanState *omni_table_node(const OmniScanNode *node);

#endif
