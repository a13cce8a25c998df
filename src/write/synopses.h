/*
 * synopses.h
 *	  Filling the section of a run's header that estimates are drawn from.
 */
#ifndef OMNI_WRITE_SYNOPSES_H
#define OMNI_WRITE_SYNOPSES_H

#include "write/arrange.h"

extern void omni_synopses_train(OmniDesign *design, const OmniSample *sample,
								MemoryContext lasting);
extern void omni_synopses_add_block(OmniDesign *design, const OmniEntry *entry,
									const OmniMember *members, int n);

#endif
