/*
 * items.c
 *	  Rows in the form in which they are sorted into a run.
 *
 * All that can be computed from a row alone is computed here: its Omni-bucket, coordinates, slices,
 * cell and filter codes.  That is most of a build's work, and parallel workers can share it.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "common/hashfn.h"
#include "pgstat.h"
#include "port/pg_bswap.h"
#include "utils/memutils.h"

#include "relation/dictionary.h"
#include "write/forest.h"
#include "write/items.h"
#include "write/papers.h"

/* Progress is reported after so many rows. */
#define PROGRESS_ROWS 256

typedef struct Maker
{
	const OmniDesign *design;
	const OmniSource *source;
	OmniItemLayout layout;
	OmniSliceEdges *edges; /* NULL unless the run is sliced */
	OmniSort *sort;
	MemoryContext row_context;
	OmniValues values;
	OmniItemCounts *counts;
	uint64 rows;
	uint64 *totals; /* ours, which are added to the counts in the end */
} Maker;

OmniItemLayout
omni_item_layout(const OmniDesign *design)
{
	const OmniGeometry *geometry = &design->geometry;
	OmniItemLayout layout;

	layout.rings = design->clusters.count > 0 ? 2 : 1;
	layout.address_size = layout.rings + geometry->npivots;
	layout.position = VARHDRSZ + layout.address_size;
	layout.identity = layout.position + sizeof(uint32);
	layout.codes = layout.identity + sizeof(uint64) + sizeof(uint32) + sizeof(uint16);
	layout.distances = OMNI_ALIGN(layout.codes + geometry->nfilters);
	layout.slack = layout.distances + geometry->npivots * sizeof(double);
	layout.slices =
		layout.slack + (1 + (geometry->sliced ? geometry->nbox : design->width)) * sizeof(float);
	layout.point = layout.slices + (geometry->sliced ? omni_packed_size(geometry->ncoords) : 0);
	layout.row =
		OMNI_ALIGN(layout.point + (design->grid != NULL ? omni_point_size(design->grid) : 0));
	return layout;
}

OmniMember
omni_item_member(const OmniItemLayout *layout, const char *item)
{
	const float *slack = (const float *) (item + layout->slack);

	return (OmniMember){.row = (const OmniRow *) (item + layout->row),
						.codes = (const uint8 *) item + layout->codes,
						.coords = slack + 1,
						.slices = (const uint8 *) item + layout->slices,
						.point = (const uint8 *) item + layout->point,
						.slack = *slack};
}

Size
omni_item_counts_size(const OmniDesign *design)
{
	return offsetof(OmniItemCounts, totals) +
		   sizeof(pg_atomic_uint64) * design->geometry.nfilters * OMNI_CODES;
}

OmniItemCounts *
omni_item_counts_init(const OmniDesign *design, void *memory)
{
	OmniItemCounts *counts = memory;

	pg_atomic_init_u64(&counts->rows, 0);
	for (int i = 0; i < design->geometry.nfilters * OMNI_CODES; i++)
		pg_atomic_init_u64(&counts->totals[i], 0);
	return counts;
}

static uint32
position_in_bucket(const OmniDesign *design, const uint8 *rings, const float *coords,
				   const uint8 *point)
{
	if (design->width == 0)
		return 0;
	if (!omni_layout_is_by_closeness(design->options.layout))
		return omni_papers_position(design, coords);
	if (design->forest != NULL)
		return omni_forest_leaf(design, rings, point);
	return omni_curve_position(&design->curve, coords);
}

/* A hash that brings copies of a value together, or 0.  The row's values have been unpacked. */
static uint64
identity_of(const Maker *maker, const OmniRow *row)
{
	OmniObject object = omni_row_object(row);

	if (row->isnull || omni_papers_keep_table_order(maker->design))
		return 0;
	if (maker->values.digest != 0 || !omni_object_is_lossless(&maker->design->index->space, object))
		return maker->values.digest;
	return hash_bytes_extended((const unsigned char *) object.data, (int) object.size, 0);
}

/* Big-endian, so that items sort bytewise. */
static void
finish_key(uint8 *key, uint32 position, uint64 identity, const ItemPointerData *tid)
{
	uint32 words[] = {pg_hton32(position), pg_hton32(identity >> 32), pg_hton32((uint32) identity),
					  pg_hton32(ItemPointerGetBlockNumber(tid))};
	uint16 offset = pg_hton16(ItemPointerGetOffsetNumber(tid));

	memcpy(key, words, sizeof(words));
	memcpy(key + sizeof(words), &offset, sizeof(offset));
}

/* Fill in what follows from a placed row's coordinates, and return its position in its bucket. */
static uint32
place_item(const Maker *maker, char *item, OmniObject object, const float *coords)
{
	const OmniDesign *design = maker->design;
	const OmniItemLayout *layout = &maker->layout;
	uint8 *rings = (uint8 *) item + VARHDRSZ + layout->rings;
	uint8 *point = (uint8 *) item + layout->point;
	size_t own_coords = layout->slack + sizeof(float);

	omni_model_rings(design->model, &design->index->space, object,
					 (double *) (item + layout->distances), rings);
	memcpy(item + own_coords, coords, layout->slices - own_coords);
	if (design->geometry.sliced)
		omni_slices_pack(maker->edges, coords + design->geometry.first, design->geometry.ncoords,
						 (uint8 *) item + layout->slices);
	if (design->grid != NULL)
		omni_cells_point(design->grid, coords, point);
	return position_in_bucket(design, rings, coords, point);
}

static void
count_row(Maker *maker, const uint8 *codes)
{
	uint64 done;

	for (int f = 0; f < maker->design->geometry.nfilters; f++)
		maker->totals[f * OMNI_CODES + codes[f]]++;
	if (++maker->rows % PROGRESS_ROWS != 0)
		return;
	done = pg_atomic_add_fetch_u64(&maker->counts->rows, PROGRESS_ROWS);
	if (maker->source->is_build)
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, (int64) done);
}

static void
make_item(void *argument, const OmniRow *row)
{
	Maker *maker = argument;
	const OmniDesign *design = maker->design;
	const OmniItemLayout *layout = &maker->layout;
	MemoryContext caller = MemoryContextSwitchTo(maker->row_context);
	size_t size = layout->row + omni_row_size(row);
	char *item = palloc(size);
	uint8 *address = (uint8 *) item + VARHDRSZ;
	uint8 *codes = (uint8 *) item + layout->codes;
	float coords[OMNI_MAX_COORDINATES];
	uint32 position = 0;

	memset(item, 0, layout->row);
	memcpy(item + layout->row, row, omni_row_size(row));
	SET_VARSIZE(item, size);

	address[0] = omni_row_placement(design->index, row);
	if (address[0] == OMNI_PLACED &&
		!omni_model_locate(design->model, &design->index->space, omni_row_object(row), coords,
						   (float *) (item + layout->slack)))
		address[0] = OMNI_UNBOUNDED;
	if (address[0] == OMNI_PLACED)
		position = place_item(maker, item, omni_row_object(row), coords);
	if (design->clusters.count > 0)
		address[1] = omni_nearest_mean(&design->clusters, address + layout->rings);

	omni_unpack_values(design->index, omni_row_attributes(row), &maker->values);
	finish_key((uint8 *) item + layout->position, position, identity_of(maker, row), &row->tid);
	omni_dictionary_codes(design->index, design->sections[OMNI_SECTION_DICTIONARIES],
						  &maker->values, codes);
	count_row(maker, codes);

	omni_sort_put(maker->sort, item);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(maker->row_context);
}

void
omni_make_items(const OmniDesign *design, const OmniSource *source, OmniSort *sort,
				OmniItemCounts *counts)
{
	int ntotals = design->geometry.nfilters * OMNI_CODES;
	Maker maker = {.design = design,
				   .source = source,
				   .layout = omni_item_layout(design),
				   .sort = sort,
				   .counts = counts,
				   .totals = palloc0(ntotals * sizeof(uint64))};

	maker.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist row", ALLOCSET_DEFAULT_SIZES);
	if (design->geometry.sliced)
		maker.edges = omni_slice_edges(omni_model_slices(design->model), design->geometry.ncoords);
	initStringInfo(&maker.values.aligned);
	source->visit(source->source, make_item, &maker);
	for (int i = 0; i < ntotals; i++)
		if (maker.totals[i] > 0)
			pg_atomic_fetch_add_u64(&counts->totals[i], (int64) maker.totals[i]);
	MemoryContextDelete(maker.row_context);
}
