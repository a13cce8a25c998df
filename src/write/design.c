/*
 * design.c
 *	  Learning a run's model and dictionaries from a sample of its rows.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/memutils.h"

#include "interrupts.h"
#include "relation/dictionary.h"
#include "write/forest.h"
#include "write/papers.h"
#include "write/parent.h"
#include "write/sample.h"
#include "write/synopses.h"

#define CURVE_ROWS 256

/* A short-lived run is trained on one row in eight, but on at least 128 rows. */
#define SHORT_LIVED_DIVISOR 8
#define MIN_SHORT_LIVED_ROWS 128

/*
 * An insert or a VACUUM cannot be refused over rows that are already in the
 * index.  Their run is written without bounds instead: slow, but right.
 */
static bool
breaks_laws(const OmniIndex *index, const OmniSample *sample, bool refuse)
{
	const OmniSpace *space = &index->space;
	char *complaint;

	if (space->routine->check_laws == NULL || sample->count == 0 ||
		(complaint = space->routine->check_laws(space, sample)) == NULL)
		return false;

	ereport(
		refuse ? ERROR : WARNING,
		(errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
		 errmsg("distance function of index \"%s\" is not a metric",
				RelationGetRelationName(index->relation)),
		 errdetail("%s", complaint),
		 errhint("Exact search needs a symmetric distance that obeys the triangle inequality.")));
	return true;
}

static OmniObject
train_dictionaries(const OmniDesign *design, const OmniRow **rows, int n)
{
	const OmniIndex *index = design->index;
	Datum *values = palloc(n * sizeof(Datum));
	StringInfoData out;
	OmniValues row;

	initStringInfo(&out);
	initStringInfo(&row.aligned);
	for (int f = 0; f < index->nfilters; f++)
	{
		const OmniColumn *column = &index->filters[f];
		int count = 0;

		for (int i = 0; i < n; i++)
		{
			omni_unpack_values(index, omni_row_attributes(rows[i]), &row);
			if (!row.nulls[f])
				values[count++] = datumCopy(row.values[f], column->by_value, column->length);
		}
		omni_dictionary_train(index, f, values, count, design->options.attribute_histogram,
							  design->options.attribute_buckets, &out);
	}
	return (OmniObject){out.data, out.len};
}

static void
describe_geometry(OmniDesign *design, const OmniModel *model, const OmniSample *sample)
{
	const OmniMapping *mapping = omni_model_mapping(model);
	OmniMember members[CURVE_ROWS];
	int n = 0;

	design->geometry = (OmniGeometry){.ncoords = model->ncoords,
									  .npivots = model->npivots,
									  .nfilters = design->index->nfilters,
									  .layout = design->options.layout,
									  .attribute_buckets = design->options.attribute_buckets,
									  .attribute_histogram = design->options.attribute_histogram};
	if (mapping == NULL)
		return;

	design->geometry.norm = mapping->norm;
	design->geometry.box_norm = omni_model_box_norm(model);
	design->geometry.first = model->nlandmarks;
	design->geometry.nbox =
		Min(model->nlandmarks > 0 ? model->nlandmarks : mapping->nbox, OMNI_MAX_BOX);
	design->width = omni_model_width(model);
	design->geometry.sliced = omni_model_slices(model) != NULL;

	for (int i = 0; i < Min(sample->count, CURVE_ROWS); i++)
	{
		float *coords = palloc(design->width * sizeof(float));

		omni_check_interrupts();
		members[n].coords = coords;
		n += omni_model_locate(model, &design->index->space, sample->objects[i], coords,
							   &members[n].slack);
	}
	omni_curve_fit(&design->curve, members, n, design->geometry.nbox);
}

static void
train(OmniDesign *design, const OmniRowSample *rows, bool is_build, MemoryContext lasting)
{
	OmniSample sample = omni_placed_objects(design->index, rows);
	const OmniModel *parent = omni_find_parent(design->index->relation, &sample, design->rows);
	OmniModel *model;

	design->options.model.not_metric = breaks_laws(design->index, &sample, is_build);
	model = omni_model_train(&design->index->space, &sample, &design->options.model, parent);
	design->provisional |= parent != NULL && omni_model_slices(parent) != NULL;

	design->sections[OMNI_SECTION_MODEL] = (OmniObject){(const char *) model, model->size};
	design->sections[OMNI_SECTION_DICTIONARIES] =
		train_dictionaries(design, rows->rows, rows->count);
	describe_geometry(design, model, &sample);
	omni_papers_adjust_design(design, model, &sample, lasting);
	omni_synopses_train(design, &sample, lasting);
}

/*
 * Go through the source once, and again if the run gets cells.  If it has no rows, only
 * design->rows is set.
 */
void
omni_design_run(OmniDesign *design, const OmniIndex *index, const OmniSource *source)
{
	MemoryContext training =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist training", OMNI_LIMITED_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(training);
	OmniRowSample sample = omni_draw_sample(source);
	uint64 enough = Max(sample.population / SHORT_LIVED_DIVISOR, MIN_SHORT_LIVED_ROWS);

	*design = (OmniDesign){
		.index = index, .options = omni_get_options(index->relation), .rows = sample.population};
	if (source->short_lived && enough < (uint64) sample.count)
	{
		sample.count = (int) enough;
		design->provisional = true;
	}
	if (sample.count > 0)
		train(design, &sample, source->is_build, caller);

	MemoryContextSwitchTo(caller);
	for (int i = 0; i < OMNI_SECTIONS; i++)
	{
		OmniObject *section = &design->sections[i];

		if (section->data != NULL)
			section->data = memcpy(palloc(section->size), section->data, section->size);
	}
	design->model = (const OmniModel *) design->sections[OMNI_SECTION_MODEL].data;
	MemoryContextDelete(training);
	if (design->cells != NULL)
	{
		design->grid = omni_cells_section(design->cells);
		design->forest = omni_forest_train(design, source);
	}
}
