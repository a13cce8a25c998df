/*
 * sketches.c
 *	  Choosing whether an index keeps wide vectors whole or as sketches.
 *
 * Sketches are the better form unless the rows are so alike that sketches cannot
 * put them in order.  Unlike a run's model, the form is chosen for the whole index,
 * because an insert must know it.  A build chooses it from the table.  Tidying
 * chooses again in the same way, so that an index that was created empty, or whose
 * rows have been replaced, comes to have the form that a new one would.
 *
 * A new choice is put on the metapage first, and reform.c then converts the old
 * rows.  Until it has, the index holds both forms.  That costs only speed, because
 * a space tells them apart by their size.
 */
#include "postgres.h"

#include <math.h>

#include "utils/memutils.h"

#include "model/resolution.h"
#include "write/sample.h"
#include "write/sketches.h"

/* Fewer rows say too little about those to come, and are quickly searched in either form. */
#define MIN_ROWS_TO_JUDGE 20000

/* A run is converted if more than this share of its objects has the other form. */
#define MAX_STALE_SHARE 0.1

static uint32
object_size(OmniSpace space, bool sketches)
{
	space.sketches = sketches;
	return space.routine->object_size(&space);
}

static bool
has_two_forms(const OmniSpace *space)
{
	return space->routine->sketch != NULL &&
		   object_size(*space, true) != object_size(*space, false);
}

/* Is the form of an index with so many rows to be chosen by omni_sketches_suit()? */
bool
omni_rows_decide_sketches(const OmniIndex *index, double rows)
{
	return rows >= MIN_ROWS_TO_JUDGE && has_two_forms(&index->space) &&
		   !omni_get_options(index->relation).sketches_given;
}

/* Would sketches put the source's rows in order well enough?  The rows may have either form. */
bool
omni_sketches_suit(const OmniIndex *index, const OmniSource *source)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "omnihist training", OMNI_LIMITED_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	const OmniSpace *space = &index->space;
	OmniRowSample rows = omni_draw_sample(source);
	OmniSample sample = omni_placed_objects(index, &rows);
	OmniObject *objects = unconstify(OmniObject *, sample.objects);
	StringInfoData sketch;
	bool suit;

	initStringInfo(&sketch);
	for (int i = 0; i < sample.count; i++)
		if (objects[i].size != object_size(*space, true))
		{
			resetStringInfo(&sketch);
			space->routine->sketch(space, objects[i], &sketch);
			objects[i] =
				(OmniObject){memcpy(palloc(sketch.len), sketch.data, sketch.len), sketch.len};
		}
	suit = !omni_sketches_are_too_coarse(space, &sample);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return suit;
}

/* Do many objects of this run have another form than the index's?  Their mean size tells. */
static bool
is_stale(const OmniIndex *index, const OmniPart *part)
{
	const OmniRunHeader *header = omni_run_load(index->relation, part)->header;
	double objects = (double) (part->rows - header->roots[OMNI_ABSENT].rows);
	double wanted = object_size(index->space, index->space.sketches);
	double other = object_size(index->space, !index->space.sketches);

	return objects > 0 && fabs((double) header->stream_size[OMNI_OBJECTS] / objects - wanted) >
							  MAX_STALE_SHARE * fabs(other - wanted);
}

/* Put the choice on the metapage, and note on the largest input whether its rows were judged. */
static void
record_choice(OmniMerge *merge, bool sketches, bool judged)
{
	OmniPart *largest = &merge->parts[merge->nparts - 1];
	OmniMetaChange change;

	omni_meta_begin(merge->relation, &change);
	change.meta->sketches = sketches;
	largest->judged = omni_meta_find(change.meta, largest->id)->judged = judged;
	omni_meta_commit(&change);
}

/*
 * Choose the form again, for a merge that has claimed all parts, smallest first.
 * Returns how many of them it must take in order to convert the rows that have
 * the other form.
 *
 * Judging reads the whole index.  So it is done only if all parts are about to be
 * rewritten anyway, or if the rows of the largest have never been judged.
 */
int
omni_review_sketches(OmniMerge *merge, bool rewriting_all)
{
	OmniOptions options = omni_get_options(merge->relation);
	OmniIndex index;
	double rows = 0;
	bool judged = false;
	bool wanted;

	omni_index_open(&index, merge->relation);
	if (merge->nparts == 0 || !has_two_forms(&index.space))
		return 0;

	for (int i = 0; i < merge->nparts; i++)
		rows += (double) (merge->parts[i].rows - merge->parts[i].dead);
	if (rewriting_all)
		merge->parts[merge->nparts - 1].judged = false;
	wanted = options.sketches_given ? options.sketches : index.space.sketches;
	if (omni_rows_decide_sketches(&index, rows) && !merge->parts[merge->nparts - 1].judged)
	{
		OmniSource source = omni_merge_source(merge, &index);

		wanted = omni_sketches_suit(&index, &source);
		judged = true;
	}

	if (judged || wanted != index.space.sketches)
		record_choice(merge, wanted, judged);
	if (wanted != index.space.sketches)
		return merge->nparts;

	for (int i = merge->nparts - 1; i >= 0; i--)
		if (merge->parts[i].kind == OMNI_RUN && is_stale(&index, &merge->parts[i]))
			return i + 1;
	return 0;
}
