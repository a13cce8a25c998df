/*
 * sample.c
 *	  A uniform sample of rows that does not depend on their order.
 *
 * The sample is the rows whose TIDs hash lowest, as many as fit.  Serial and
 * parallel builds therefore draw the same one, and write the same index.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "lib/binaryheap.h"

#include "write/sample.h"

/* A sample may have fewer than MAX_ROWS for lack of memory, but never fewer than MIN_ROWS. */
#define MAX_ROWS 8192
#define MIN_ROWS 8

typedef struct Drawn
{
	uint64 hash;
	OmniRow row; /* followed by its object and attributes */
} Drawn;

typedef struct Sampler
{
	binaryheap *heap; /* of Drawn, the greatest hash on top */
	uint64 threshold; /* no row with a greater hash can get in any more */
	uint64 bytes;
	uint64 max_bytes;
	uint64 seen;
} Sampler;

static int
compare_hashes(Datum left, Datum right, void *unused)
{
	uint64 a = ((const Drawn *) DatumGetPointer(left))->hash;
	uint64 b = ((const Drawn *) DatumGetPointer(right))->hash;

	return (a > b) - (a < b);
}

static void
offer_row(void *argument, const OmniRow *row)
{
	Sampler *sampler = argument;
	uint64 hash = hash_bytes_extended((const unsigned char *) &row->tid, sizeof(row->tid), 0);
	Drawn *drawn;

	sampler->seen++;
	if (hash > sampler->threshold)
		return;

	drawn = palloc(offsetof(Drawn, row) + omni_row_size(row));
	drawn->hash = hash;
	memcpy((char *) drawn + offsetof(Drawn, row), row, omni_row_size(row));
	binaryheap_add(sampler->heap, PointerGetDatum(drawn));
	sampler->bytes += omni_row_size(row);

	while (sampler->heap->bh_size > MAX_ROWS ||
		   (sampler->bytes > sampler->max_bytes && sampler->heap->bh_size > MIN_ROWS))
	{
		drawn = (Drawn *) DatumGetPointer(binaryheap_remove_first(sampler->heap));
		sampler->threshold = drawn->hash;
		sampler->bytes -= omni_row_size(&drawn->row);
		pfree(drawn);
	}
}

/* Go through the source once.  The sample takes a quarter of its memory, in the current context. */
OmniRowSample
omni_draw_sample(const OmniSource *source)
{
	Sampler sampler = {.heap = binaryheap_allocate(MAX_ROWS + 1, compare_hashes, NULL),
					   .threshold = PG_UINT64_MAX,
					   .max_bytes = (uint64) source->memory * 1024 / 4};
	OmniRowSample sample;

	source->visit(source->source, offer_row, &sampler);
	sample = (OmniRowSample){.rows = palloc(sampler.heap->bh_size * sizeof(OmniRow *)),
							 .count = sampler.heap->bh_size,
							 .population = sampler.seen};
	for (int i = sample.count - 1; i >= 0; i--)
		sample.rows[i] = &((Drawn *) DatumGetPointer(binaryheap_remove_first(sampler.heap)))->row;
	return sample;
}

/* The objects of those rows that coordinates can describe.  They point into the sample. */
OmniSample
omni_placed_objects(const OmniIndex *index, const OmniRowSample *sample)
{
	OmniObject *objects = palloc(sample->count * sizeof(OmniObject));
	int count = 0;

	for (int i = 0; i < sample->count; i++)
		if (omni_row_placement(index, sample->rows[i]) == OMNI_PLACED)
			objects[count++] = omni_row_object(sample->rows[i]);
	return (OmniSample){objects, count,
						(double) sample->population * count / Max(sample->count, 1)};
}
