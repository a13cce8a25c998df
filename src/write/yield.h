/*
 * yield.h
 *	  Making a merge worker yield to commands that wait for its locks.
 */
#ifndef OMNI_WRITE_YIELD_H
#define OMNI_WRITE_YIELD_H

#include "utils/rel.h"

/* For a worker. */
extern bool omni_lock_database(void);
extern bool omni_lock_for_merging(Oid table, Oid index);
extern void omni_try_to_release_table(void);
extern void omni_yield_if_asked(void);
extern bool omni_has_yielded(void);

/* For any merge that reads the table. */
extern Relation omni_borrow_table(Relation index);
extern void omni_return_table(Relation table);

#endif
