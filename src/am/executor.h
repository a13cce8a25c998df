/*
 * limit.h
 *	  Finding the LIMIT above an ordered scan.
 */
#ifndef OMNI_LIMIT_H
#define OMNI_LIMIT_H

#include "access/genam.h"

typedef struct OmniLimit OmniLimit;

extern void omni_install_limit_hook(void);

/* NULL if the scan is under none.  Call it once the executor has asked for a row. */
extern const OmniLimit *omni_find_limit(IndexScanDesc desc);

/* How many rows the scan will probably be asked for until its next rescan.  Only a hint. */
extern int omni_expected_rows(const OmniLimit *limit);

#endif
