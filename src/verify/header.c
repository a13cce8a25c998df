/*
 * header.c
 *	  Verifying a run's header: its extents, model, dictionaries and synopses.
 */
#include "postgres.h"

#include <math.h>

#include "access/genam.h"

#include "model/cells.h"
#include "model/model.h"
#include "opclass/catalog.h"
#include "page/directory.h"
#include "relation/dictionary.h"
#include "relation/synopses.h"
#include "verify/verify.h"

/* Is there an aligned piece of "size" bytes at "offset" of "total"? */
static bool
holds(uint64 total, uint64 offset, uint64 size)
{
	return offset % 8 == 0 && offset <= total && size <= total - offset;
}

static bool
extents_are_sound(const OmniPart *part, const OmniRun *run)
{
	uint64 total = run->header_pages;

	for (int stream = 0; stream < OMNI_STREAMS; stream++)
	{
		const OmniExtent *extents = run->extents[stream];
		uint64 size = run->header->stream_size[stream];
		uint32 pages = omni_pages_for(size);
		uint32 count = run->header->nextents[stream];

		if (size > (uint64) part->pages * OMNI_PAGE_CAPACITY || (count == 0) != (pages == 0))
			return false;
		for (uint32 i = 0; i < count; i++)
			if (extents[i].number >= pages ||
				(i == 0 ? extents[i].number != 0 : extents[i].number <= extents[i - 1].number))
				return false;
		total += pages;
	}
	return total == part->pages;
}

static bool
pivot_is_sound(const OmniModel *model, int p)
{
	const OmniPivot *pivot = &model->pivots[p];

	if (pivot->nrings == 0 || pivot->nrings > OMNI_MAX_RINGS ||
		!holds(model->size, pivot->object_offset, pivot->object_size) ||
		!holds(model->size, pivot->edges_offset, (pivot->nrings + 1) * sizeof(double)))
		return false;
	for (uint32 ring = 0; ring < pivot->nrings; ring++)
		if (!(omni_model_edges(model, p)[ring] <= omni_model_edges(model, p)[ring + 1]))
			return false;
	return true;
}

static bool
mapping_is_sound(const OmniModel *model, const OmniSpace *space, const OmniGeometry *geometry)
{
	const OmniMapping *mapping = omni_model_mapping(model);

	if (mapping == NULL)
		return omni_geometry_width(geometry) == 0;
	return omni_model_routine(model, space) != NULL &&
		   holds(model->size, model->mapping_offset, sizeof(OmniMapping)) &&
		   holds(model->size, model->mapping_offset, mapping->size) &&
		   (uint64) model->nlandmarks + mapping->ncoords <= OMNI_MAX_COORDINATES &&
		   holds(model->size, model->landmarks_offset,
				 sizeof(float) * model->nlandmarks * mapping->ncoords) &&
		   geometry->first == model->nlandmarks &&
		   geometry->box_norm == omni_model_box_norm(model) &&
		   holds(model->size, model->centre_offset, mapping->ncoords * sizeof(double)) &&
		   model->scale > 0 && isfinite(model->scale) && geometry->norm == mapping->norm &&
		   geometry->ncoords <= mapping->ncoords && geometry->nbox <= mapping->ncoords;
}

static bool
model_is_sound(const OmniIndex *index, OmniObject section, const OmniGeometry *geometry)
{
	const OmniModel *model = (const OmniModel *) section.data;

	if (section.size < offsetof(OmniModel, pivots) + geometry->npivots * sizeof(OmniPivot) ||
		model->size != section.size || model->npivots != geometry->npivots ||
		model->ncoords != geometry->ncoords || geometry->sliced != (model->slices_offset != 0) ||
		(geometry->sliced &&
		 !holds(model->size, model->slices_offset, model->ncoords * sizeof(OmniSlices))))
		return false;
	for (int p = 0; p < model->npivots; p++)
		if (!pivot_is_sound(model, p))
			return false;
	return mapping_is_sound(model, &index->space, geometry);
}

static bool
boundary_is_sound(const OmniDictionary *dictionary, const OmniColumn *column, uint32 i)
{
	uint32 offset = dictionary->offsets[i];
	const char *value = (const char *) dictionary + offset;

	if (column->length > 0)
		return holds(dictionary->size, offset, column->length);
	return holds(dictionary->size, offset, VARHDRSZ) && VARATT_IS_4B_U(value) &&
		   VARSIZE(value) >= VARHDRSZ && holds(dictionary->size, offset, VARSIZE(value));
}

static bool
dictionaries_are_sound(const OmniIndex *index, OmniObject section)
{
	uint64 offset = 0;

	for (int f = 0; f < index->nfilters; f++)
	{
		const OmniDictionary *dictionary = (const OmniDictionary *) (section.data + offset);

		if (!holds(section.size, offset, sizeof(OmniDictionary)) ||
			!holds(section.size, offset, dictionary->size) ||
			dictionary->count > OMNI_MAX_BOUNDARIES ||
			dictionary->size < sizeof(OmniDictionary) + dictionary->count * sizeof(uint32))
			return false;
		for (uint32 i = 0; i < dictionary->count; i++)
			if (!boundary_is_sound(dictionary, &index->filters[f], i))
				return false;
		offset += dictionary->size;
	}
	return offset == section.size;
}

static bool
distribution_is_sound(const OmniDistribution *distribution, uint64 room)
{
	return holds(room, distribution->knots_offset, distribution->nknots * sizeof(OmniKnot)) &&
		   holds(room, distribution->pivot_offset, distribution->pivot_size);
}

static bool
synopsis_is_sound(const OmniSynopsis *synopsis, uint64 room)
{
	if (synopsis->npivots > OMNI_SYNOPSIS_PIVOTS)
		return false;
	for (int p = 0; p < synopsis->npivots; p++)
		if (!distribution_is_sound(&synopsis->local[p], room))
			return false;
	return distribution_is_sound(&synopsis->pairwise, room);
}

static bool
neighbours_are_sound(const OmniNeighbours *neighbours, uint64 room)
{
	if (neighbours->npivots > OMNI_MAX_NEIGHBOUR_PIVOTS ||
		!holds(room, sizeof(OmniNeighbours), neighbours->npivots * sizeof(OmniNeighbourPivot)))
		return false;
	for (uint32 p = 0; p < neighbours->npivots; p++)
		if (!holds(room, neighbours->pivots[p].object_offset, neighbours->pivots[p].object_size))
			return false;
	return true;
}

/*
 * Check only the structure of the synopses.  Their figures came from a sample that is gone,
 * and cannot change an answer.
 */
static bool
synopses_are_sound(const OmniRun *run)
{
	OmniObject section = run->sections[OMNI_SECTION_SYNOPSES];
	const OmniSynopses *head = (const OmniSynopses *) section.data;

	if (section.size < sizeof(OmniSynopses))
		return section.size == 0;
	if (head->synopsis_offset != 0 &&
		!(holds(section.size, head->synopsis_offset, sizeof(OmniSynopsis)) &&
		  synopsis_is_sound(omni_run_synopsis(run), section.size - head->synopsis_offset)))
		return false;
	return head->neighbours_offset == 0 ||
		   (holds(section.size, head->neighbours_offset, sizeof(OmniNeighbours)) &&
			neighbours_are_sound(omni_run_neighbours(run), section.size - head->neighbours_offset));
}

static bool
cells_are_sound(const OmniRun *run)
{
	const OmniCells *cells = omni_run_cells(run);
	uint32 size = run->sections[OMNI_SECTION_CELLS].size;

	if (cells == NULL)
		return true;
	if (size < sizeof(OmniCells) || cells->count == 0 || cells->ncoords == 0 ||
		cells->ncoords != omni_model_width(omni_run_model(run)) ||
		size != omni_cells_size((int) cells->ncoords) +
					(run->header->format >= 3 ? sizeof(OmniStopping) : 0) ||
		!holds(
			run->header->stream_size[OMNI_BUCKETS], cells->offset,
			omni_group_tile_offset(cells, run->header->format >= 3 ? omni_group_tiles(cells) : 0) -
				cells->offset))
		return false;
	for (int level = 0; level < OMNI_RECALL_LEVELS; level++)
		if (!(cells->shares[level] > 0 && cells->shares[level] <= 1))
			return false;
	return true;
}

/* Check that a dictionary is sorted, which a new version of a collation can break. */
static void
check_order(OmniVerifier *verifier, const OmniPart *part, const OmniDictionary *dictionary,
			const OmniColumn *column)
{
	OmniOrder order = omni_term_order(&verifier->index, column);

	for (int i = 1; i < (int) dictionary->count; i++)
	{
		Datum before = omni_dictionary_boundary(dictionary, column, i - 1);
		Datum after = omni_dictionary_boundary(dictionary, column, i);

		if (omni_compare_values(&before, &after, &order) >= 0)
			omni_corrupt(verifier->relation,
						 "The header in page %u has the values of column %d out of order.",
						 part->head, column->number);
	}
}

/* Afterwards, every offset in the header can be followed. */
void
omni_verify_header(OmniVerifier *verifier, const OmniPart *part, const OmniRun *run)
{
	const OmniIndex *index = &verifier->index;
	const OmniGeometry *geometry = &run->header->geometry;
	OmniObject dictionaries = run->sections[OMNI_SECTION_DICTIONARIES];
	const char *fault = NULL;

	if (geometry->norm >= OMNI_NORMS || geometry->box_norm >= OMNI_NORMS ||
		geometry->nbox > OMNI_MAX_BOX || geometry->npivots > OMNI_MAX_PIVOTS ||
		geometry->nfilters != index->nfilters)
		fault = "geometry";
	else if (!extents_are_sound(part, run))
		fault = "map of pages";
	else if (!model_is_sound(index, run->sections[OMNI_SECTION_MODEL], geometry))
		fault = "model";
	else if (!dictionaries_are_sound(index, dictionaries))
		fault = "dictionary";
	else if (!synopses_are_sound(run))
		fault = "synopsis";
	else if (!cells_are_sound(run))
		fault = "table of cells";
	if (fault != NULL)
		omni_corrupt(verifier->relation, "The header in page %u has an impossible %s.", part->head,
					 fault);

	for (int f = 0; f < index->nfilters; f++)
		check_order(verifier, part, omni_dictionary_of(dictionaries, f), &index->filters[f]);
}
