/*
 * members.h
 *	  Completing an operator family as it is defined.
 */
#ifndef OMNI_MEMBERS_H
#define OMNI_MEMBERS_H

#include "nodes/pg_list.h"

/* amadjustmembers */
extern void omni_adjust_members(Oid family, Oid opclass, List *operators, List *functions);

/* A family's operator for range search, or InvalidOid. */
extern Oid omni_ball_operator(Oid family);

#endif
