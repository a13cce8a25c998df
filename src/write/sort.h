/*
 * sort.h
 *	  Sorting byte strings within a limit on memory.
 */
#ifndef OMNI_SORT_H
#define OMNI_SORT_H

#include "utils/tuplesort.h"

typedef struct OmniSort OmniSort;

extern OmniSort *omni_sort_begin(int kilobytes);
extern OmniSort *omni_sort_begin_parallel(int kilobytes, SortCoordinate coordinate);
extern void omni_sort_put(OmniSort *sort, const void *item);
extern void omni_sort_perform(OmniSort *sort);
extern const char *omni_sort_next(OmniSort *sort);
extern void omni_sort_end(OmniSort *sort);

#endif
