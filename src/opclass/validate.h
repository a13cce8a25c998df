/*
 * validate.h
 *	  Checking the definition of an operator class.
 */
#ifndef OMNI_VALIDATE_H
#define OMNI_VALIDATE_H

/* amvalidate: reports each fault at level INFO, and returns whether there was none. */
extern bool omni_validate(Oid opclass);

/* Raise an error for the first fault that could make an index with this class wrong. */
extern void omni_require_valid(Oid opclass);

#endif
