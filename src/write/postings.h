/*
 * postings.h
 *	  Writing a run's posting lists.
 */
#ifndef OMNI_WRITE_POSTINGS_H
#define OMNI_WRITE_POSTINGS_H

#include "page/writer.h"
#include "relation/terms.h"

typedef struct OmniPostingsWriter OmniPostingsWriter;

/*
 * For one filter column of a run of "rows" rows, of which totals[c] have code c.  It
 * lives in the current memory context, and sorts within "memory" kilobytes.
 */
extern OmniPostingsWriter *omni_postings_begin(const OmniIndex *index, int filter, uint64 rows,
											   const uint64 *totals, int memory);

/* Is a row with this code of any interest? */
extern bool omni_postings_take(const OmniPostingsWriter *postings, uint8 code);

/* Add such a row, with its value as omni_unpack_values() gives it. */
extern void omni_postings_add(OmniPostingsWriter *postings, uint64 row, Datum value);

/* Write the lists after the run's last Omni-bucket, and say where they are. */
extern OmniPostings omni_postings_finish(OmniPostingsWriter *postings, OmniWriter *writer);

#endif
