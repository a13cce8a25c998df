/*
 * parent.c
 *	  Finding the model that a small run may borrow its coordinates from.
 *
 * A search has one radius for all runs, and the largest decides it.  A small run
 * that judges by its own rows expects a far wider one, and keeps few coordinates
 * or none.  It has also too few rows to fit many axes well.  So it is offered
 * those of its "parent", the largest run.  It keeps a copy, and outlives that.
 */
#include "postgres.h"

#include "page/view.h"
#include "write/parent.h"

/* A parent must have at least this many times the rows of the run that borrows from it. */
#define MIN_PARENT_SIZE 2

/*
 * Every query reads a run's model.  So a run borrows one only if its own objects take this
 * many times the bytes of the parent's header.
 */
#define MIN_OBJECTS_SIZE 2

static bool
is_worth_borrowing(const OmniPart *parent, const OmniSample *sample, uint64 rows)
{
	double bytes = 0;

	for (int i = 0; i < sample->count; i++)
		bytes += sample->objects[i].size * sample->population / sample->count;
	return parent->rows - parent->dead >= MIN_PARENT_SIZE * rows &&
		   bytes >= MIN_OBJECTS_SIZE * (double) parent->header_size;
}

/*
 * A palloc'd copy of the parent's model, or NULL, for a new run of so many rows.  Like the
 * parent's, their number includes the NULLs, which the sample leaves out.
 */
const OmniModel *
omni_find_parent(Relation index, const OmniSample *sample, uint64 rows)
{
	const OmniModel *copy = NULL;
	const OmniPart *largest;
	OmniView *view;
	OmniMeta meta;

	omni_meta_read(index, &meta);
	largest = omni_meta_largest_run(&meta);
	if (largest == NULL || !is_worth_borrowing(largest, sample, rows))
		return NULL;

	view = omni_view_open(index);
	if (view->nparts > 0 && view->parts[0].part.id == largest->id)
	{
		OmniObject model = view->parts[0].run->sections[OMNI_SECTION_MODEL];

		copy = memcpy(palloc(model.size), model.data, model.size);
	}
	omni_view_close(view);
	return copy;
}
