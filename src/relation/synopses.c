/*
 * synopses.c
 *	  Filling and reading the section of a run's header that estimates are drawn from.
 *
 * It is never updated: writes make new runs, and each run is given its own.
 */
#include "postgres.h"

#include "relation/synopses.h"

/* One row in so many is shown to the survey. */
#define SURVEY_STRIDE 32

static uint32
append_part(StringInfo out, OmniObject part)
{
	return part.size == 0 ? 0 : omni_append_padded(out, part.data, part.size);
}

/* After the model.  The survey is made in "lasting", the section in the current context. */
void
omni_synopses_train(OmniDesign *design, const OmniSample *sample, MemoryContext lasting)
{
	const OmniSpace *space = &design->index->space;
	const OmniModel *model = (const OmniModel *) design->sections[OMNI_SECTION_MODEL].data;
	OmniSynopses head = {0};
	StringInfoData out;

	design->survey = omni_survey_begin(space, sample, model, &head.efforts, lasting);

	initStringInfo(&out);
	appendStringInfoSpaces(&out, sizeof(head));
	head.synopsis_offset =
		append_part(&out, omni_synopsis_train(space, sample, design->options.synopsis));
	if (omni_model_embedding(model) != NULL)
		head.neighbours_offset = append_part(
			&out, omni_neighbours_train(space, sample, design->options.neighbour_pivots));

	memcpy(out.data, &head, sizeof(head));
	design->sections[OMNI_SECTION_SYNOPSES] = (OmniObject){out.data, out.len};
}

/* For each block of placed rows. */
void
omni_synopses_add_block(OmniDesign *design, const OmniEntry *entry, const OmniMember *members,
						int n)
{
	OmniSynopses *synopses =
		(OmniSynopses *) unconstify(char *, design->sections[OMNI_SECTION_SYNOPSES].data);

	if (design->survey == NULL)
		return;
	omni_survey_box(design->survey, entry->low, entry->high, design->geometry.nbox,
					entry->link.slack, n, &synopses->efforts);
	for (int i = 0; i < n; i += SURVEY_STRIDE)
		omni_survey_row(design->survey, members[i].coords, entry->link.slack,
						Min(n - i, SURVEY_STRIDE), &synopses->efforts);
}

static const OmniSynopses *
synopses_of(const OmniRun *run)
{
	OmniObject section = run->sections[OMNI_SECTION_SYNOPSES];

	return section.size >= sizeof(OmniSynopses) ? (const OmniSynopses *) section.data : NULL;
}

/* Each of these is NULL if the run has none. */
const OmniEfforts *
omni_run_efforts(const OmniRun *run)
{
	const OmniSynopses *synopses = synopses_of(run);

	return synopses != NULL ? &synopses->efforts : NULL;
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
