/*
 * x86.h
 *	  What the AVX2 and AVX-512 kernels share: work on 256 bits or fewer.
 */

INLINE __m128
combine_128(bool max, __m128 a, __m128 b)
{
	return max ? _mm_max_ps(a, b) : _mm_add_ps(a, b);
}

INLINE __m128
halve_floats(bool max, __m256 v)
{
	return combine_128(max, _mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
}

INLINE float
fold_floats_128(bool max, __m128 v)
{
	v = combine_128(max, v, _mm_movehl_ps(v, v));
	return _mm_cvtss_f32(combine_128(max, v, _mm_movehdup_ps(v)));
}

/* Lane r of the result is the fold of the r'th argument. */
INLINE __m128
fold_four_floats(bool max, __m128 a, __m128 b, __m128 c, __m128 d)
{
	__m128 ab = combine_128(max, _mm_unpacklo_ps(a, b), _mm_unpackhi_ps(a, b));
	__m128 cd = combine_128(max, _mm_unpacklo_ps(c, d), _mm_unpackhi_ps(c, d));

	return combine_128(max, _mm_movelh_ps(ab, cd), _mm_movehl_ps(cd, ab));
}

INLINE __m128i
halve_totals(__m256i v)
{
	return _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));
}

INLINE int32_t
fold_totals_128(__m128i v)
{
	v = _mm_add_epi32(v, _mm_unpackhi_epi64(v, v));
	return _mm_cvtsi128_si32(_mm_add_epi32(v, _mm_srli_epi64(v, 32)));
}

INLINE __m128i
fold_four_totals(__m128i a, __m128i b, __m128i c, __m128i d)
{
	__m128i ab = _mm_add_epi32(_mm_unpacklo_epi32(a, b), _mm_unpackhi_epi32(a, b));
	__m128i cd = _mm_add_epi32(_mm_unpacklo_epi32(c, d), _mm_unpackhi_epi32(c, d));

	return _mm_add_epi32(_mm_unpacklo_epi64(ab, cd), _mm_unpackhi_epi64(ab, cd));
}

INLINE __m128i
load_64(const void *p)
{
	return _mm_loadl_epi64((const __m128i *) p);
}

INLINE __m128i
load_128(const void *p)
{
	return _mm_loadu_si128((const __m128i *) p);
}

INLINE __m256i
load_256(const void *p)
{
	return _mm256_loadu_si256((const __m256i *) p);
}

/* Bit r of the result tells whether byte r of "codes" is in the set. */
INLINE uint32_t
codes_in_set(__m256i codes, __m256i lower_set, __m256i upper_set)
{
	__m256i byte = _mm256_and_si256(_mm256_srli_epi16(codes, 3), _mm256_set1_epi8(15));
	__m256i bit = _mm256_shuffle_epi8(_mm256_set1_epi64x((long long) 0x8040201008040201ULL),
									  _mm256_and_si256(codes, _mm256_set1_epi8(7)));
	__m256i found = _mm256_blendv_epi8(_mm256_shuffle_epi8(lower_set, byte),
									   _mm256_shuffle_epi8(upper_set, byte), codes);

	return (uint32_t) _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(found, bit), bit));
}

KERNEL void
match_codes(const uint8_t *codes, int ntiles, const uint8_t *set, uint16_t *masks)
{
	__m256i lower_set = _mm256_broadcastsi128_si256(load_128(set));
	__m256i upper_set = _mm256_broadcastsi128_si256(load_128(set + OMNI_CODE_SET_BYTES / 2));
	int t = 0;

	for (; t + 2 <= ntiles; t += 2, codes += sizeof(__m256i))
	{
		uint32_t found = codes_in_set(load_256(codes), lower_set, upper_set);

		masks[t] &= found;
		masks[t + 1] &= found >> OMNI_TILE_ROWS;
	}
	if (t < ntiles)
		masks[t] &=
			codes_in_set(_mm256_broadcastsi128_si256(load_128(codes)), lower_set, upper_set);
}
