/*
 * junk.h
 *	  Sparing the executor a distance that nobody will see.
 */
#ifndef OMNI_JUNK_H
#define OMNI_JUNK_H

#include "executor/execdesc.h"

extern void omni_skip_junk_distance(QueryDesc *query);

#endif
