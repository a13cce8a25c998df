/*
 * sort_keys.h
 *	  Sparing the executor a sort key that nothing reads.
 */
#ifndef OMNI_SORT_KEYS_H
#define OMNI_SORT_KEYS_H

extern void omni_install_sort_key_hook(void);

#endif
