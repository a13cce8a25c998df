/*
 * slices.h
 *	  The loops over tiles of slices, in terms of add_slices() for one.
 */

#define CACHE_LINE 64

KERNEL uint32_t
sieve_slices(const uint8_t *tile, int ncoords, const uint8_t *tables, int32_t limit, uint32_t mask,
			 int32_t *sums)
{
	memset(sums, 0, OMNI_TILE_ROWS * sizeof(int32_t));
	return add_slices(tile, ((size_t) ncoords + OMNI_SLICE_GROUP - 1) / OMNI_SLICE_GROUP, tables, 1,
					  limit, mask, sums);
}

/* Start to fetch the first of some tiles, and return the others. */
INLINE uint64_t
fetch_first(const OmniTiles *tiles, uint64_t which)
{
	const uint8_t *tile = tiles->data + __builtin_ctzll(which) * tiles->size;

	if (tiles->size % (4 * CACHE_LINE) != 0)
	{
		for (size_t at = 0; at < tiles->size; at += CACHE_LINE)
			__builtin_prefetch(tile + at);
	}
	else
	{
		for (const uint8_t *end = tile + tiles->size; tile < end; tile += 4 * CACHE_LINE)
		{
			UNROLLED
			for (size_t line = 0; line < 4; line++)
				__builtin_prefetch(tile + line * CACHE_LINE);
		}
	}
	return which & (which - 1);
}

/* One tile is fetched for each that is read: a burst would overrun the processor's queue. */
INLINE uint64_t
sieve_tiles_of(size_t size, OmniTiles tiles, OmniTiles ahead, const uint8_t *tables, int32_t weight,
			   int32_t limit, uint16_t *masks, int32_t *sums)
{
	uint64_t left = 0;

	for (uint64_t which = tiles.which; which != 0; which &= which - 1)
	{
		size_t t = __builtin_ctzll(which);
		uint32_t mask;

		if (ahead.which != 0)
			ahead.which = fetch_first(&ahead, ahead.which);
		mask = add_slices(tiles.data + t * size, size / SLICE_GROUP_BYTES, tables, weight, limit,
						  masks[t], sums + t * OMNI_TILE_ROWS);
		masks[t] = (uint16_t) mask;
		left |= (uint64_t) (mask != 0) << t;
	}
	while (ahead.which != 0)
		ahead.which = fetch_first(&ahead, ahead.which);
	return left;
}

/* The usual sizes get loops of their own, which the compiler unrolls. */
KERNEL uint64_t
sieve_stage(const OmniTiles *tiles, const OmniTiles *ahead, const uint8_t *tables, int32_t weight,
			int32_t limit, uint16_t *masks, int32_t *sums)
{
	if (tiles->size == 4 * SLICE_GROUP_BYTES)
		return sieve_tiles_of(4 * SLICE_GROUP_BYTES, *tiles, *ahead, tables, weight, limit, masks,
							  sums);
	if (tiles->size == 8 * SLICE_GROUP_BYTES)
		return sieve_tiles_of(8 * SLICE_GROUP_BYTES, *tiles, *ahead, tables, weight, limit, masks,
							  sums);
	return sieve_tiles_of(tiles->size, *tiles, *ahead, tables, weight, limit, masks, sums);
}
