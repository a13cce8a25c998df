/*
 * synopses.c
 *	  Filling the section of a run's header that estimates are drawn from.
 *
 * It is never updated: writes make new runs, and each run is given its own.
 */
#include "postgres.h"

#include "relation/synopses.h"
#include "write/synopses.h"

/* One row in so many is shown to the calibration. */
#define CALIBRATION_STRIDE 32

static uint32
append_part(StringInfo out, OmniObject part)
{
	return part.size == 0 ? 0 : omni_append_padded(out, part.data, part.size);
}

/*
 * Call this once the model has been trained.  The calibration and the cells go on while rows
 * are written, so they live in "lasting".  The section is in the current context.
 */
void
omni_synopses_train(OmniDesign *design, const OmniSample *sample, MemoryContext lasting)
{
	const OmniSpace *space = &design->index->space;
	const OmniModel *model = (const OmniModel *) design->sections[OMNI_SECTION_MODEL].data;
	OmniSynopses head = {0};
	StringInfoData out;

	design->calibration = omni_calibration_begin(space, sample, model, &head.profile, lasting);

	design->cells = omni_cells_begin(space, sample, model, lasting);

	initStringInfo(&out);
	appendStringInfoSpaces(&out, sizeof(head));
	head.synopsis_offset =
		append_part(&out, omni_synopsis_train(space, sample, design->options.synopsis));
	if (omni_model_mapping(model) != NULL)
		head.neighbours_offset = append_part(
			&out, omni_neighbours_train(space, sample, design->options.neighbour_pivots));

	memcpy(out.data, &head, sizeof(head));
	design->sections[OMNI_SECTION_SYNOPSES] = (OmniObject){out.data, out.len};
}

/* Show a block of placed rows to the cells and to the calibration. */
void
omni_synopses_add_block(OmniDesign *design, const OmniEntry *entry, const OmniMember *members,
						int n)
{
	OmniSynopses *synopses =
		(OmniSynopses *) unconstify(char *, design->sections[OMNI_SECTION_SYNOPSES].data);

	if (design->cells != NULL)
		omni_cells_add(design->cells, design->model, entry->link, members);
	if (design->calibration == NULL)
		return;
	omni_calibration_box(design->calibration, entry->low, entry->high, design->geometry.nbox,
						 entry->link.slack, n, &synopses->profile);
	for (int i = 0; i < n; i += CALIBRATION_STRIDE)
	{
		const float *coords = members[i].coords;
		float all[OMNI_MAX_COORDINATES];
		float slack;

		/* A member with slices has only its first coordinates at hand. */
		if (design->geometry.sliced &&
			omni_model_locate(design->model, &design->index->space, omni_row_object(members[i].row),
							  all, &slack))
			coords = all;
		omni_calibration_row(design->calibration, coords, entry->link.slack,
							 Min(n - i, CALIBRATION_STRIDE), &synopses->profile);
	}
}
