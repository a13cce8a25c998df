/*
 * histograms.h
 *	  Verifying a run's posting lists and the histograms of its pivots.
 */
#ifndef OMNI_VERIFY_HISTOGRAMS_H
#define OMNI_VERIFY_HISTOGRAMS_H

#include "relation/postings.h"
#include "verify/verify.h"

typedef struct OmniHistogramCheck OmniHistogramCheck;

/*
 * Begin checking a run's histograms, once the rest of its header has been checked.  Returns NULL
 * if the run has none.  The check keeps a pin until omni_histogram_check_finish().
 */
extern OmniHistogramCheck *omni_histogram_check_begin(OmniVerifier *verifier, const OmniPart *part,
													  OmniRun *run);

/*
 * Call the first for every row, with the row's values in the verifier and its filter codes in
 * "codes".  Call the second for every Omni-bucket of placed rows.
 */
extern void omni_histogram_check_row(OmniHistogramCheck *check, uint64 row, const uint8 *codes);
extern void omni_histogram_check_bucket(OmniHistogramCheck *check, const OmniRing *rings,
										uint64 rows);

extern void omni_histogram_check_finish(OmniHistogramCheck *check);

#endif
