/*
 * validate.h
 *	  Checking the definition of an operator class.
 */
#ifndef OMNI_VALIDATE_H
#define OMNI_VALIDATE_H

/* amvalidate: reports each fault at level INFO, and returns whether there was none. */
extern bool omni_validate(Oid opclass);

#endif
