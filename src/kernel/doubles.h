/*
 * doubles.h
 *	  The double-precision loops, for any width of register.
 *
 * The including file defines Doubles, a register of DOUBLE_LANES values that
 * takes the operators + - and *, and these primitives:
 *
 *	doubles_all(x)				x in every lane
 *	doubles_load(p), doubles_store(p, v)
 *	doubles_load_floats(p), doubles_load_bytes(p)	converted
 *	doubles_store_words(p, v)	whole numbers, as 16-bit integers
 *	doubles_abs(v), doubles_round(v), doubles_min(a, b), doubles_max(a, b)
 *
 * An operator's value is stored in no index, but a primary and its standby
 * must agree on it whatever their CPUs.  So element i always goes to partial
 * sum i % SUM_LANES, the partial sums are added in one order, and no multiply
 * is fused with an add (hence -ffp-contract=off).
 */

#define SUM_LANES 8
#define SUM_REGISTERS (SUM_LANES / DOUBLE_LANES)

typedef struct PartialSums
{
	Doubles of[3][SUM_REGISTERS];
} PartialSums;

INLINE Doubles
load_operand(const void *values, bool wide, int i)
{
	return wide ? doubles_load((const double *) values + i)
				: doubles_load_floats((const float *) values + i);
}

/* Take SUM_LANES elements, from the i'th on, into the partial sums. */
INLINE void
sum_lanes(OmniSum sum, const void *left, bool left_wide, const void *right, bool right_wide, int i,
		  PartialSums *partial)
{
	UNROLLED
	for (int j = 0; j < SUM_REGISTERS; j++)
	{
		Doubles a = load_operand(left, left_wide, i + j * DOUBLE_LANES);
		Doubles b = load_operand(right, right_wide, i + j * DOUBLE_LANES);

		switch (sum)
		{
			case OMNI_SUM_L1:
				partial->of[0][j] += doubles_abs(a - b);
				break;
			case OMNI_SUM_L2:
				partial->of[0][j] += (a - b) * (a - b);
				break;
			case OMNI_SUM_LINF:
				partial->of[0][j] = doubles_max(doubles_abs(a - b), partial->of[0][j]);
				partial->of[1][j] += doubles_abs(a - b);
				break;
			case OMNI_SUM_DOT:
				partial->of[0][j] += a * b;
				break;
			case OMNI_SUM_COSINE:
				partial->of[0][j] += a * b;
				partial->of[1][j] += a * a;
				partial->of[2][j] += b * b;
				break;
		}
	}
}

/* The sum or maximum of "count" registers, by folding them in half. */
INLINE double
fold_registers(bool max, const Doubles *registers, int count)
{
	double lanes[SUM_LANES];

	UNROLLED
	for (int j = 0; j < count; j++)
		doubles_store(lanes + (size_t) j * DOUBLE_LANES, registers[j]);
	UNROLLED
	for (int half = SUM_LANES / 2; half > 0; half /= 2)
	{
		UNROLLED
		for (int j = 0; j < SUM_LANES / 2; j++)
		{
			if (j >= half || half >= count * DOUBLE_LANES)
				continue;
			if (max)
				lanes[j] = lanes[j] > lanes[j + half] ? lanes[j] : lanes[j + half];
			else
				lanes[j] += lanes[j + half];
		}
	}
	return lanes[0];
}

INLINE void
sum_operands(OmniSum sum, const void *a, bool a_wide, const void *b, bool b_wide, int n,
			 double *sums)
{
	int nsums = sum == OMNI_SUM_COSINE ? 3 : sum == OMNI_SUM_LINF ? 2 : 1;
	PartialSums partial;
	int i = 0;

	UNROLLED
	for (int j = 0; j < SUM_REGISTERS; j++)
		partial.of[0][j] = partial.of[1][j] = partial.of[2][j] = doubles_all(0);
	for (; i + SUM_LANES <= n; i += SUM_LANES)
		sum_lanes(sum, a, a_wide, b, b_wide, i, &partial);
	if (i < n)
	{
		double last_a[SUM_LANES] = {0};
		double last_b[SUM_LANES] = {0};

		UNROLLED
		for (int j = 0; j < SUM_LANES - 1; j++)
		{
			if (i + j >= n)
				break;
			last_a[j] = a_wide ? ((const double *) a)[i + j] : ((const float *) a)[i + j];
			last_b[j] = b_wide ? ((const double *) b)[i + j] : ((const float *) b)[i + j];
		}
		sum_lanes(sum, last_a, true, last_b, true, 0, &partial);
	}
	UNROLLED
	for (int s = 0; s < nsums; s++)
		sums[s] = fold_registers(sum == OMNI_SUM_LINF && s == 0, partial.of[s], SUM_REGISTERS);
}

INLINE void
sum_any_operands(OmniSum sum, const void *a, bool a_wide, const void *b, bool b_wide, int n,
				 double *sums)
{
	if (a_wide)
		sum_operands(sum, a, true, b, true, n, sums);
	else if (b_wide)
		sum_operands(sum, a, false, b, true, n, sums);
	else
		sum_operands(sum, a, false, b, false, n, sums);
}

KERNEL void
exact_sums(OmniSum sum, const void *a, bool a_wide, const void *b, bool b_wide, int n, double *sums)
{
	if (sum == OMNI_SUM_L2)
		sum_any_operands(OMNI_SUM_L2, a, a_wide, b, b_wide, n, sums);
	else if (sum == OMNI_SUM_COSINE)
		sum_any_operands(OMNI_SUM_COSINE, a, a_wide, b, b_wide, n, sums);
	else if (sum == OMNI_SUM_DOT)
		sum_any_operands(OMNI_SUM_DOT, a, a_wide, b, b_wide, n, sums);
	else if (sum == OMNI_SUM_L1)
		sum_any_operands(OMNI_SUM_L1, a, a_wide, b, b_wide, n, sums);
	else
		sum_any_operands(OMNI_SUM_LINF, a, a_wide, b, b_wide, n, sums);
}

KERNEL void
extent(const double *values, int n, double *low, double *high)
{
	Doubles least = doubles_all(values[0]);
	Doubles greatest = least;
	int i = 0;

	for (; i + DOUBLE_LANES <= n; i += DOUBLE_LANES)
	{
		least = doubles_min(doubles_load(values + i), least);
		greatest = doubles_max(doubles_load(values + i), greatest);
	}
	for (; i < n; i++)
	{
		least = doubles_min(doubles_all(values[i]), least);
		greatest = doubles_max(doubles_all(values[i]), greatest);
	}
	least = least * doubles_all(-1);
	*low = -fold_registers(true, &least, 1);
	*high = fold_registers(true, &greatest, 1);
}

INLINE void
quantize_lanes(Doubles exact, int16_t *out, Doubles *totals)
{
	Doubles rounded = doubles_round(exact);
	Doubles moved = doubles_abs(exact - rounded);

	doubles_store_words(out, rounded);
	totals[OMNI_NORM_L1] += moved;
	totals[OMNI_NORM_L2] += moved * moved;
	totals[OMNI_NORM_LINF] = doubles_max(moved, totals[OMNI_NORM_LINF]);
}

KERNEL void
quantize(const double *values, int n, double offset, double inverse_step, int16_t *out,
		 double *moved)
{
	Doubles offsets = doubles_all(offset);
	Doubles inverse = doubles_all(inverse_step);
	Doubles totals[OMNI_NORMS] = {doubles_all(0), doubles_all(0), doubles_all(0)};
	int i = 0;

	for (; i + DOUBLE_LANES <= n; i += DOUBLE_LANES)
		quantize_lanes((doubles_load(values + i) - offsets) * inverse, out + i, totals);
	if (i < n)
	{
		double last[DOUBLE_LANES];
		int16_t words[DOUBLE_LANES];

		for (int j = 0; j < DOUBLE_LANES; j++)
			last[j] = i + j < n ? values[i + j] : offset;
		quantize_lanes((doubles_load(last) - offsets) * inverse, words, totals);
		memcpy(out + i, words, (n - i) * sizeof(int16_t));
	}
	moved[OMNI_NORM_L1] = fold_registers(false, &totals[OMNI_NORM_L1], 1);
	moved[OMNI_NORM_L2] = sqrt(fold_registers(false, &totals[OMNI_NORM_L2], 1));
	moved[OMNI_NORM_LINF] = fold_registers(true, &totals[OMNI_NORM_LINF], 1);
}

KERNEL void
decode(const uint8_t *codes, int n, double offset, double step, double *values)
{
	Doubles offsets = doubles_all(offset);
	Doubles steps = doubles_all(step);
	int i = 0;

	for (; i + DOUBLE_LANES <= n; i += DOUBLE_LANES)
		doubles_store(values + i, offsets + steps * doubles_load_bytes(codes + i));
	for (; i < n; i++)
		values[i] = offset + step * codes[i];
}
