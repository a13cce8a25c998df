/*
 * train.c
 *	  Making a model from a sample, with defaults drawn from the sample itself.
 *
 * A model is trained whenever a run is written, so the time spent follows the
 * number of rows.  A poor model makes a run slow, never wrong.
 */
#include "postgres.h"

#include <math.h>

#include "interrupts.h"
#include "model/coordinates.h"
#include "model/dimension.h"
#include "model/landmarks.h"
#include "model/model.h"
#include "space/norm.h"

#define ROWS_PER_BLOCK 192.0 /* on average */
#define MAX_DEFAULT_PIVOTS 4
#define FEW_DIMENSIONS 3
#define USUAL_COORDINATES 128
#define MAX_TRIANGLE_COORDINATES 32

/*
 * No cell can span two Omni-buckets, so each ring parts some rows that belong together.  Twice the
 * Omni-buckets make an approximate search read an eighth more rows.  A run with cells, whose rings
 * prune next to nothing, therefore gets only so many by default.
 */
#define BUCKETS_WITH_CELLS 2

/* The centres of cells get so many of the fitted coordinates, even if rows keep fewer or none. */
#define CENTRE_COORDINATES 256

/*
 * Each coordinate costs a query about one distance, so a run gets one for this many rows at
 * most.
 */
#define ROWS_PER_COORDINATE 64

/* A mapping is not doubled beyond this many bytes, since every backend caches it. */
#define MAX_DOUBLED_SIZE (4 * 1024 * 1024)

/*
 * Before a run borrows its parent's slices, 128 of its rows are tried on them.  At most 60%
 * may fall in the outermost slices of any one coordinate, and 25% over all coordinates.
 */
#define RESEMBLANCE_ROWS 128
#define MAX_OUTER_OF_ONE 0.6
#define MAX_OUTER_OF_ALL 0.25

static OmniSample
prefix(const OmniSample *sample, int count)
{
	return (OmniSample){sample->objects, Min(sample->count, count), sample->population};
}

/*
 * How many Omni-buckets to aim at.  Reaching a block takes some number of
 * halvings.  Omni-buckets make the first half of them; partition.c makes the
 * rest, by the rows of each bucket, which gives tighter boxes.  In many
 * dimensions, a cut tightens a box only if it runs along the coordinates; where
 * the pivots' rings do not, there are just two Omni-buckets.
 */
static double
wanted_buckets(const OmniSample *sample, double dimension, bool along_coordinates)
{
	if (!along_coordinates && dimension > FEW_DIMENSIONS)
		return 2;
	return Max(sqrt(sample->population / ROWS_PER_BLOCK), 2);
}

/*
 * The Omni-family paper takes the intrinsic dimension, rounded up, plus one
 * (Proposition 1).  These pivots only make Omni-buckets, so we take no more than
 * can each have two rings; the mapping has coordinates of its own.
 */
static int
choose_pivot_count(const OmniModelOptions *options, double nbuckets, double dimension)
{
	double useful = log(nbuckets) / log(Max(options->buckets, 2));

	if (options->pivots != OMNI_AUTO)
		return options->pivots;
	return (int) Max(Min(Min(ceil(dimension), useful), MAX_DEFAULT_PIVOTS), 1);
}

static void
choose_ring_counts(const OmniModelOptions *options, double wanted, int npivots, int *nrings)
{
	double nbuckets = 1;

	for (int i = 0; i < npivots; i++)
		nrings[i] = Max(options->buckets, 1);
	if (options->buckets != OMNI_AUTO)
		return;

	for (int i = 0; nrings[i] < OMNI_MAX_RINGS; i = (i + 1) % npivots)
	{
		nbuckets *= (nrings[i] + 1.0) / nrings[i];
		if (nbuckets > wanted)
			break;
		nrings[i]++;
	}
}

/*
 * The edges of a pivot's histogram: a partition of its distance distribution
 * (Omni-histograms, Definition 2), which we take from the sample and not from
 * all rows.  Returns the number of its buckets.
 */
static int
build_histogram(const OmniSpace *space, const OmniSample *sample, OmniObject pivot,
				OmniConstraint constraint, int most, double *edges)
{
	double *values = palloc(sample->count * sizeof(double));
	double *frequencies = palloc(sample->count * sizeof(double));
	int starts[OMNI_MAX_RINGS];
	int distinct = 0;
	int nrings;

	for (int i = 0; i < sample->count; i++)
	{
		double distance = space->routine->metric(space, sample->objects[i], pivot);

		omni_check_interrupts();
		values[i] = isfinite(distance) ? distance : DBL_MAX;
	}
	omni_sort_doubles(values, sample->count);

	for (int i = 0; i < sample->count; i++)
	{
		if (distinct == 0 || values[i] != values[distinct - 1])
		{
			values[distinct] = values[i];
			frequencies[distinct++] = 0;
		}
		frequencies[distinct - 1]++;
	}

	nrings = omni_histogram_partition(constraint, values, frequencies, distinct, most, starts);
	for (int i = 0; i < nrings; i++)
		edges[i] = values[starts[i]];
	edges[nrings] = values[distinct - 1];

	pfree(values);
	pfree(frequencies);
	return nrings;
}

static void
add_grid(StringInfo out, const OmniSpace *space, const OmniSample *sample,
		 const OmniModelOptions *options, double nbuckets, const OmniObject *pivots, int npivots)
{
	int most[OMNI_MAX_PIVOTS] = {0};

	choose_ring_counts(options, nbuckets, npivots, most);
	for (int i = 0; i < npivots; i++)
	{
		OmniSample part = prefix(sample, 4096);
		double edges[OMNI_MAX_RINGS + 1];
		OmniPivot pivot = {.object_size = pivots[i].size};

		pivot.nrings = build_histogram(space, &part, pivots[i], options->histogram, most[i], edges);
		pivot.object_offset = omni_append_padded(out, pivots[i].data, pivots[i].size);
		pivot.edges_offset = omni_append_padded(out, edges, (pivot.nrings + 1) * sizeof(double));
		((OmniModel *) out->data)->pivots[i] = pivot;
	}
}

/* Centre the frame on one of the objects, and scale the usual distance from it to about 1. */
static double
choose_frame(const OmniSpace *space, const OmniMappingRoutine *routine, const OmniMapping *mapping,
			 const OmniSample *sample, double *centre)
{
	double spans[64];
	int nspans = 0;
	bool centred = false;
	int exponent;

	memset(centre, 0, mapping->ncoords * sizeof(double));
	for (int i = 0; i < Min(sample->count, (int) lengthof(spans)); i++)
	{
		double coords[OMNI_MAX_COORDINATES];
		double slack;

		if (!routine->map(space, mapping, sample->objects[i], coords, &slack))
			continue;
		if (!centred)
			memcpy(centre, coords, mapping->ncoords * sizeof(double));
		centred = true;

		for (int c = 0; c < mapping->ncoords; c++)
			coords[c] -= centre[c];
		spans[nspans] = omni_norm(OMNI_NORM_LINF, coords, mapping->ncoords);
		nspans += spans[nspans] > 0 && isfinite(spans[nspans]);
	}
	if (nspans == 0)
		return 1;

	omni_sort_doubles(spans, nspans);
	(void) frexp(spans[nspans / 2], &exponent);
	return ldexp(1, -Max(Min(exponent, 1000), -1000));
}

/* How many coordinates to fit.  omni_choose_coordinates() then keeps those that save time. */
static int
coordinates_to_try(const OmniSample *sample, const OmniModelOptions *options, bool triangle)
{
	int most = triangle ? MAX_TRIANGLE_COORDINATES : USUAL_COORDINATES;

	if (options->coordinates > 0)
		return options->coordinates;
	return (int) Min(
		Max(sample->population / (triangle ? 2 * ROWS_PER_COORDINATE : ROWS_PER_COORDINATE),
			triangle ? 8 : 32),
		most);
}

static OmniModel *
append_mapping(StringInfo out, const OmniSpace *space, const OmniSample *sample,
			   const OmniMapping *mapping)
{
	OmniModel head = *(OmniModel *) out->data;
	double centre[OMNI_MAX_COORDINATES];

	head.scale = choose_frame(space, omni_model_routine(&head, space), mapping, sample, centre);
	head.centre_offset = omni_append_padded(out, centre, mapping->ncoords * sizeof(double));
	head.mapping_offset = omni_append_padded(out, mapping, mapping->size);
	return memcpy(out->data, &head, sizeof(head));
}

static bool
can_double(const OmniSpace *space, const OmniSample *sample, const OmniMapping *mapping)
{
	return mapping->norm == OMNI_NORM_L2 && mapping->ncoords >= USUAL_COORDINATES &&
		   mapping->ncoords < space->shape && 2 * mapping->ncoords <= OMNI_MAX_COORDINATES &&
		   2 * mapping->ncoords <= sample->population / ROWS_PER_COORDINATE &&
		   2 * mapping->size <= MAX_DOUBLED_SIZE;
}

static void
add_mapping(StringInfo out, const OmniSpace *space, const OmniSample *sample,
			const OmniModelOptions *options, const OmniObject *pivots, int npivots)
{
	OmniModel *model = (OmniModel *) out->data;
	const OmniMappingRoutine *routine = omni_model_routine(model, space);
	int ncoords = coordinates_to_try(sample, options, model->triangle);
	int start = out->len;
	OmniMapping *mapping = routine->train(space, sample, pivots, npivots, ncoords);
	OmniCoordinateChoice choice;
	int needed;

	if (mapping == NULL)
		return;
	model = append_mapping(out, space, sample, mapping);
	choice = omni_choose_coordinates(model, space, sample, options);

	/* Each axis costs time to fit and to apply, so fit more only if the trial found too few. */
	while (choice.too_few && pivots == NULL && can_double(space, sample, mapping))
	{
		OmniMapping *fewer = mapping;

		mapping = routine->train(space, sample, NULL, 0, 2 * fewer->ncoords);
		out->len = start;
		model = append_mapping(out, space, sample, mapping);
		choice = omni_choose_coordinates(model, space, sample, options);
		if (mapping->ncoords < 2 * fewer->ncoords)
			break;
		pfree(fewer);
	}
	model->large_blocks = choice.large_blocks;
	needed = Max(choice.ncoords, (int) mapping->nbox);
	if (omni_model_suits_cells(model, sample))
		needed = Max(needed, CENTRE_COORDINATES);

	if (routine->trim != NULL && needed < mapping->ncoords)
	{
		routine->trim(space, mapping, needed);
		out->len = start;
		model = append_mapping(out, space, sample, mapping);
	}
	model->ncoords = Min(choice.ncoords, mapping->ncoords);
	if (choice.slices != NULL)
	{
		model->slices_offset = out->len;
		omni_append_padded(out, choice.slices, choice.ncoords * sizeof(OmniSlices));
	}
}

/*
 * Are the sample's rows like those that a model's slices were fitted to?  The
 * outermost slices are open, and bound little.  Rows that have drifted gather in
 * them, on some axis or in their height above all axes.
 */
static bool
fits_slices(const OmniModel *model, const OmniSpace *space, const OmniSample *sample)
{
	const OmniSlices *slices = omni_model_slices(model);
	int count = Min(sample->count, RESEMBLANCE_ROWS);
	float *coords = palloc(omni_model_width(model) * sizeof(float));
	int outer[OMNI_MAX_COORDINATES] = {0};
	int total = 0;

	for (int i = 0; i < count; i++)
	{
		float slack;

		omni_check_interrupts();
		if (!omni_model_locate(model, space, sample->objects[i], coords, &slack))
			return false;
		for (int c = 0; c < model->ncoords; c++)
		{
			int slice = omni_slice_of(&slices[c], coords[model->nlandmarks + c]);

			outer[c] += slice == 0 || isinf(slices[c].high[slice]);
		}
	}
	for (int c = 0; c < model->ncoords; c++)
	{
		if (outer[c] > MAX_OUTER_OF_ONE * count)
			return false;
		total += outer[c];
	}
	return total <= MAX_OUTER_OF_ALL * count * model->ncoords;
}

/*
 * Take over a parent's mapping and slices, if they suit.  Bytes are not worth
 * it: boxes then do most of the pruning, and a run's own axes give better ones.
 */
static bool
borrow_mapping(StringInfo out, const OmniSpace *space, const OmniSample *sample,
			   const OmniModelOptions *options, const OmniModel *parent)
{
	OmniModel head = *(OmniModel *) out->data;
	const OmniMapping *mapping;

	if (parent == NULL || omni_model_slices(parent) == NULL || options->coordinates != OMNI_AUTO ||
		options->coordinate_bits == 8 || !fits_slices(parent, space, sample))
		return false;

	mapping = omni_model_mapping(parent);
	head.scale = parent->scale;
	head.ncoords = parent->ncoords;
	head.large_blocks = parent->large_blocks;
	head.centre_offset = omni_append_padded(out, (const char *) parent + parent->centre_offset,
											mapping->ncoords * sizeof(double));
	head.mapping_offset = omni_append_padded(out, mapping, mapping->size);
	head.slices_offset =
		omni_append_padded(out, omni_model_slices(parent), parent->ncoords * sizeof(OmniSlices));
	memcpy(out->data, &head, sizeof(head));
	return true;
}

static void
add_landmarks(StringInfo out, const OmniSpace *space, const OmniSample *sample)
{
	OmniModel *model = (OmniModel *) out->data;
	int ncoords = omni_model_width(model);
	float *landmarks = ncoords > 0 ? omni_choose_landmarks(model, space, sample) : NULL;

	if (landmarks == NULL)
		return;
	model->nlandmarks = OMNI_LANDMARKS;
	model->landmarks_offset = out->len;
	omni_append_padded(out, landmarks, sizeof(float) * OMNI_LANDMARKS * ncoords);
}

/* Principal axes where there are any.  A selection that the space lacks is refused at build. */
static OmniPivotSelection
choose_selection(const OmniSpace *space, const OmniModelOptions *options, bool triangle)
{
	if (options->pivot_selection != OMNI_AUTO && options->pivot_selection != OMNI_PIVOTS_PCA)
		return options->pivot_selection;
	if (space->routine->principal_pivots == NULL ||
		(triangle && options->pivot_selection == OMNI_AUTO))
		return OMNI_PIVOTS_HULL;
	return OMNI_PIVOTS_PCA;
}

/*
 * Train a model, which is palloc'd in one piece and points into nothing.  It
 * depends on the arguments alone.  The sample may be empty.  "parent" is the model
 * of a larger run of the index, or NULL.  Scratch memory is left in the current
 * context, for the caller to reset.
 */
OmniModel *
omni_model_train(const OmniSpace *space, const OmniSample *sample, const OmniModelOptions *options,
				 const OmniModel *parent)
{
	const OmniSpaceRoutine *routine = space->routine;
	OmniSample candidates = prefix(sample, 2048);
	OmniModel head = {.scale = 1, .histogram = options->histogram};
	OmniObject pivots[OMNI_MAX_COORDINATES];
	int npivots = 0;
	double nbuckets = 1;
	bool spanned; /* are the coordinates made from our pivots? */
	StringInfoData out;

	head.triangle =
		routine->mapping == NULL || (options->triangle && !routine->metric_is_unrelated);
	head.selection = choose_selection(space, options, head.triangle);
	spanned =
		head.triangle || (routine->mapping->uses_pivots && head.selection != OMNI_PIVOTS_PCA &&
						  options->pivot_selection != OMNI_AUTO);

	if (sample->count > 0)
	{
		int grid;

		head.dimension = omni_intrinsic_dimension(space, sample, Min(16 * sample->count, 40000));
		nbuckets =
			wanted_buckets(sample, head.dimension,
						   spanned || head.selection == OMNI_PIVOTS_PCA ||
							   options->pivots != OMNI_AUTO || options->buckets != OMNI_AUTO);
		grid = choose_pivot_count(options, nbuckets, head.dimension);
		npivots = spanned ? Max(grid, coordinates_to_try(sample, options, head.triangle)) : grid;
		npivots = omni_select_pivots(space, &candidates, head.selection, npivots, pivots);
		head.npivots = Min(grid, npivots);
	}

	initStringInfo(&out);
	omni_append_padded(&out, &head, sizeof(head));
	appendStringInfoSpaces(&out, head.npivots * (int) sizeof(OmniPivot));
	if (npivots > 0 && !options->not_metric &&
		(spanned || !borrow_mapping(&out, space, sample, options, parent)))
		add_mapping(&out, space, sample, options, spanned ? pivots : NULL, spanned ? npivots : 0);
	add_landmarks(&out, space, sample);
	if (omni_model_suits_cells((OmniModel *) out.data, sample))
	{
		nbuckets = Min(nbuckets, BUCKETS_WITH_CELLS);
		head.npivots = Min(head.npivots, choose_pivot_count(options, nbuckets, head.dimension));
		((OmniModel *) out.data)->npivots = head.npivots;
	}
	if (npivots > 0)
		add_grid(&out, space, sample, options, nbuckets, pivots, head.npivots);

	((OmniModel *) out.data)->size = out.len;
	return (OmniModel *) out.data;
}
