/*
 * object.h
 *	  Showing stored values as text, and taking values as arguments.
 */
#ifndef OMNI_OBJECT_H
#define OMNI_OBJECT_H

#include "relation/index.h"

/* A value of a column of the index, counting from 1. */
extern char *omni_value_text(Relation relation, AttrNumber column, Datum value);

/* A literal of the first column's type, or NULL if the space is not known here. */
extern char *omni_object_text(const OmniIndex *index, OmniObject object);

/* An argument of type "any": a right operand of the index's operator, or an untyped literal. */
extern OmniQuery *omni_prepare_argument(const OmniIndex *index, FunctionCallInfo fcinfo,
										int number);

#endif
