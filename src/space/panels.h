/*
 * panels.h
 *	  Screening the sketches of vectors for many queries at once.
 */
#ifndef OMNI_PANELS_H
#define OMNI_PANELS_H

#include "space/space.h"

/* A row of places for queries, 16 to a panel.  It serves the rows that one mapping has placed. */
typedef struct OmniPanels OmniPanels;

/* A query in the form in which it takes a place. */
typedef struct OmniCodedQuery OmniCodedQuery;

/* A set of places has a word for each 64. */
#define OMNI_PLACE_WORDS(places) (((places) + 63) / 64)

/* Can there be panels for a mapping, which may be NULL? */
extern bool omni_panels_suit(const OmniSpace *space, const OmniMappingRoutine *routine,
							 const OmniMapping *mapping);

/* The memory that a coded query and its place need. */
extern Size omni_panels_memory(const OmniSpace *space);

/*
 * Make so many places, or code a query, in the current context.  The mapping must have given the
 * query coordinates.  Both return NULL for values that are too large or too small.
 */
extern OmniPanels *omni_panels_create(const OmniSpace *space, const OmniMapping *mapping,
									  int places);
extern const OmniCodedQuery *omni_panels_code(const OmniPanels *panels, const OmniQuery *base);

/* Are objects of this size sketches, which panels can screen? */
extern bool omni_panels_take(const OmniPanels *panels, uint32 object_size);

/* Give a place to a query with this cutoff.  That is quick if the query already has it. */
extern void omni_panels_seat(OmniPanels *panels, int place, const OmniCodedQuery *coded,
							 double cutoff);

/*
 * Screen at most 16 sketches that lie end to end, for the queries in the first "places" places.
 * Returns for each sketch the set of the places within whose cutoff it may be.  The sets follow
 * each other, and last until the next call.
 */
extern const uint64 *omni_panels_screen(OmniPanels *panels, int places, const char *sketches,
										int count);

#endif
