/*
 * paths.h
 *	  The index paths that the planner does not find by itself.
 */
#ifndef OMNI_PATHS_H
#define OMNI_PATHS_H

/* Installs all the hooks of the planner.  Call once, as the library is loaded. */
extern void omni_install_path_hook(void);

#endif
