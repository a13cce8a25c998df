/*
 * terms.h
 *	  Showing the terms of filter columns.
 */
#ifndef OMNI_INSPECT_TERMS_H
#define OMNI_INSPECT_TERMS_H

#include "relation/postings.h"

/* NULL for an alias, which only repeats other terms. */
extern char *omni_term_text(const OmniColumn *column, Datum term);

#endif
