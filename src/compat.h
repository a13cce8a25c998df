/*
 * compat.h
 *	  The differences between PostgreSQL 15 and its successors.
 */
#ifndef OMNI_COMPAT_H
#define OMNI_COMPAT_H

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#endif
