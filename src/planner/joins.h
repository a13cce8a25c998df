/*
 * joins.h
 *	  Letting kNN joins search for their outer rows in batches.
 */
#ifndef OMNI_PLANNER_JOINS_H
#define OMNI_PLANNER_JOINS_H

extern void omni_install_join_hook(void);

#endif
