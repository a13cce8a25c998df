/*
 * items.h
 *	  Rows in the form in which they are sorted into a run.
 */
#ifndef OMNI_ITEMS_H
#define OMNI_ITEMS_H

#include "port/atomics.h"

#include "write/design.h"
#include "write/sort.h"

/*
 * Where the fields of an item are.  An item is a bytea that starts with its sort key: the address
 * of its Omni-bucket, its position in that bucket, the identity of its value, and its TID.  An
 * address has a byte for the placement, one for the cluster if there are clusters, and one for the
 * ring of each pivot.
 */
typedef struct OmniItemLayout
{
	size_t rings; /* within the address */
	size_t address_size;
	size_t position; /* 32 bits; the number of its leaf, if the run has cells */
	size_t identity; /* 64 bits that copies share; 0 if they cannot be told */
	size_t codes;
	size_t distances; /* a double for each pivot */
	size_t slack;	  /* a float, and then those of OmniMember.coords */
	size_t slices;
	size_t point;
	size_t row;
} OmniItemLayout;

/* What all processes that make items count together. */
typedef struct OmniItemCounts
{
	pg_atomic_uint64 rows;
	pg_atomic_uint64 totals[FLEXIBLE_ARRAY_MEMBER]; /* rows for each filter column and code */
} OmniItemCounts;

extern OmniItemLayout omni_item_layout(const OmniDesign *design);

/* The member points into the item. */
extern OmniMember omni_item_member(const OmniItemLayout *layout, const char *item);

extern Size omni_item_counts_size(const OmniDesign *design);
extern OmniItemCounts *omni_item_counts_init(const OmniDesign *design, void *memory);

/* Put an item for each row of a source into a sort. */
extern void omni_make_items(const OmniDesign *design, const OmniSource *source, OmniSort *sort,
							OmniItemCounts *counts);

#endif
