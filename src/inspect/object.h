/*
 * object.h
 *	  Showing stored values as text.
 */
#ifndef OMNI_OBJECT_H
#define OMNI_OBJECT_H

#include "index/index.h"

/* A value of a column of the index, counting from 1. */
extern char *omni_value_text(Relation relation, AttrNumber column, Datum value);

/* A literal of the first column's type, or NULL if the space is not known here. */
extern char *omni_object_text(const OmniIndex *index, OmniObject object);

#endif
