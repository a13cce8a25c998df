/*
 * hooks.h
 *	  Where omnihist takes part in planning.
 */
#ifndef OMNI_PLANNER_HOOKS_H
#define OMNI_PLANNER_HOOKS_H

/* Call once, as the library is loaded. */
extern void omni_install_planner_hooks(void);

#endif
