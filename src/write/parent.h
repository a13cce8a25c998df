/*
 * parent.h
 *	  Finding the model that a small run may borrow its coordinates from.
 */
#ifndef OMNI_WRITE_PARENT_H
#define OMNI_WRITE_PARENT_H

#include "model/model.h"
#include "utils/rel.h"

extern const OmniModel *omni_find_parent(Relation index, const OmniSample *sample, uint64 rows);

#endif
