/*
 * pass.h
 *	  Many ordered searches in one pass over an index.
 */
#ifndef OMNI_SEARCH_PASS_H
#define OMNI_SEARCH_PASS_H

#include "search/cursor.h"

/* Fewer searches than this are faster one by one. */
#define OMNI_MIN_PASS 3

typedef struct OmniPass OmniPass;

/* Would further searches like those that a cursor has made be faster in one pass? */
extern bool omni_pass_pays(const OmniCursor *cursor);

/*
 * Begin a pass over a cursor's view, for up to "capacity" searches that want as many rows
 * as its last did.  The pass has a memory context of its own, below the current one.
 */
extern OmniPass *omni_pass_begin(OmniCursor *cursor, int capacity);
extern MemoryContext omni_pass_context(const OmniPass *pass);

/* The memory that it will need with the searches it has. */
extern Size omni_pass_memory(const OmniPass *pass);

/*
 * Add a search, unless it would gain nothing.  The keys are for the cursor's index, and last as
 * long as the pass.  "result" is set when the pass is run, or else left alone.  It is a head
 * start for a search with equal keys in the same view, and any other view ignores it.
 */
extern void omni_pass_add(OmniPass *pass, const OmniKeys *keys, OmniHeadStart **result);

/*
 * Search, and end the pass.  Returns how many results there are, in the current
 * context; none if there were too few searches, or a standby has reused the view's pages.
 */
extern int omni_pass_run(OmniPass *pass);

#endif
