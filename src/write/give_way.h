/*
 * give_way.h
 *	  Taking a worker's locks so that it never holds up another process.
 */
#ifndef OMNI_WRITE_GIVE_WAY_H
#define OMNI_WRITE_GIVE_WAY_H

extern bool omni_lock_database(void);
extern bool omni_lock_and_watch(Oid table, Oid index);
extern bool omni_gave_way(void);

#endif
