/*
 * view.c
 *	  Views, and the cache of run headers behind them.
 *
 * A view holds every row that was inserted before it was opened, exactly once,
 * whatever is merged afterwards.  It pins the first page of each of its parts,
 * and a retired part is freed only when nobody pins that page.
 */
#include "postgres.h"

#include "access/xlog.h"
#include "nodes/pg_list.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/memutils.h"

#include "page/view.h"

/*
 * This backend's cache of the parts of one index. rd_amcache cannot hold it, since an
 * invalidation may free that during a scan.  A run's header never changes, so an entry can only
 * become wrong when the index gets a new file, which sends an invalidation.
 */
typedef struct CachedIndex
{
	Oid index;
	List *parts; /* of OmniCachedPart, each holding one reference */
} CachedIndex;

static HTAB *cache;

static void
drop_reference(OmniCachedPart *cached)
{
	if (--cached->references == 0)
		MemoryContextDelete(cached->context);
}

static void
forget(CachedIndex *entry)
{
	ListCell *lc;

	foreach (lc, entry->parts)
		drop_reference(lfirst(lc));
	list_free(entry->parts);
	hash_search(cache, &entry->index, HASH_REMOVE, NULL);
}

static void
invalidate(Datum unused, Oid relation)
{
	HASH_SEQ_STATUS status;
	CachedIndex *entry;

	if (OidIsValid(relation))
	{
		if ((entry = hash_search(cache, &relation, HASH_FIND, NULL)) != NULL)
			forget(entry);
		return;
	}
	hash_seq_init(&status, cache);
	while ((entry = hash_seq_search(&status)) != NULL)
		forget(entry);
}

/* The entry of an index, rid of the parts that are no longer live. */
static CachedIndex *
find_index(Oid index, OmniMeta *meta)
{
	CachedIndex *entry;
	ListCell *lc;
	bool found;

	if (cache == NULL)
	{
		HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(CachedIndex)};

		cache = hash_create("omnihist indexes", 16, &control, HASH_ELEM | HASH_BLOBS);
		CacheRegisterRelcacheCallback(invalidate, (Datum) 0);
	}

	entry = hash_search(cache, &index, HASH_ENTER, &found);
	if (!found)
		entry->parts = NIL;

	foreach (lc, entry->parts)
	{
		OmniCachedPart *cached = lfirst(lc);
		const OmniPart *part = omni_meta_find(meta, cached->id);

		if (part == NULL || !omni_part_is_live(part))
		{
			entry->parts = foreach_delete_current(entry->parts, lc);
			drop_reference(cached);
		}
	}
	return entry;
}

static OmniCachedPart *
find_part(Relation index, CachedIndex *entry, const OmniPart *part)
{
	OmniCachedPart *cached;
	MemoryContext context;
	MemoryContext caller;
	ListCell *lc;

	foreach (lc, entry->parts)
		if (((OmniCachedPart *) lfirst(lc))->id == part->id)
			return lfirst(lc);

	/* Start as a child of the caller's context, so that an error frees it. */
	context = AllocSetContextCreate(CurrentMemoryContext, "omnihist part", ALLOCSET_SMALL_SIZES);
	caller = MemoryContextSwitchTo(context);
	cached = palloc(sizeof(OmniCachedPart));
	*cached = (OmniCachedPart){.context = context, .references = 1, .id = part->id};
	if (part->kind == OMNI_RUN)
		cached->run = omni_run_load_listed(index, part);

	MemoryContextSwitchTo(CacheMemoryContext);
	entry->parts = lappend(entry->parts, cached);
	MemoryContextSetParent(context, CacheMemoryContext);
	MemoryContextSwitchTo(caller);
	return cached;
}

static void
drop_references(void *argument)
{
	OmniView *view = argument;

	while (view->nparts > 0)
		drop_reference(view->parts[--view->nparts].cached);
}

static int
compare_parts(const void *left, const void *right)
{
	const OmniPart *a = &((const OmniViewPart *) left)->part;
	const OmniPart *b = &((const OmniViewPart *) right)->part;

	if (a->kind != b->kind)
		return a->kind == OMNI_RUN ? -1 : 1;
	if (a->rows != b->rows)
		return a->rows > b->rows ? -1 : 1;
	return a->id < b->id ? -1 : 1;
}

/* Make the metapage's histograms those of its largest run, in a change to the list of parts. */
void
omni_copy_histograms(Relation index, OmniMetaChange *change)
{
	const OmniPart *largest = omni_meta_largest_run(change->meta);
	uint64 id = largest != NULL ? largest->id : 0;
	OmniObject section = {0};

	if (!omni_meta_lacks_histograms(index, change, id))
		return;
	if (largest != NULL)
		section = omni_run_load_listed(index, largest)->sections[OMNI_SECTION_HISTOGRAMS];
	omni_meta_set_histograms(index, change, id, section.data, section.size);
}

/* A copy of the histograms that a locked metapage has for a run.  Its data is NULL if none. */
static OmniObject
read_histograms(Relation index, Buffer buffer, uint64 run)
{
	OmniObject copy;

	copy.data = omni_meta_histograms(index, BufferGetPage(buffer), run, &copy.size);
	if (copy.data != NULL)
		copy.data = memcpy(palloc(copy.size), copy.data, copy.size);
	return copy;
}

/*
 * Open a view of the live parts, in the current context.  It pins the first page of each part
 * while the metapage is locked, so none can be retired first.  The pins keep the parts from
 * being freed, and so we can load their headers after unlocking, without holding up writers.
 * A standby keeps the lock, because replay ignores pins.  Nothing here accepts invalidations.
 */
OmniView *
omni_view_open(Relation index)
{
	OmniMeta meta;
	Buffer buffer = omni_meta_lock(index, BUFFER_LOCK_SHARE, &meta);
	CachedIndex *entry = find_index(RelationGetRelid(index), &meta);
	OmniView *view = palloc(offsetof(OmniView, parts) + meta.nparts * sizeof(OmniViewPart));
	const OmniPart *largest = omni_meta_largest_run(&meta);
	bool standby = RecoveryInProgress();
	OmniObject histograms = {0};
	int count = 0;

	view->shape = meta.shape;
	view->sketches = meta.sketches;
	view->nparts = 0;
	view->on_reset = (MemoryContextCallback){.func = drop_references, .arg = view};
	MemoryContextRegisterResetCallback(CurrentMemoryContext, &view->on_reset);

	for (uint32 i = 0; i < meta.nparts; i++)
		if (omni_part_is_live(&meta.parts[i]) && meta.parts[i].rows > 0)
			view->parts[count++] =
				(OmniViewPart){.part = meta.parts[i], .pin = ReadBuffer(index, meta.parts[i].head)};
	if (largest != NULL)
		histograms = read_histograms(index, buffer, largest->id);
	if (!standby)
		UnlockReleaseBuffer(buffer);

	for (; view->nparts < count; view->nparts++)
	{
		OmniViewPart *part = &view->parts[view->nparts];

		part->cached = find_part(index, entry, &part->part);
		part->cached->references++;
		part->run = part->cached->run;
		if (histograms.data != NULL && part->part.id == largest->id)
			part->histograms = histograms;
		else if (part->run != NULL)
			part->histograms = part->run->sections[OMNI_SECTION_HISTOGRAMS];
	}
	if (standby)
		UnlockReleaseBuffer(buffer);

	qsort(view->parts, view->nparts, sizeof(OmniViewPart), compare_parts);
	return view;
}

/*
 * A standby's reader has found a wrong stamp.  Reuse explains that only if one
 * of its parts has left the metapage; otherwise starting again would not help.
 */
void
omni_view_check_stale(Relation index, const OmniView *view)
{
	OmniMeta meta;

	omni_meta_read(index, &meta);
	for (int i = 0; i < view->nparts; i++)
		if (omni_meta_find(&meta, view->parts[i].part.id) == NULL)
			return;
	omni_corrupt(index, "A page does not belong to the part that refers to it.");
}

/* The view's own memory stays until its context is reset, and must not be freed. */
void
omni_view_close(OmniView *view)
{
	for (int i = 0; i < view->nparts; i++)
		ReleaseBuffer(view->parts[i].pin);
	drop_references(view);
}
