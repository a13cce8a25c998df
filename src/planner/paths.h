/*
 * paths.h
 *	  The index paths that the planner does not find by itself.
 */
#ifndef OMNI_PATHS_H
#define OMNI_PATHS_H

extern void omni_install_path_hook(void);

#endif
