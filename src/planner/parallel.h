/*
 * parallel.h
 *	  Paths in which parallel workers assist an ordered scan.
 */
#ifndef OMNI_PLANNER_PARALLEL_H
#define OMNI_PLANNER_PARALLEL_H

/* After the hook of sort_keys.h, so that this one runs first: Gather Merge needs the keys. */
extern void omni_install_parallel_hook(void);

#endif
