/*
 * norm.c
 *	  The one part of norm.h that is not inline.
 */
#include "postgres.h"

#include "space/norm.h"

#define ST_SORT omni_sort_doubles
#define ST_ELEMENT_TYPE double
#define ST_COMPARE(a, b) omni_compare_doubles(a, b)
#define ST_SCOPE
#define ST_DEFINE
#include "lib/sort_template.h"
