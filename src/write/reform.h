/*
 * reform.h
 *	  Reading rows from the table again, to turn sketches into whole vectors or back.
 */
#ifndef OMNI_WRITE_REFORM_H
#define OMNI_WRITE_REFORM_H

#include "write/arrange.h"

extern OmniSource omni_reform_rows(const OmniIndex *index, const OmniSource *source);
extern void omni_reform_end(const OmniSource *reformed);

#endif
