/*
 * options.h
 *	  Index options.
 */
#ifndef OMNI_OPTIONS_H
#define OMNI_OPTIONS_H

#include "utils/rel.h"

#include "format/run.h"
#include "model/model.h"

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
	bool sketches;		 /* applied by a build, and by tidying */
	bool sketches_given; /* or else the rows decide */

	/* pgvector's, which mean nothing here; 0 unless given */
	int m;
	int ef_construction;
	int lists;
} OmniOptions;

/* Call once, as the library is loaded. */
extern void omni_define_options(void);

/* The amoptions callback. */
extern bytea *omni_parse_options(Datum reloptions, bool validate);

/* The options of an open index, with defaults for those that are not set. */
extern OmniOptions omni_get_options(Relation index);

/* Static strings, as the options spell them.  The value must not be OMNI_AUTO. */
extern const char *omni_constraint_name(OmniConstraint constraint);
extern const char *omni_selection_name(OmniPivotSelection selection);
extern const char *omni_layout_name(OmniLayout layout);

#endif
