/*
 * times.h
 *	  How long the steps of a query take.
 *
 * These are the only such figures that a query uses, apart from each space's time for a distance.
 * The planner adds them up to choose a plan, a search to choose how to read a run, and the plan
 *node to decide when to give way.  All are in nanoseconds on a server of today.  Only their ratios
 * matter.
 */
#ifndef OMNI_COST_TIMES_H
#define OMNI_COST_TIMES_H

#include "miscadmin.h"
#include "optimizer/optimizer.h"

/* The steps of a search. */
#define OMNI_TIME_SEARCH 4000.0		   /* starting one */
#define OMNI_TIME_INDEX_PAGE 200.0	   /* pinning a page that is in shared buffers */
#define OMNI_TIME_BLOCK 250.0		   /* opening a block */
#define OMNI_TIME_COORDINATE 0.06	   /* sieving one coordinate of one row */
#define OMNI_TIME_QUERY_COORDINATE 0.1 /* one of the query's coordinates, per byte of an object */
#define OMNI_TIME_ATTRIBUTES 60.0	   /* testing a row's filter values */
#define OMNI_TIME_SCORED_ROW 500.0	   /* finding those values, and bounding a score by them */
#define OMNI_TIME_TAIL_ROW 15.0		   /* stepping to the next row of a tail */
#define OMNI_TIME_RETURNED_ROW 30.0	   /* handing a row to the executor */
#define OMNI_TIME_RANKED_ROW 150.0	   /* the same in order */
#define OMNI_TIME_KEY_PLANS 120000.0   /* starting the plans of a search that keys filter */
#define OMNI_TIME_KEY 100.0			   /* sorting and looking up one key of a list */

/* The steps of a filtered search, beyond those. */
#define OMNI_TIME_TILE 40.0 /* turning to a tile */
#define OMNI_TIME_TILE_BYTE (2 * OMNI_TIME_COORDINATE)
#define OMNI_TIME_LISTED_ROW 120.0	/* finding the object of a row that a list names */
#define OMNI_TIME_TERM 3.0			/* stepping to the next term of a range */
#define OMNI_TIME_CHECKED_TERM 75.0 /* the same if the term must be tested */
#define OMNI_TIME_POSTING 2.0		/* reading one row's number from a posting list */
#define OMNI_TIME_BITMAP_BYTE 0.1	/* reading a byte of a list that is a bitmap */
#define OMNI_TIME_NEGLIGIBLE 5000.0 /* lists that take less are read without weighing that */

/* What the planner may spend on measuring a sample of rows, to estimate those in a ball. */
#define OMNI_TIME_SAMPLE 50000.0

/* The steps of PostgreSQL's own plans. */
#define OMNI_TIME_HEAP_PAGE 400.0	 /* reading a table's page that is in shared buffers */
#define OMNI_TIME_SCANNED_ROW 30.0	 /* a row of a sequential scan, or of any simple node */
#define OMNI_TIME_DESCENT 600.0		 /* starting a scan of another index, such as a B-tree */
#define OMNI_TIME_INDEX_ROW 70.0	 /* an entry of such an index */
#define OMNI_TIME_FETCHED_ROW 130.0	 /* fetching a row by its TID, apart from its page */
#define OMNI_TIME_JOINED_ROW 30.0	 /* hashing a row, or comparing a pair of rows */
#define OMNI_TIME_SORTED_ROW 50.0	 /* a row of a sort under a LIMIT */
#define OMNI_TIME_OPERATOR 15.0		 /* calling a simple operator */
#define OMNI_TIME_LONG_OPERAND 100.0 /* the extra for an operand of varying length */
#define OMNI_TIME_VALUE_BYTE 0.15	 /* a distance operator's reading of a byte of its operand */
#define OMNI_TIME_DETOAST 3000.0	 /* fetching a value from the TOAST table */
#define OMNI_TIME_PARALLEL_SETUP 8e6 /* starting and ending workers */

/* A page that is not in shared buffers. */
#define OMNI_TIME_PAGE_COPY 1500.0		 /* from the kernel's cache */
#define OMNI_TIME_SEQUENTIAL_READ 8000.0 /* from storage, after the page before it */
#define OMNI_TIME_RANDOM_READ 80000.0	 /* from anywhere in storage */

/*
 * The mean time that a page of a relation takes beyond that of one in shared buffers.  As much of
 * the relation is taken to be cached as shared_buffers and effective_cache_size have room for.
 */
static inline double
omni_miss_time(double relation_pages, bool sequential)
{
	double pages = Max(relation_pages, 1);
	double unbuffered = Max(1 - NBuffers / pages, 0);
	double uncached = Max(1 - Max(effective_cache_size, NBuffers) / pages, 0);

	return unbuffered * OMNI_TIME_PAGE_COPY +
		   uncached * (sequential ? OMNI_TIME_SEQUENTIAL_READ : OMNI_TIME_RANDOM_READ);
}

#endif
