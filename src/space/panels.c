/*
 * panels.c
 *	  Screening the sketches of vectors for many queries at once.
 *
 * Many queries against many rows are a product of two matrices, and a processor multiplies bytes
 * four times as fast as floats.  The rows are used as they lie in their pages.  The queries are
 * rounded to small integers and interleaved, 16 to a panel, so that one instruction multiplies
 * a few of a row's codes with those of many queries.  The time does not depend on the data, and
 * few rows pass that their sketches would not let through.
 *
 * Everything is taken from a centre, since embeddings often share a long common part, which would
 * use up the range of the integers.  Let v be the query and y the point of a sketch, both from
 * the centre, and e the sketch's error.  The row can be within a gap g only if
 *
 *		|v - y|^2 <= (g + e)^2,  that is,  <v, y> + (g^2 - |v|^2) / 2 + (e^2 - |y|^2) / 2 + g e >=
 *0.
 *
 * If rounding moves v by m, it changes <v, y> by at most m |y|.  What is left is a dot product of
 * integers, and terms that belong to the query or to the row alone.  screen_panel() adds them up.
 *
 * For the inner product, the query is stretched to the radius r of the mapping's sphere, as in
 * projection.c.  The squared gap to a row x is then |v - y|^2 + r^2 - |x|^2, and the sketch's error
 * changes it by at most 2 r e.  So |x|^2 - r^2 takes the place of e^2, and r that of g in g e.
 */
#include "postgres.h"

#include <math.h>

#include "space/panels.h"
#include "space/vector.h"

/* Products of lengths between these neither overflow nor vanish in single precision. */
#define MIN_LENGTH 1e-10
#define MAX_LENGTH 1e15

/* A base that lets a row pass, whatever the other terms are. */
#define PASSING_BASE 1e37F

/* Each term is raised by this share of its size, which covers all rounding in the sum. */
#define ROUNDING 2e-6

/* A query's step grows by this factor until its codes are small enough. */
#define STEP_GROWTH 1.02

/* The products in the test, besides that of the codes. */
typedef enum Factor
{
	FACTOR_OFFSET,	 /* the sum of the rounded query, times the offset of the sketch's grid */
	FACTOR_ROUNDING, /* m |y| */
	FACTOR_ERROR	 /* g e */
} Factor;

struct OmniCodedQuery
{
	const OmniVectorQuery *query;
	double length; /* at least that of v, whether rounded or not */
	double base;   /* all of it but the gap's part */
	OmniPanelTerms terms;
	int8 codes[FLEXIBLE_ARRAY_MEMBER];
};

typedef struct Place
{
	const OmniCodedQuery *coded;
	double cutoff;
} Place;

struct OmniPanels
{
	const OmniMapping *mapping;
	int n;
	double radius; /* of the sphere for the inner product, or else 0 */

	/* These are sketches, because a distance between two sketches is quick to compute. */
	char *centre;
	char *origin;
	double centre_offset;
	double centre_step;

	Place *places;
	char *panels;
	uint64 *passed; /* what omni_panels_screen() returns */
};

static inline Size
panel_size(int n)
{
	return offsetof(OmniPanel, codes) + (Size) OMNI_SKETCH_CODES(n) * OMNI_PANEL_QUERIES;
}

static inline OmniPanel *
panel_of(const OmniPanels *panels, int place)
{
	return (OmniPanel *) (panels->panels + place / OMNI_PANEL_QUERIES * panel_size(panels->n));
}

bool
omni_panels_suit(const OmniSpace *space, const OmniMappingRoutine *routine,
				 const OmniMapping *mapping)
{
	return mapping != NULL &&
		   (routine == &omni_projection_mapping || routine == &omni_lifted_mapping) &&
		   omni_vector_object_size(space) == OMNI_SKETCH_SIZE(space->shape);
}

Size
omni_panels_memory(const OmniSpace *space)
{
	/* An allocation may be rounded up to twice its size. */
	return 2 * (sizeof(OmniCodedQuery) + space->shape) + sizeof(Place) +
		   panel_size((int) space->shape) / OMNI_PANEL_QUERIES;
}

OmniPanels *
omni_panels_create(const OmniSpace *space, const OmniMapping *mapping, int places)
{
	const OmniProjection *projection = (const OmniProjection *) mapping;
	int npanels = (places + OMNI_PANEL_QUERIES - 1) / OMNI_PANEL_QUERIES;
	int n = (int) space->shape;
	OmniPanels *panels;
	char *memory;

	if (!(omni_vector_length(projection->centre, true, n) + projection->radius < MAX_LENGTH))
		return NULL;
	panels = palloc(sizeof(OmniPanels));
	memory = palloc0(npanels * panel_size(n) + PG_CACHE_LINE_SIZE);
	*panels =
		(OmniPanels){.mapping = mapping,
					 .n = n,
					 .radius = projection->radius,
					 .centre = palloc(OMNI_SKETCH_SIZE(n)),
					 .origin = palloc0(OMNI_SKETCH_SIZE(n)),
					 .places = palloc0(places * sizeof(Place)),
					 .panels = memory + (CACHELINEALIGN(memory) - (uintptr_t) memory),
					 .passed = palloc(sizeof(uint64) * OMNI_PLACE_WORDS(places) * OMNI_TILE_ROWS)};
	omni_sketch_encode(projection->centre, n, omni_sketch_steps(projection->centre, n),
					   OMNI_NORM_L2, panels->centre);
	omni_sketch_grid(panels->centre, &panels->centre_offset, &panels->centre_step);
	return panels;
}

bool
omni_panels_take(const OmniPanels *panels, uint32 object_size)
{
	return object_size == OMNI_SKETCH_SIZE(panels->n);
}

/* The greatest sum of the positive or of the negative values that share a 16-bit sum. */
static double
greatest_share(const double *values, int n)
{
	double greatest = 0;

	for (int first = 0; first < n; first += OMNI_PANEL_SPAN)
	{
		double sums[2] = {0, 0};
		double sizes[2] = {0, 0};

		for (int i = 0; i < Min(n - first, OMNI_PANEL_SPAN); i++)
		{
			sums[OMNI_PANEL_SHARE(i)] += values[first + i];
			sizes[OMNI_PANEL_SHARE(i)] += fabs(values[first + i]);
		}
		for (int s = 0; s < 2; s++)
			greatest = Max(greatest, (sizes[s] + fabs(sums[s])) / 2);
	}
	return greatest;
}

/* Round a vector to codes that a panel allows.  Returns their step, and sets how far it moved. */
static double
round_to_codes(const double *vector, int n, double *codes, double *moved)
{
	double step = greatest_share(vector, n) / OMNI_PANEL_MAX_SUM;

	do
	{
		double inverse;

		step *= STEP_GROWTH;
		inverse = 1 / step;
		for (int i = 0; i < n; i++)
			codes[i] = rint(vector[i] * inverse);
	} while (greatest_share(codes, n) > OMNI_PANEL_MAX_SUM);

	*moved = 0;
	for (int i = 0; i < n; i++)
		*moved += (vector[i] - step * codes[i]) * (vector[i] - step * codes[i]);
	*moved = sqrt(*moved);
	return step;
}

const OmniCodedQuery *
omni_panels_code(const OmniPanels *panels, const OmniQuery *base)
{
	const OmniVectorQuery *query = (const OmniVectorQuery *) base;
	const uint8 *centre = (const uint8 *) panels->centre + OMNI_SKETCH_HEADER_SIZE;
	double stretch = panels->radius > 0 ? panels->radius / query->length : 1;
	double *vector = omni_vector_scratch[0];
	double *codes = omni_vector_scratch[1];
	int n = panels->n;
	OmniCodedQuery *coded;
	int64 sum = 0;
	int64 dot = 0; /* with the centre's codes */
	double length;
	double step;
	double moved;
	double shift;

	for (int i = 0; i < n; i++)
		vector[i] =
			(query->point[i] * stretch - panels->centre_offset) - panels->centre_step * centre[i];
	length = omni_vector_length(vector, true, n);

	/* Very near the centre, the subtraction above has left mostly its own rounding. */
	if (!(length > Max(MIN_LENGTH, panels->centre_step) && length < MAX_LENGTH))
		return NULL;

	step = round_to_codes(vector, n, codes, &moved);
	coded = palloc0(offsetof(OmniCodedQuery, codes) + OMNI_SKETCH_CODES(n));
	for (int i = 0; i < n; i++)
	{
		coded->codes[i] = (int8) codes[i];
		sum += coded->codes[i];
		dot += (int64) coded->codes[i] * centre[i];
	}
	shift = step * panels->centre_step * (double) dot;
	coded->query = query;
	coded->length = length + moved;
	coded->base = -shift - length * length / 2 + ROUNDING * (fabs(shift) + length * length);
	coded->terms.step = (float) step;
	coded->terms.factors[FACTOR_OFFSET] = (float) (step * (double) sum);
	coded->terms.factors[FACTOR_ROUNDING] = (float) (moved + ROUNDING * coded->length);
	return coded;
}

static void
set_cutoff(const OmniPanels *panels, int place)
{
	const OmniCodedQuery *coded = panels->places[place].coded;
	double cutoff = panels->places[place].cutoff;
	OmniPanel *panel = panel_of(panels, place);
	int q = place % OMNI_PANEL_QUERIES;
	double gap = MAX_LENGTH;

	if (cutoff < HUGE_VAL)
		gap = omni_vector_distance_to_gap(&coded->query->base, panels->mapping, cutoff) +
			  coded->query->sketch.slack;
	if (!(gap < MAX_LENGTH))
	{
		panel->base[q] = PASSING_BASE;
		panel->factors[FACTOR_ERROR][q] = 0;
		return;
	}
	panel->base[q] = (float) (coded->base + gap * gap * (0.5 + ROUNDING));

	/* A row's error includes the rounding of terms that grow with the query's length. */
	panel->factors[FACTOR_ERROR][q] =
		(float) Max(panels->radius > 0 ? panels->radius : gap, coded->length);
}

void
omni_panels_seat(OmniPanels *panels, int place, const OmniCodedQuery *coded, double cutoff)
{
	if (panels->places[place].coded != coded)
	{
		OmniPanel *panel = panel_of(panels, place);
		int q = place % OMNI_PANEL_QUERIES;
		size_t ncodes = OMNI_SKETCH_CODES(panels->n);

		for (size_t i = 0; i < ncodes; i += 4)
			memcpy(&panel->codes[OMNI_PANEL_INDEX(q, 0) + i * OMNI_PANEL_QUERIES], &coded->codes[i],
				   4);
		panel->step[q] = coded->terms.step;
		panel->factors[FACTOR_OFFSET][q] = coded->terms.factors[FACTOR_OFFSET];
		panel->factors[FACTOR_ROUNDING][q] = coded->terms.factors[FACTOR_ROUNDING];
	}
	else if (panels->places[place].cutoff == cutoff)
		return;
	panels->places[place] = (Place){coded, cutoff};
	set_cutoff(panels, place);
}

static OmniPanelTerms
row_terms(const OmniPanels *panels, const char *sketch)
{
	OmniPanelTerms terms = {.base = PASSING_BASE};
	int n = panels->n;
	double error = omni_sketch_error(sketch, n, OMNI_NORM_L2);
	double from_origin = 0;
	double length;
	double offset;
	double step;
	double size;
	double gain;
	double loss;

	omni_sketch_grid(sketch, &offset, &step);
	offset -= panels->centre_offset;
	size = sqrt(n) * (fabs(offset) + PG_UINT8_MAX * step);
	if (omni_sketch_is_unknown(sketch) || !(size + error < MAX_LENGTH) ||
		!omni_sketch_metric(panels->centre, sketch, n, OMNI_NORM_L2, &length) ||
		(panels->radius > 0 &&
		 !omni_sketch_metric(panels->origin, sketch, n, OMNI_NORM_L2, &from_origin)))
		return terms;

	gain = panels->radius > 0 ? from_origin * from_origin : error * error;
	loss = length * length + panels->radius * panels->radius;
	terms.base = (float) ((gain - loss) / 2 + ROUNDING * (gain + loss));
	terms.step = (float) step;
	terms.factors[FACTOR_OFFSET] = (float) offset;
	terms.factors[FACTOR_ROUNDING] = (float) length;
	terms.factors[FACTOR_ERROR] = (float) (error + ROUNDING * (error + size));
	return terms;
}

const uint64 *
omni_panels_screen(OmniPanels *panels, int places, const char *sketches, int count)
{
	size_t size = OMNI_SKETCH_SIZE(panels->n);
	size_t words = OMNI_PLACE_WORDS(places);
	OmniPanelTerms terms[OMNI_TILE_ROWS];

	for (int r = 0; r < count; r++)
		terms[r] = row_terms(panels, sketches + r * size);
	memset(panels->passed, 0, count * words * sizeof(uint64));
	for (int first = 0; first < places; first += OMNI_PANEL_QUERIES)
	{
		/* The further places of the last panel hold nothing, or queries of earlier calls. */
		uint64 taken = (1U << Min(places - first, OMNI_PANEL_QUERIES)) - 1;
		uint16 masks[OMNI_TILE_ROWS];

		omni_kernel->screen_panel(panel_of(panels, first),
								  (const uint8 *) sketches + OMNI_SKETCH_HEADER_SIZE,
								  OMNI_SKETCH_CODES(panels->n), size, count, terms, masks);
		for (int r = 0; r < count; r++)
			panels->passed[r * words + first / 64] |= (masks[r] & taken) << first % 64;
	}
	return panels->passed;
}
