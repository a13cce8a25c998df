/*
 * terms.h
 *	  Showing the terms of filter columns.
 */
#ifndef OMNI_INSPECT_TERMS_H
#define OMNI_INSPECT_TERMS_H

#include "relation/postings.h"

extern char *omni_term_text(const OmniColumn *column, Datum term);

#endif
