/*
 * sample.c
 *	  A uniform sample of rows that does not depend on their order.
 *
 * The sample is the rows whose TIDs hash lowest, as many as fit.  So serial
 * and parallel builds draw the same one, and write the same index.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "write/sample.h"

#define MAX_ROWS 8192

typedef struct Drawn
{
	uint64 hash;
	OmniRow row; /* and the rest of it */
} Drawn;

static int
compare_hashes(Datum left, Datum right, void *unused)
{
	uint64 a = ((const Drawn *) DatumGetPointer(left))->hash;
	uint64 b = ((const Drawn *) DatumGetPointer(right))->hash;

	return (a > b) - (a < b);
}

/* "budget" is in bytes.  A few rows are kept whatever their size. */
void
omni_sampler_begin(OmniSampler *sampler, uint64 budget)
{
	*sampler = (OmniSampler){.heap = binaryheap_allocate(MAX_ROWS + 1, compare_hashes, NULL),
							 .threshold = PG_UINT64_MAX,
							 .budget = budget};
}

/* A row that is drawn is copied into the current context. */
void
omni_sampler_add(OmniSampler *sampler, const OmniRow *row)
{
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
		   (sampler->bytes > sampler->budget && sampler->heap->bh_size > 8))
	{
		drawn = (Drawn *) DatumGetPointer(binaryheap_remove_first(sampler->heap));
		sampler->threshold = drawn->hash;
		sampler->bytes -= omni_row_size(&drawn->row);
		pfree(drawn);
	}
}

/* The rows by ascending hash, which makes every prefix a sample too. */
const OmniRow **
omni_sampler_finish(OmniSampler *sampler, int *count)
{
	const OmniRow **rows = palloc(sampler->heap->bh_size * sizeof(OmniRow *));

	*count = sampler->heap->bh_size;
	for (int i = *count - 1; i >= 0; i--)
		rows[i] = &((Drawn *) DatumGetPointer(binaryheap_remove_first(sampler->heap)))->row;
	return rows;
}
