/*
 * kernel.c
 *	  Every kernel that this CPU can run, against plain loops.
 *
 * Each array ends where an unreadable page begins, so a kernel that reads or
 * writes past its lengths crashes the test.
 */
#define _DEFAULT_SOURCE

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "kernel/kernel.h"

#define lengthof(array) ((int) (sizeof(array) / sizeof((array)[0])))

/* Fail the current check, and say where. */
#define EXPECT(condition)                                                                          \
	do                                                                                             \
	{                                                                                              \
		if (!(condition) && mismatches++ == 0)                                                     \
			printf("# line %d, length %d: %s\n", __LINE__, n, #condition);                         \
	} while (0)

#define ARENAS 4
#define ARENA_BYTES ((size_t) 1 << 20)
#define GUARD_BYTES ((size_t) 1 << 16)
#define MAX_ROWS 11

static const OmniKernel *kernel;
static char *arenas[ARENAS];
static uint64_t random_state;
static int mismatches;

static uint32_t
random_bits(void)
{
	random_state = random_state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (uint32_t) (random_state >> 32);
}

static int
random_between(int low, int high)
{
	return low + (int) (random_bits() % (uint32_t) (high - low + 1));
}

static double
random_real(void)
{
	return (random_bits() + random_bits() / 4294967296.0) / 2147483648.0 - 1;
}

/* For half of the lengths, integers take only the two ends of their range. */
static int
random_integer(int n, int low, int high)
{
	if (n % 4 < 2)
		return random_between(low, high);
	return random_bits() % 16 == 0 ? low : high;
}

static void *
guarded(int arena, size_t count, size_t size)
{
	return arenas[arena] + ARENA_BYTES - count * size;
}

static uint8_t *
random_bytes(int arena, int n, size_t count)
{
	uint8_t *bytes = guarded(arena, count, 1);

	for (size_t i = 0; i < count; i++)
		bytes[i] = (uint8_t) random_integer(n, 0, 255);
	return bytes;
}

static int16_t *
random_words(int arena, int n, size_t count)
{
	int16_t *words = guarded(arena, count, sizeof(int16_t));

	for (size_t i = 0; i < count; i++)
		words[i] = (int16_t) random_integer(n, -32767, 32767);
	return words;
}

static float *
random_floats(int arena, size_t count, double scale)
{
	float *floats = guarded(arena, count, sizeof(float));

	for (size_t i = 0; i < count; i++)
		floats[i] = (float) (random_real() * scale);
	return floats;
}

static double *
random_doubles(int arena, size_t count, double scale)
{
	double *doubles = guarded(arena, count, sizeof(double));

	for (size_t i = 0; i < count; i++)
		doubles[i] = random_real() * scale;
	return doubles;
}

static double
accumulate(int sum, double total, double a, double b)
{
	switch (sum)
	{
		case OMNI_SUM_L1:
			return total + fabs(a - b);
		case OMNI_SUM_L2:
			return total + (a - b) * (a - b);
		case OMNI_SUM_LINF:
			return fmax(total, fabs(a - b));
		default:
			return total + a * b;
	}
}

static double
root(int norm, double total)
{
	return norm == OMNI_NORM_L2 ? sqrt(total) : total;
}

static bool
close_to(double value, double expected, double tolerance)
{
	return fabs(value - expected) <= tolerance * fabs(expected);
}

static void
check_sieve_tile(int n)
{
	int npairs = n % (OMNI_MAX_COORDINATES / 2 + 1);
	uint8_t *tile = random_bytes(0, n, (size_t) npairs * 2 * OMNI_TILE_ROWS);
	int16_t *query = guarded(1, npairs, 2 * sizeof(int16_t));
	int32_t *sums = guarded(2, OMNI_TILE_ROWS, sizeof(int32_t));

	for (int c = 0; c < 2 * npairs; c++)
		query[c] = (int16_t) -random_integer(n, -OMNI_QUERY_MAX, -OMNI_QUERY_MIN);
	for (int trial = 0; trial < 8 * OMNI_NORMS; trial++)
	{
		int norm = trial % OMNI_NORMS;
		double expected[OMNI_TILE_ROWS] = {0};
		uint32_t mask = trial % 2 ? 0xFFFF : random_bits() & 0xFFFF;
		int32_t limits[] = {INT32_MAX, -1, 0, 0};
		int32_t limit;
		uint32_t found;

		for (int r = 0; r < OMNI_TILE_ROWS; r++)
			for (int c = 0; c < 2 * npairs; c++)
			{
				uint8_t code = tile[OMNI_TILE_INDEX(r, c)];

				expected[r] = accumulate(norm, expected[r], code, query[c]);
			}
		limits[2] = (int32_t) expected[trial % OMNI_TILE_ROWS];
		limits[3] = limits[2] - 1;
		limit = limits[trial / 2 % 4];

		found = kernel->sieve_tile[norm](tile, npairs, query, limit, mask, sums);
		EXPECT((found & ~mask) == 0);
		for (int r = 0; r < OMNI_TILE_ROWS; r++)
		{
			EXPECT((found >> r & 1) == ((mask >> r & 1) && expected[r] <= limit));
			EXPECT(!(found >> r & 1) || sums[r] == expected[r]);
		}
	}
}

static int32_t
sum_of_slices(const uint8_t *tile, size_t ncoords, const uint8_t *tables, int row)
{
	int32_t sum = 0;

	for (size_t c = 0; c < ncoords; c += c % 4 == 3 ? 5 : 1)
	{
		uint8_t byte = tile[OMNI_SLICE_INDEX(row, c)];
		int both =
			tables[OMNI_SLICE_TABLE(c) + byte % 16] + tables[OMNI_SLICE_TABLE(c + 4) + byte / 16];

		sum += both < 255 ? both : 255;
	}
	return sum;
}

static void
check_sieve_slices(int n)
{
	int ncoords = n % (OMNI_MAX_COORDINATES + 1);
	size_t padded = (size_t) (ncoords + OMNI_SLICE_GROUP - 1) / OMNI_SLICE_GROUP * OMNI_SLICE_GROUP;
	uint8_t *tile = random_bytes(0, n, padded * OMNI_TILE_ROWS / 2);
	uint8_t *tables = random_bytes(1, n, padded * OMNI_SLICES);
	int32_t *sums = guarded(2, OMNI_TILE_ROWS, sizeof(int32_t));
	int32_t expected[OMNI_TILE_ROWS];
	uint32_t mask = n % 2 ? 0xFFFF : random_bits() & 0xFFFF;
	uint32_t found;

	for (int r = 0; r < OMNI_TILE_ROWS; r++)
		expected[r] = sum_of_slices(tile, padded, tables, r);
	found = kernel->sieve_slices(tile, ncoords, tables, expected[n % 16], mask, sums);
	for (int r = 0; r < 32; r++)
	{
		EXPECT((found >> r & 1) == ((mask >> r & 1) && expected[r] <= expected[n % 16]));
		EXPECT(!(found >> r & 1) || sums[r] == expected[r]);
	}
}

static void
check_sieve_stage(int n)
{
	enum
	{
		TILES = 3,
		ROWS = TILES * OMNI_TILE_ROWS
	};
	size_t ncoords =
		(size_t) (1 + n % (OMNI_MAX_COORDINATES / OMNI_SLICE_GROUP)) * OMNI_SLICE_GROUP;
	size_t size = ncoords * OMNI_TILE_ROWS / 2;
	OmniTiles tiles = {random_bytes(0, n, TILES * size), size, random_bits() % (1 << TILES)};
	OmniTiles ahead = {tiles.data, size, random_bits() % (1 << TILES)};
	uint8_t *tables = random_bytes(1, n, ncoords * OMNI_SLICES);
	int32_t weight = n % 5 ? 1 + (int32_t) (random_bits() % 300) : 1;
	int32_t *sums = guarded(2, ROWS, sizeof(int32_t));
	int32_t expected[ROWS];
	uint16_t before[TILES];
	uint16_t masks[TILES];
	int32_t limit;
	uint64_t left;

	for (int t = 0; t < TILES; t++)
	{
		uint16_t half = (uint16_t) random_bits();

		before[t] = masks[t] = random_bits() % 2 ? 0xFFFF : half & random_bits();
	}
	for (int r = 0; r < ROWS; r++)
	{
		expected[r] = sums[r] = n % 3 ? (int32_t) (random_bits() % 70000) : 0;
		if (tiles.which >> (r / 16) & 1)
			expected[r] +=
				weight * sum_of_slices(tiles.data + r / 16 * size, ncoords, tables, r % 16);
	}
	limit = expected[random_bits() % ROWS];

	left = kernel->sieve_stage(&tiles, &ahead, tables, weight, limit, masks, sums);
	EXPECT((left & ~tiles.which) == 0);
	for (int r = 0; r < ROWS; r++)
	{
		bool sieved = tiles.which >> (r / 16) & 1;
		bool kept = masks[r / 16] >> (r % 16) & 1;

		EXPECT(kept == ((before[r / 16] >> (r % 16) & 1) && (!sieved || expected[r] <= limit)));
		EXPECT(!kept || sums[r] == expected[r]);
		EXPECT((left >> (r / 16) & 1) == (sieved && masks[r / 16] != 0));
	}
}

/* Codes for one query.  For half of the lengths, each 16-bit sum is as great as it may be. */
static void
fill_panel_codes(OmniPanel *panel, int q, int ncodes, bool extreme)
{
	for (int first = 0; first < ncodes; first += OMNI_PANEL_SPAN)
	{
		int left[2][2] = {{OMNI_PANEL_MAX_SUM, OMNI_PANEL_MAX_SUM},
						  {OMNI_PANEL_MAX_SUM, OMNI_PANEL_MAX_SUM}};

		for (int i = 0; i < OMNI_PANEL_SPAN && first + i < ncodes; i++)
		{
			int negative = extreme ? q % 2 : random_between(0, 1);
			int *room = &left[OMNI_PANEL_SHARE(i)][negative];
			int size = random_between(extreme ? *room / 2 : 0, extreme ? *room : *room / 4);

			*room -= size;
			panel->codes[OMNI_PANEL_INDEX(q, first + i)] = (int8_t) (negative ? -size : size);
		}
	}
}

/*
 * All terms are whole numbers that single precision holds.  Each query's base leaves the sum for
 * one row half a unit above or below 0, so that any error in a dot product changes a verdict.
 */
static void
check_screen_panel(int n)
{
	int ncodes = (n < 1024 ? n + 3 : 1024) / 4 * 4;
	int nrows = 1 + n % OMNI_TILE_ROWS;
	size_t stride = ncodes + 20;
	OmniPanel *panel = guarded(0, 1, sizeof(OmniPanel) + (size_t) ncodes * OMNI_PANEL_QUERIES);
	uint8_t *codes = random_bytes(1, n, (nrows - 1) * stride + ncodes);
	OmniPanelTerms *terms = guarded(2, nrows, sizeof(OmniPanelTerms));
	uint16_t *masks = guarded(3, nrows, sizeof(uint16_t));
	uint16_t expected[OMNI_TILE_ROWS] = {0};

	for (int r = 0; r < nrows; r++)
	{
		terms[r].base = (float) random_between(-999, 999);
		terms[r].step = (float) (1 + r % 2);
		for (int f = 0; f < OMNI_PANEL_FACTORS; f++)
			terms[r].factors[f] = (float) random_between(-30, 30);
	}
	for (int q = 0; q < OMNI_PANEL_QUERIES; q++)
	{
		double sums[OMNI_TILE_ROWS] = {0};

		fill_panel_codes(panel, q, ncodes, n % 4 >= 2);
		panel->step[q] = q % 3 > 0 ? 1 : -1;
		for (int f = 0; f < OMNI_PANEL_FACTORS; f++)
			panel->factors[f][q] = (float) random_between(-30, 30);
		for (int r = 0; r < nrows; r++)
		{
			for (int i = 0; i < ncodes; i++)
			{
				int product = panel->codes[OMNI_PANEL_INDEX(q, i)] * codes[r * stride + i];

				sums[r] += product;
			}
			sums[r] = sums[r] * terms[r].step * panel->step[q] + terms[r].base;
			for (int f = 0; f < OMNI_PANEL_FACTORS; f++)
				sums[r] += panel->factors[f][q] * terms[r].factors[f];
		}
		panel->base[q] = (float) (random_between(0, 1) - 0.5 - sums[q % nrows]);
		for (int r = 0; r < nrows; r++)
			expected[r] |= (sums[r] + panel->base[q] > 0) << q;
	}

	kernel->screen_panel(panel, codes, ncodes, stride, nrows, terms, masks);
	for (int r = 0; r < nrows; r++)
		EXPECT(masks[r] == expected[r]);
}

static void
check_slice_table(int n)
{
	float *low = random_floats(0, OMNI_SLICES, 100);
	float *high = guarded(1, OMNI_SLICES, sizeof(float));
	uint8_t *table = guarded(2, OMNI_SLICES, 1);

	for (int s = 0; s < OMNI_SLICES; s++)
		high[s] = s == 1 ? INFINITY : low[s] + 8;
	low[0] = -INFINITY;
	kernel->slice_table(n % 2, low, high, (float) (n % 50), 0.25F, table);
	for (int s = 0; s < OMNI_SLICES; s++)
	{
		double gap = fmax(fmax(low[s] - n % 50, n % 50 - high[s]), 0) / 4;
		double exact = fmin(n % 2 == OMNI_NORM_L2 ? gap * gap : gap, 255);

		EXPECT(table[s] <= exact * (1 + 1e-6) && table[s] + 1 > exact * (1 - 1e-6));
	}
}

static void
check_snap_query(int n)
{
	float *query = random_floats(0, n, 1000);
	float *origin = random_floats(1, n, 10);
	int16_t *out = guarded(2, n, sizeof(int16_t));

	if (n > 2)
	{
		query[0] = 3e38F;
		query[n - 1] = -INFINITY;
	}
	for (int norm = 0; norm < OMNI_NORMS; norm++)
	{
		float moved = kernel->snap_query[norm](query, origin, 2.5F, n, out);
		double total = 0;

		for (int i = 0; i < n; i++)
		{
			double exact =
				fmin(fmax((query[i] - origin[i]) * 2.5F, OMNI_QUERY_MIN), OMNI_QUERY_MAX);

			EXPECT(out[i] == rint(exact));
			total = accumulate(norm, total, exact, out[i]);
		}
		EXPECT(close_to(moved, root(norm, total), 1e-4));
	}
}

static void
check_box_gaps(int n)
{
	static const double scales[] = {1, 1e-30, 1e-20, 1e18, 1e30};
	int ndims = n % 41;
	int nboxes = 16 * (1 + n % 3);
	double scale = scales[n % lengthof(scales)];
	float *low = random_floats(0, (size_t) ndims * nboxes, scale);
	float *high = random_floats(1, (size_t) ndims * nboxes, scale);
	float *point = random_floats(2, ndims, scale);
	float *gaps = guarded(3, nboxes, sizeof(float));

	/* Box 0 holds the point. */
	for (int i = 0; i < ndims * nboxes; i++)
	{
		if (i % nboxes == 0)
			low[i] = point[i / nboxes];
		high[i] = low[i] + fabsf(high[i]);
	}
	for (int norm = 0; norm < OMNI_NORMS; norm++)
	{
		kernel->box_gaps[norm](low, high, ndims, nboxes, point, gaps);
		for (int b = 0; b < nboxes; b++)
		{
			double total = 0;

			for (int d = 0; d < ndims; d++)
				total =
					accumulate(norm, total, point[d],
							   fminf(fmaxf(point[d], low[d * nboxes + b]), high[d * nboxes + b]));
			EXPECT(close_to(gaps[b], root(norm, total), 1e-5));
		}
	}
}

static void
check_match_codes(int n)
{
	int ntiles = n % 18;
	uint8_t *codes = random_bytes(0, 0, (size_t) ntiles * OMNI_TILE_ROWS);
	uint8_t *set = random_bytes(1, 0, OMNI_CODE_SET_BYTES);
	uint16_t *masks = (uint16_t *) random_words(2, 0, ntiles);
	uint16_t before[18];

	memcpy(before, masks, ntiles * sizeof(uint16_t));
	kernel->match_codes(codes, ntiles, set, masks);
	for (int i = 0; i < ntiles * OMNI_TILE_ROWS; i++)
		EXPECT((masks[i / 16] >> i % 16 & 1) ==
			   (before[i / 16] >> i % 16 & set[codes[i] / 8] >> codes[i] % 8 & 1));
}

static void
check_hamming(int n)
{
	int nrows = 1 + n % 16;
	size_t stride = n + n % 3;
	uint8_t *query = random_bytes(0, n, n);
	uint8_t *rows = random_bytes(1, 0, (nrows - 1) * stride + n);
	uint64_t counts[16] = {0};
	uint32_t expected = 0;

	for (int r = 0; r < nrows; r++)
	{
		for (int bit = 0; bit < 8 * n; bit++)
			counts[r] += (query[bit / 8] ^ rows[r * stride + bit / 8]) >> bit % 8 & 1;
		EXPECT(kernel->hamming(query, rows + r * stride, n) == counts[r]);
		expected |= (uint32_t) (counts[r] <= counts[0]) << r;
	}
	EXPECT(kernel->hamming_within(query, rows, n, stride, nrows, counts[0]) == expected);
	EXPECT(kernel->hamming_within(query, rows, n, stride, nrows, UINT64_MAX) == (1U << nrows) - 1);
}

/* The order of addition that every kernel must keep. */
static double
fixed_order_sum(int sum, const double *a, const double *b, int n)
{
	double lanes[8] = {0};

	for (int i = 0; i < n; i++)
		lanes[i % 8] = accumulate(sum, lanes[i % 8], a[i], b[i]);
	for (int half = 4; half > 0; half /= 2)
		for (int j = 0; j < half; j++)
			lanes[j] =
				sum == OMNI_SUM_LINF ? fmax(lanes[j], lanes[j + half]) : lanes[j] + lanes[j + half];
	return lanes[0];
}

static void
check_exact_sums(int n)
{
	static const double scales[] = {1, 1e-42, 3e38};
	double scale = scales[n % lengthof(scales)];
	float *narrow[2] = {random_floats(0, n, scale), random_floats(1, n, scale)};
	double *wide[2] = {random_doubles(2, n, scale), random_doubles(3, n, scale)};

	for (int nnarrow = 0; nnarrow <= 2; nnarrow++)
	{
		const void *a = nnarrow > 0 ? (void *) narrow[0] : (void *) wide[0];
		const void *b = nnarrow > 1 ? (void *) narrow[1] : (void *) wide[1];

		for (int i = 0; i < n && nnarrow > 0; i++)
			wide[nnarrow - 1][i] = narrow[nnarrow - 1][i];
		for (int sum = 0; sum <= OMNI_SUM_COSINE; sum++)
		{
			double sums[3];

			kernel->exact_sums(sum, a, nnarrow < 1, b, nnarrow < 2, n, sums);
			EXPECT(sums[0] == fixed_order_sum(sum, wide[0], wide[1], n));
			if (sum == OMNI_SUM_LINF)
				EXPECT(sums[1] == fixed_order_sum(OMNI_SUM_L1, wide[0], wide[1], n));
			for (int side = 0; side < 2 && sum == OMNI_SUM_COSINE; side++)
				EXPECT(sums[1 + side] == fixed_order_sum(sum, wide[side], wide[side], n));
		}
	}

	/* The operators rely on a bad element showing in the result. */
	narrow[0][random_between(0, n - 1)] = n % 2 ? NAN : INFINITY;
	for (int sum = 0; sum <= OMNI_SUM_COSINE; sum++)
	{
		double sums[3];

		kernel->exact_sums(sum, narrow[0], false, narrow[1], false, n, sums);
		EXPECT(!isfinite(sums[sum == OMNI_SUM_LINF]));
	}
}

static void
check_float_sums(int n)
{
	int nrows = 1 + n % MAX_ROWS;
	float *vector = random_floats(0, n, 1);
	float *rows = random_floats(1, (size_t) nrows * n, 1);

	for (int sum = 0; sum <= OMNI_SUM_COSINE; sum++)
	{
		float *sums = guarded(2, sum == OMNI_SUM_COSINE ? 2 * nrows : nrows, sizeof(float));

		kernel->float_sums(sum, vector, rows, n, nrows, sums);
		for (int r = 0; r < nrows; r++)
		{
			double total = 0;
			double squares = 0;

			for (int i = 0; i < n; i++)
			{
				total = accumulate(sum, total, vector[i], rows[r * n + i]);
				squares = accumulate(OMNI_SUM_DOT, squares, rows[r * n + i], rows[r * n + i]);
			}
			EXPECT(fabs(sums[r] - total) <= 1e-5 * (fabs(total) + sqrt(n)));
			EXPECT(sum != OMNI_SUM_COSINE || close_to(sums[nrows + r], squares, 1e-5));
		}
	}
}

static void
check_add_rows(int n)
{
	int nrows = 1 + n % MAX_ROWS;
	float *weights = random_floats(0, nrows, 1);
	float *rows = random_floats(1, (size_t) nrows * n, 1);
	float *before = random_floats(2, n, 1);
	float *vector = memcpy(guarded(3, n, sizeof(float)), before, n * sizeof(float));

	kernel->add_rows(weights, rows, n, nrows, vector);
	for (int i = 0; i < n; i++)
	{
		double total = before[i];

		for (int r = 0; r < nrows; r++)
			total += (double) weights[r] * rows[r * n + i];
		EXPECT(fabs(vector[i] - total) <= 1e-5);
	}
}

static void
check_quantize(int n)
{
	double scale = n % 2 ? 1e300 : 1e-300;
	double offset = scale / 16;
	double inverse = 30000 / scale;
	double *values = random_doubles(0, n, scale);
	int16_t *out = guarded(1, n, sizeof(int16_t));
	double expected[OMNI_NORMS] = {0};
	double moved[OMNI_NORMS];
	double ends[2] = {INFINITY, -INFINITY};
	double low;
	double high;

	kernel->extent(values, n, &low, &high);
	kernel->quantize(values, n, offset, inverse, out, moved);
	for (int i = 0; i < n; i++)
	{
		double exact = (values[i] - offset) * inverse;

		EXPECT(out[i] == rint(exact));
		for (int norm = 0; norm < OMNI_NORMS; norm++)
			expected[norm] = accumulate(norm, expected[norm], exact, out[i]);
		ends[0] = fmin(ends[0], values[i]);
		ends[1] = fmax(ends[1], values[i]);
	}
	EXPECT(low == ends[0] && high == ends[1]);
	for (int norm = 0; norm < OMNI_NORMS; norm++)
		EXPECT(close_to(moved[norm], root(norm, expected[norm]), 1e-12));
}

static void
check_decode(int n)
{
	uint8_t *codes = random_bytes(0, n, n);
	double *values = guarded(1, n, sizeof(double));

	kernel->decode(codes, n, -1e6, 0.3, values);
	for (int i = 0; i < n; i++)
		EXPECT(values[i] == -1e6 + 0.3 * codes[i]);
}

static void
check_dot_codes(int n)
{
	int nbytes = (n + 3) / 4 * 4;
	int plane = OMNI_PLANE_WORDS(nbytes);
	int nrows = 1 + n % MAX_ROWS;
	size_t stride = nbytes + 20;
	int16_t *planes = random_words(0, n, 2 * (size_t) plane);
	uint8_t *codes = random_bytes(1, n, (nrows - 1) * stride + nbytes);
	int32_t *dots = guarded(2, nrows, sizeof(int32_t));

	kernel->dot_codes(planes, codes, nbytes, stride, nrows, dots);
	for (int r = 0; r < nrows; r++)
	{
		int64_t total = 0;

		for (int i = 0; i < nbytes; i++)
			total += (int64_t) planes[i % 2 * plane + i / 2] * codes[r * stride + i];
		EXPECT((uint32_t) dots[r] == (uint32_t) total);
	}
}

static void
check_dot_words(int n)
{
	int nwords = OMNI_PADDED_WORDS(n);
	int nrows = 1 + n % MAX_ROWS;
	int16_t *vector = random_words(0, n, nwords);
	int16_t *rows = random_words(1, n, (size_t) nrows * nwords);
	int32_t *dots = guarded(2, nrows, sizeof(int32_t));

	kernel->dot_words(vector, rows, nwords, nrows, dots);
	for (int r = 0; r < nrows; r++)
	{
		int64_t total = 0;

		for (int i = 0; i < nwords; i++)
			total += (int64_t) vector[i] * rows[r * nwords + i];
		EXPECT((uint32_t) dots[r] == (uint32_t) total);
	}
}

static void
check_grid_distance(int n)
{
	float *vector = random_floats(0, n, 100);
	uint8_t *codes = random_bytes(1, n, n);

	for (int norm = OMNI_NORM_L1; norm <= OMNI_NORM_LINF; norm += OMNI_NORM_LINF)
	{
		double total = 0;
		float whole = kernel->grid_distance(norm, vector, codes, n, -60, 0.5F, INFINITY);
		float part = kernel->grid_distance(norm, vector, codes, n, -60, 0.5F, whole / 3);

		for (int i = 0; i < n; i++)
			total = accumulate(norm, total, vector[i], -60 + 0.5 * codes[i]);
		EXPECT(close_to(whole, total, 1e-5));
		EXPECT(part > whole / 3 && part <= whole);
	}
}

static void
check_byte_sum(int n)
{
	int nbytes = (n + 3) / 4 * 4;
	uint8_t *a = random_bytes(0, n, nbytes);
	uint8_t *b = random_bytes(1, n / 4, nbytes);

	for (int sum = OMNI_SUM_L1; sum <= OMNI_SUM_DOT; sum += OMNI_SUM_DOT)
	{
		double total = 0;

		for (int i = 0; i < nbytes; i++)
			total = accumulate(sum, total, a[i], b[i]);
		EXPECT(kernel->byte_sum(sum, a, b, nbytes) == total);
	}
}

static const struct
{
	const char *name;
	void (*run)(int n);
} checks[] = {
	{"sieve_tile", check_sieve_tile},
	{"sieve_slices", check_sieve_slices},
	{"sieve_stage", check_sieve_stage},
	{"screen_panel", check_screen_panel},
	{"slice_table", check_slice_table},
	{"snap_query", check_snap_query},
	{"box_gaps", check_box_gaps},
	{"match_codes", check_match_codes},
	{"hamming and hamming_within", check_hamming},
	{"exact_sums", check_exact_sums},
	{"float_sums", check_float_sums},
	{"add_rows", check_add_rows},
	{"extent and quantize", check_quantize},
	{"decode", check_decode},
	{"dot_codes", check_dot_codes},
	{"dot_words", check_dot_words},
	{"grid_distance", check_grid_distance},
	{"byte_sum", check_byte_sum},
};

static int tests;
static int failures;

static void
report(bool passed, const char *table, const char *name)
{
	printf("%sok %d - %s: %s\n", passed ? "" : "not ", ++tests, table, name);
	fflush(stdout);
	failures += !passed;
}

int
main(void)
{
	/* 386 gives a full tile of extreme values. */
	static const int long_lengths[] = {255, 256, 257, 386, 784, 1023, 1536, 15999, 16000};

	for (int a = 0; a < ARENAS; a++)
	{
		arenas[a] = mmap(NULL, ARENA_BYTES + GUARD_BYTES, PROT_READ | PROT_WRITE,
						 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		if (arenas[a] == MAP_FAILED || mprotect(arenas[a] + ARENA_BYTES, GUARD_BYTES, PROT_NONE))
			return EXIT_FAILURE;
	}

	for (int k = 0; (kernel = omni_kernel_available(k)) != NULL; k++)
	{
		for (int c = 0; c < lengthof(checks); c++)
		{
			random_state = c;
			mismatches = 0;
			for (int n = 1; n <= 140; n++)
				checks[c].run(n);
			for (int i = 0; i < lengthof(long_lengths); i++)
				checks[c].run(long_lengths[i]);
			report(mismatches == 0, kernel->name, checks[c].name);
		}
		report(omni_kernel_select(kernel->name) && omni_kernel == kernel, kernel->name,
			   "can be selected");
	}
	report(omni_kernel_select("auto") && omni_kernel == omni_kernel_available(0), "auto",
		   "selects the fastest");
	report(!omni_kernel_select("mmx") && omni_kernel == omni_kernel_available(0), "unknown name",
		   "changes nothing");
#ifdef __x86_64__
	if (!omni_kernel_select("avx2"))
		printf("# SKIP this processor has no avx2 kernel\n");
	if (!omni_kernel_select("avx512"))
		printf("# SKIP this processor has no avx512 kernel\n");
#endif

	printf("1..%d\n", tests);
	return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
