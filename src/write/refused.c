/*
 * refused.c
 *	  Merging rows on which a user's metric raises an error.
 *
 * An insert does not call the metric, so such a value gets into a tail, and
 * stays there even if it is rolled back.  When a merge fails in the metric, we
 * look for the values that it refuses and merge again, with those as unbounded
 * rows: they get no coordinates, and none becomes a pivot.  Nothing is stored
 * about them, so each later merge finds them anew.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "interrupts.h"
#include "write/refused.h"
#include "write/try.h"

#define MAX_ATTEMPTS 6

/* A metric that refuses more than this share of the objects is itself at fault. */
#define MAX_REFUSED 0.9

/* After this many refusals at that rate, the remaining rows need not be tried. */
#define CONCLUSIVE_REFUSALS 4096

typedef struct Screen
{
	const OmniMerge *merge;
	bool merged;

	const OmniSpaceRoutine *original;
	HTAB *refused; /* hashes of objects; a collision only costs a row its bounds */

	/* The operands of the call under way, which outlive its error. */
	StringInfoData operands[2];
	bool in_metric;
} Screen;

/* One pass over the inputs, in search of those that the metric refuses. */
typedef struct Probe
{
	Screen *screen;
	const OmniObject *witness; /* to measure each against; NULL for the object itself */
	OmniIndex index;
	OmniObject object;
	uint64 objects;
	HTAB *refused;
	uint64 refusals;
} Probe;

/*
 * The screen of the merge under way, since a space's callbacks have no argument for it.
 * Merges nest if a metric inserts rows, so the outer one's is saved and restored.
 */
static Screen *current;

static uint64
hash_object(OmniObject object)
{
	return hash_bytes_extended((const unsigned char *) object.data, (int) object.size, 0);
}

static HTAB *
create_set(MemoryContext context)
{
	HASHCTL control = {.keysize = sizeof(uint64), .entrysize = sizeof(uint64), .hcxt = context};

	return hash_create("omnihist refused objects", 16, &control,
					   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static OmniPlacement
screened_place(const OmniSpace *space, OmniObject object)
{
	uint64 hash = hash_object(object);

	if (hash_search(current->refused, &hash, HASH_FIND, NULL) != NULL)
		return OMNI_UNBOUNDED;
	return current->original->place != NULL ? current->original->place(space, object) : OMNI_PLACED;
}

static double
watched_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	Screen *screen = current;
	OmniObject operands[] = {a, b};
	double distance;

	for (int i = 0; i < 2; i++)
	{
		resetStringInfo(&screen->operands[i]);
		appendBinaryStringInfo(&screen->operands[i], operands[i].data, (int) operands[i].size);
	}
	screen->in_metric = true;
	distance = screen->original->metric(space, a, b);
	screen->in_metric = false;
	return distance;
}

static void
write_screened(void *argument)
{
	Screen *screen = argument;
	OmniSpaceRoutine routine;
	OmniIndex index;

	omni_index_open(&index, screen->merge->relation);
	screen->original = index.space.routine;
	routine = *screen->original;
	routine.place = screened_place;
	routine.metric = watched_metric;
	index.space.routine = &routine;
	screen->merged = omni_merge_write(screen->merge, &index);
}

/*
 * Measure one object in both directions.  An SQL function keeps executor state in its
 * FmgrInfo, which is invalid after an error.  So each subtransaction has its own copy.
 */
static void
measure_object(void *argument)
{
	Probe *probe = argument;
	OmniObject other = probe->witness != NULL ? *probe->witness : probe->object;
	OmniSpace space = probe->index.space;
	FmgrInfo function;

	fmgr_info_copy(&function, space.function, CurrentMemoryContext);
	space.function = &function;
	space.routine->metric(&space, probe->object, other);
	space.routine->metric(&space, other, probe->object);
}

static bool
refuses_nearly_all(const Probe *probe)
{
	return (double) probe->refusals > MAX_REFUSED * (double) probe->objects;
}

static void
probe_row(void *argument, const OmniRow *row)
{
	Probe *probe = argument;
	ErrorData *error;
	uint64 hash;

	if (row->isnull || (probe->refusals >= CONCLUSIVE_REFUSALS && refuses_nearly_all(probe)))
		return;
	omni_check_interrupts();
	probe->object = omni_row_object(row);
	probe->objects++;
	hash = hash_object(probe->object);
	if (hash_search(probe->screen->refused, &hash, HASH_FIND, NULL) != NULL ||
		(error = omni_try(measure_object, probe)) == NULL)
		return;

	if (omni_is_cancel(error))
		ReThrowError(error);
	FreeErrorData(error);
	hash_search(probe->refused, &hash, HASH_ENTER, NULL);
	probe->refusals++;
}

static Probe
run_probe(Screen *screen, const OmniObject *witness)
{
	Probe probe = {
		.screen = screen, .witness = witness, .refused = create_set(CurrentMemoryContext)};
	OmniSource source;

	omni_index_open(&probe.index, screen->merge->relation);
	source = omni_merge_source(screen->merge, &probe.index);
	source.visit(source.source, probe_row, &probe);
	return probe;
}

/*
 * Add to the refused objects.  Most fail even against themselves.  If none
 * does, one of the two operands that failed is an ordinary object, and is known
 * by having fewer others fail against it.
 */
static void
find_refused(void *argument)
{
	Screen *screen = argument;
	Probe probe = run_probe(screen, NULL);
	HASH_SEQ_STATUS status;
	const uint64 *hash;

	if (probe.refusals == 0 && screen->in_metric)
	{
		OmniObject a = {screen->operands[0].data, screen->operands[0].len};
		OmniObject b = {screen->operands[1].data, screen->operands[1].len};
		Probe first = run_probe(screen, &a);
		Probe second = run_probe(screen, &b);

		probe = first.refusals <= second.refusals ? first : second;
	}
	if (refuses_nearly_all(&probe))
		return;

	hash_seq_init(&status, probe.refused);
	while ((hash = hash_seq_search(&status)) != NULL)
		hash_search(screen->refused, hash, HASH_ENTER, NULL);
}

/* Could the metric have raised this over one value?  Not if the server lacks something. */
static bool
may_be_refusal(const Screen *screen, const ErrorData *error)
{
	int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);

	return screen->original != NULL && !omni_is_cancel(error) &&
		   (screen->in_metric ||
			(category != ERRCODE_INSUFFICIENT_RESOURCES && category != ERRCODE_SYSTEM_ERROR &&
			 error->sqlerrcode != ERRCODE_INDEX_CORRUPTED));
}

static ErrorData *
write_until_done(Screen *screen)
{
	for (int attempt = 1;; attempt++)
	{
		int64 known = hash_get_num_entries(screen->refused);
		ErrorData *error;
		ErrorData *later;

		screen->in_metric = false;
		error = omni_try(write_screened, screen);
		if (error == NULL || attempt == MAX_ATTEMPTS || !may_be_refusal(screen, error))
			return error;

		later = omni_try(find_refused, screen);
		if (later != NULL)
			return later;
		if (hash_get_num_entries(screen->refused) == known)
			return error;
	}
}

/*
 * omni_merge_write(), in subtransactions.  Returns NULL and sets *merged to its
 * result, or returns the error.  Memory is left in the current context.
 */
ErrorData *
omni_merge_despite_refusals(const OmniMerge *merge, bool *merged)
{
	Screen screen = {.merge = merge, .refused = create_set(CurrentMemoryContext)};
	Screen *outer = current;
	ErrorData *volatile error = NULL;

	initStringInfo(&screen.operands[0]);
	initStringInfo(&screen.operands[1]);
	current = &screen;
	PG_TRY();
	{
		error = write_until_done(&screen);
	}
	PG_FINALLY();
	{
		current = outer;
	}
	PG_END_TRY();

	*merged = screen.merged;
	return error;
}
