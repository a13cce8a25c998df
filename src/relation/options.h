/*
 * options.h
 *	  Index options and settings.
 */
#ifndef OMNI_OPTIONS_H
#define OMNI_OPTIONS_H

#include "utils/rel.h"

#include "model/model.h"

/* How the rows of an Omni-bucket are grouped into blocks. */
typedef enum OmniLayout
{
	OMNI_LAYOUT_TREE,	/* by closeness */
	OMNI_LAYOUT_SORTED, /* by the first coordinate */
	OMNI_LAYOUT_HEAP	/* as they lie in the table */
} OmniLayout;

typedef enum OmniBounds
{
	OMNI_BOUNDS_AUTO,
	OMNI_BOUNDS_TRIANGLE
} OmniBounds;

/* They apply to each run as it is written. */
typedef struct OmniOptions
{
	int32 vl_len_;
	OmniModelOptions model;
	int bounds;	  /* an OmniBounds */
	int layout;	  /* an OmniLayout */
	int clusters; /* of Omni-buckets; 0 for none */
	int attribute_buckets;
	int attribute_histogram; /* an OmniConstraint */
	int synopsis;			 /* an OmniSynopsisKind */
	int neighbour_pivots;
	bool sketches; /* read only when the index is built */
} OmniOptions;

/* Switches for study and diagnosis.  None changes an answer. */
extern bool omni_enable_buckets;
extern bool omni_enable_attribute_histograms;
extern bool omni_enable_coordinates;
extern bool omni_enable_sketches;
extern bool omni_enable_shortlist;
extern bool omni_enable_radius;
extern bool omni_enable_neighbour_histograms;
extern int omni_query_pivots;

extern void omni_define_options(void);
extern bytea *omni_parse_options(Datum reloptions, bool validate);
extern OmniOptions omni_get_options(Relation index);

extern const char *omni_constraint_name(OmniConstraint constraint);
extern const char *omni_selection_name(OmniPivotSelection selection);
extern const char *omni_layout_name(OmniLayout layout);

#endif
