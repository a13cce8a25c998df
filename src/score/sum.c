/*
 * sum.c
 *	  Scores in which several distances occur only as one weighted sum.
 *
 * Bounds on each distance alone say little about such a sum: a row may be far from one centre if it
 * is near another.  But under cosine the sum follows the distance to a single centre, which the
 * space can work out.  This file finds the sum in a score, and puts that one distance in its place.
 */
#include "postgres.h"

#include "score/sum.h"

/* SQL's rounding of all steps together is less than this share of the sum's size. */
#define ROUNDING 1e-11

typedef enum Form
{
	CONSTANT,
	SUM, /* with at least one distance */
	OTHER
} Form;

/* The value of some steps. */
typedef struct Part
{
	Form form;
	OmniWeightedSum sum;
} Part;

static Part
leaf(const OmniStep *step, int number)
{
	Part part = {OTHER, {number, number}};

	if (step->kind == OMNI_STEP_DISTANCE)
	{
		part.form = SUM;
		part.sum.weights[step->number] = part.sum.size = 1;
	}
	else if (step->kind == OMNI_STEP_VALUE && step->value.specials == 0 &&
			 step->value.low == step->value.high)
	{
		part.form = CONSTANT;
		part.sum.constant = step->value.low;
		part.sum.size = fabs(step->value.low);
	}
	return part;
}

static void
multiply(OmniWeightedSum *sum, double factor)
{
	for (int i = 0; i < OMNI_MAX_CENTRES; i++)
		sum->weights[i] *= factor;
	sum->constant *= factor;
	sum->size *= fabs(factor);
}

/* Apply an operation to "a" and "b", and leave the result in "a".  False if that is no sum. */
static bool
combine(Part *a, Part *b, OmniOperation operation)
{
	if (a->form == OTHER || b->form == OTHER || (a->form == CONSTANT && b->form == CONSTANT))
		return false;
	if (operation == OMNI_ADD || operation == OMNI_SUBTRACT)
	{
		multiply(&b->sum, operation == OMNI_ADD ? 1 : -1);
		for (int i = 0; i < OMNI_MAX_CENTRES; i++)
			a->sum.weights[i] += b->sum.weights[i];
		a->sum.constant += b->sum.constant;
		a->sum.size += b->sum.size;
	}
	else if (operation == OMNI_MULTIPLY && a->form == CONSTANT)
	{
		multiply(&b->sum, a->sum.constant);
		b->sum.first_step = a->sum.first_step;
		*a = *b;
	}
	else if ((operation == OMNI_MULTIPLY || operation == OMNI_DIVIDE) && b->form == CONSTANT)
		multiply(&a->sum, operation == OMNI_MULTIPLY ? b->sum.constant : 1 / b->sum.constant);
	else
		return false;
	a->form = SUM;
	return true;
}

/* A part goes into a step that ends any sum.  Returns how many sums have thus ended. */
static int
end_part(Part *part, OmniWeightedSum *found)
{
	bool was_sum = part->form == SUM;

	if (was_sum)
		*found = part->sum;
	part->form = OTHER;
	return was_sum;
}

static double
total_weight(const OmniWeightedSum *sum)
{
	double total = 0;

	for (int i = 0; i < OMNI_MAX_CENTRES; i++)
		total += sum->weights[i];
	return total;
}

bool
omni_find_weighted_sum(const OmniScore *score, OmniWeightedSum *sum)
{
	Part *stack = palloc((1 + score->nsteps) * sizeof(Part));
	Part *top = stack;
	int nsums = 0;

	for (int i = 0; i < score->nsteps; i++)
	{
		const OmniStep *step = &score->steps[i];

		if (step->kind != OMNI_STEP_OPERATION)
			*++top = leaf(step, i);
		else if (step->number == OMNI_NEGATE && top->form != OTHER)
			multiply(&top->sum, -1);
		else if (step->number > OMNI_LAST_BINARY)
			nsums += end_part(top, sum);
		else
		{
			top--;
			if (!combine(top, top + 1, step->number))
				nsums += end_part(top, sum) + end_part(top + 1, sum);
		}
		top->sum.last_step = i;
	}
	nsums += end_part(top, sum);
	pfree(stack);
	return nsums == 1 && isfinite(sum->size) && total_weight(sum) != 0;
}

double
omni_sum_sign(const OmniWeightedSum *sum)
{
	return copysign(1, total_weight(sum));
}

OmniScore
omni_replace_sum(const OmniScore *score, const OmniWeightedSum *sum, double scale, double offset,
				 double error, double greatest)
{
	double margin = error + ROUNDING * sum->size * Max(greatest, 1);
	const OmniStep steps[] = {{OMNI_STEP_DISTANCE},
							  {OMNI_STEP_VALUE, .value = omni_just(scale)},
							  {OMNI_STEP_OPERATION, OMNI_MULTIPLY},
							  {OMNI_STEP_VALUE, .value = {sum->constant + offset - margin,
														  sum->constant + offset + margin}},
							  {OMNI_STEP_OPERATION, OMNI_ADD}};
	OmniScore result = {.steps = palloc(score->nsteps * sizeof(OmniStep) + sizeof(steps)),
						.filters = score->filters};

	for (int i = 0; i < score->nsteps; i++)
		if (i < sum->first_step || i > sum->last_step)
			result.steps[result.nsteps++] = score->steps[i];
		else if (i == sum->first_step)
			for (size_t j = 0; j < lengthof(steps); j++)
				result.steps[result.nsteps++] = steps[j];
	return result;
}
