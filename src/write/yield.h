/*
 * yield.h
 *	  Making a merge worker yield to commands that wait for its locks.
 */
#ifndef OMNI_WRITE_YIELD_H
#define OMNI_WRITE_YIELD_H

extern bool omni_lock_database(void);
extern bool omni_lock_and_watch(Oid table, Oid index);
extern bool omni_has_yielded(void);

#endif
