/*
 * stats.h
 *	  What a scan did, for omnihist_last_scan().
 */
#ifndef OMNI_STATS_H
#define OMNI_STATS_H

#define OMNI_LISTED_BUCKETS 1024

typedef struct OmniBucketId
{
	uint64 run;
	uint64 bucket;
} OmniBucketId;

/*
 * Why a search has left no row out, though omnihist.recall allowed it.  The greatest is reported.
 */
typedef enum OmniExactness
{
	OMNI_EXACT_NO_CELLS,
	OMNI_EXACT_OLD_FORMAT,
	OMNI_EXACT_FEW_MATCH,
	OMNI_EXACT_HIGH_RECALL,
	OMNI_EXACT_OUTLIERS,
	OMNI_EXACT_CENTRES,
	OMNI_EXACT_MANY_ROWS,
	OMNI_EXACT_FLOOR,
	OMNI_EXACT_BATCH,
	OMNI_EXACT_NEEDLESS /* it never had more rows than it wanted */
} OmniExactness;

/* Summed over rescans.  A row that two rounds look at counts twice. */
typedef struct OmniScanStats
{
	Oid index; /* invalid before a connection's first scan */
	uint64 searches;
	uint64 rounds;
	uint64 buckets;
	uint64 nodes;
	uint64 blocks;
	uint64 pages;
	uint64 queue_peak; /* the most nodes and blocks waiting at once */

	uint64 postings_read; /* read from posting lists */
	uint64 direct_runs;	  /* whose matching rows were measured without boxes and coordinates */

	uint64 scored; /* rows whose scores a ranked search has bounded by their attributes */

	uint64 table_scans;		   /* searches that gave way to another plan, or did without bounds */
	uint64 unbounded_searches; /* those of them that did without bounds */

	uint64 inexact_searches; /* that may have left rows out under omnihist.recall */
	OmniExactness exactness; /* if there were none */

	/* rows pruned */
	uint64 by_buckets; /* with their bucket or block, as too far */
	uint64 by_attribute_histograms;
	uint64 by_filters;
	uint64 by_coordinates;
	uint64 by_objects; /* by their sketches or distances */

	uint64 pivot_distances; /* from the query, counting each coordinate as one */
	uint64 distances;		/* to objects, whole or sketched */
	uint64 returned;
	uint64 rechecks; /* rows whose distance is computed from the table */

	/* The first buckets that the last search visited. */
	int nlisted;
	OmniBucketId listed[OMNI_LISTED_BUCKETS];
} OmniScanStats;

extern OmniScanStats omni_last_scan;

#endif
