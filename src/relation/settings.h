/*
 * settings.h
 *	  The omnihist.* settings.
 */
#ifndef OMNI_SETTINGS_H
#define OMNI_SETTINGS_H

/* Below 1, an ordered scan may leave out neighbours. */
extern double omni_recall;

typedef enum OmniBatchJoins
{
	OMNI_BATCH_OFF,
	OMNI_BATCH_AUTO, /* where it pays */
	OMNI_BATCH_ALWAYS
} OmniBatchJoins;

/* Switches for study and diagnosis.  None changes an answer. */
extern bool omni_enable_buckets;
extern bool omni_enable_attribute_histograms;
extern bool omni_enable_coordinates;
extern bool omni_enable_sketches;
extern bool omni_enable_shortlist;
extern bool omni_enable_radius;
extern bool omni_enable_neighbour_histograms;
extern int omni_batch_joins; /* an OmniBatchJoins */
extern int omni_query_pivots;
extern int omni_max_merge_workers;

extern void omni_define_settings(void);

#endif
