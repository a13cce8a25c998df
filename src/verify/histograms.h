/*
 * histograms.h
 *	  Verifying a run's posting lists and the histograms of its pivots.
 */
#ifndef OMNI_VERIFY_HISTOGRAMS_H
#define OMNI_VERIFY_HISTOGRAMS_H

#include "relation/postings.h"
#include "verify/verify.h"

typedef struct OmniHistogramCheck OmniHistogramCheck;

/* Check the section, after the rest of the header.  NULL if the run has none.  Keeps a pin until it
 * is finished. */
extern OmniHistogramCheck *omni_histogram_check_begin(OmniVerifier *verifier, const OmniPart *part,
													  OmniRun *run);

/* For every row, whose values are in the verifier and have these codes, and for every Omni-bucket
 * of placed rows. */
extern void omni_histogram_check_row(OmniHistogramCheck *check, uint64 row, const uint8 *codes);
extern void omni_histogram_check_bucket(OmniHistogramCheck *check, const OmniRing *rings,
										uint64 rows);

extern void omni_histogram_check_finish(OmniHistogramCheck *check);

#endif
