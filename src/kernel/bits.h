/*
 * bits.h
 *	  Hamming distances, by the target's 64-bit population count.
 *
 * If the including file defines WIDE_HAMMING_BYTES, strings of at least that
 * length go to its wide_hamming() whenever its have_wide_hamming() says so.
 */

INLINE uint64_t
differing_bits(const uint8_t *a, const uint8_t *b, size_t nbytes)
{
	uint64_t count = 0;
	size_t i = 0;

#ifdef WIDE_HAMMING_BYTES
	if (nbytes >= WIDE_HAMMING_BYTES && have_wide_hamming())
		return wide_hamming(a, b, nbytes);
#endif
	_Pragma("GCC unroll 4") for (; i + sizeof(uint64_t) <= nbytes; i += sizeof(uint64_t))
	{
		uint64_t x;
		uint64_t y;

		memcpy(&x, a + i, sizeof(x));
		memcpy(&y, b + i, sizeof(y));
		count += __builtin_popcountll(x ^ y);
	}
	for (; i < nbytes; i++)
		count += __builtin_popcount(a[i] ^ b[i]);
	return count;
}

KERNEL uint64_t
hamming(const uint8_t *a, const uint8_t *b, size_t nbytes)
{
	return differing_bits(a, b, nbytes);
}

INLINE uint32_t
rows_within(const uint8_t *query, const uint8_t *rows, size_t nbytes, size_t stride, int n,
			uint64_t limit)
{
	uint32_t mask = 0;

	for (int r = n - 1; r >= 0; r--)
		mask = 2 * mask + (differing_bits(query, rows + r * stride, nbytes) <= limit);
	return mask;
}

KERNEL uint32_t
hamming_within(const uint8_t *query, const uint8_t *rows, size_t nbytes, size_t stride, int n,
			   uint64_t limit)
{
	/* With a constant length, a short query stays in registers. */
	switch (nbytes)
	{
		case 8:
			return rows_within(query, rows, 8, stride, n, limit);
		case 16:
			return rows_within(query, rows, 16, stride, n, limit);
		case 32:
			return rows_within(query, rows, 32, stride, n, limit);
		default:
			return rows_within(query, rows, nbytes, stride, n, limit);
	}
}
