/*
 * dictionary.h
 *	  The buckets of a filter column's histogram, and the codes that name them.
 *
 * A run has one dictionary for each filter column: a sorted list of boundary
 * values.  Code 2i + 1 stands for boundary i itself, and code 2i for whatever
 * lies between it and the one before.  So codes sort as their values do, and
 * a column with few distinct values is answered from its codes alone.
 */
#ifndef OMNI_DICTIONARY_H
#define OMNI_DICTIONARY_H

#include "format/run.h"
#include "model/histogram.h"
#include "relation/terms.h"

extern void omni_dictionary_train(const OmniIndex *index, int filter, Datum *values, int n,
								  OmniConstraint constraint, int buckets, StringInfo out);
extern const OmniDictionary *omni_dictionary_of(OmniObject section, int filter);
extern Datum omni_dictionary_boundary(const OmniDictionary *dictionary, const OmniColumn *column,
									  int i);
extern int omni_dictionary_code(const OmniDictionary *dictionary, const OmniColumn *column,
								const OmniOrder *order, Datum value);
extern void omni_dictionary_codes(const OmniIndex *index, OmniObject section,
								  const OmniValues *values, uint8 *codes);

#endif
