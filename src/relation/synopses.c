/*
 * synopses.c
 *	  Reading the section of a run's header that estimates are drawn from.
 */
#include "postgres.h"

#include "relation/synopses.h"

static const OmniSynopses *
synopses_of(const OmniRun *run)
{
	OmniObject section = run->sections[OMNI_SECTION_SYNOPSES];

	return section.size >= sizeof(OmniSynopses) ? (const OmniSynopses *) section.data : NULL;
}

/* Each of these is NULL if the run has none. */
const OmniPruningProfile *
omni_run_profile(const OmniRun *run)
{
	const OmniSynopses *synopses = synopses_of(run);

	return synopses != NULL ? &synopses->profile : NULL;
}

const OmniSynopsis *
omni_run_synopsis(const OmniRun *run)
{
	const OmniSynopses *synopses = synopses_of(run);

	if (synopses == NULL || synopses->synopsis_offset == 0)
		return NULL;
	return (const OmniSynopsis *) ((const char *) synopses + synopses->synopsis_offset);
}

const OmniNeighbours *
omni_run_neighbours(const OmniRun *run)
{
	const OmniSynopses *synopses = synopses_of(run);

	if (synopses == NULL || synopses->neighbours_offset == 0)
		return NULL;
	return (const OmniNeighbours *) ((const char *) synopses + synopses->neighbours_offset);
}
