/*
 * pruned.c
 *	  The rows of a merge that the table has already pruned.
 *
 * A merge may leave these out without waiting for VACUUM.  It is not enough that
 * a row is dead to everybody here: a standby's snapshot may still see it, and our
 * WAL records cancel no query.  So we ask for a dead line pointer.  The record
 * that made it so precedes ours, and has settled any conflict.
 *
 * Our claims keep VACUUM from finishing with these TIDs, so none is reused
 * meanwhile, and none lies beyond the end of the table.  Rows that we come to while
 * the table is locked are left for VACUUM.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"

#include "interrupts.h"
#include "page/reader.h"
#include "page/tail.h"
#include "write/pruned.h"
#include "write/yield.h"

/* We try TRIAL_ROWS evenly spaced rows first, and go on only if this share of them is pruned. */
#define TRIAL_ROWS 64
#define MIN_PRUNED_SHARE 0.1

typedef struct Candidates
{
	Relation index;
	OmniPruned rows;
	size_t capacity;
} Candidates;

static int
compare_tids(const void *left, const void *right)
{
	return ItemPointerCompare(unconstify(void *, left), unconstify(void *, right));
}

/* Add those of some rows that are not on all-visible pages, as far as there is room. */
static void
consider(Candidates *candidates, const ItemPointerData *tids, int n)
{
	Relation table = omni_borrow_table(candidates->index);
	Buffer map = InvalidBuffer;

	if (table == NULL)
		return;
	for (int i = 0; i < n && candidates->rows.count < candidates->capacity; i++)
		if (ItemPointerIsValid(&tids[i]) &&
			!VM_ALL_VISIBLE(table, ItemPointerGetBlockNumber(&tids[i]), &map))
			candidates->rows.tids[candidates->rows.count++] = tids[i];
	if (BufferIsValid(map))
		ReleaseBuffer(map);
	omni_return_table(table);
}

static void
consider_tail(Candidates *candidates, const OmniPart *part)
{
	OmniTailReader reader;
	const OmniRow *row;

	omni_tail_open(&reader, candidates->index, part);
	while ((row = omni_tail_next(&reader)) != NULL)
		consider(candidates, &row->tid, 1);
	omni_tail_close(&reader);
}

static void
consider_run(Candidates *candidates, const OmniPart *part)
{
	OmniReader reader;

	omni_reader_open(&reader, candidates->index);
	omni_reader_switch(&reader, omni_run_load(candidates->index, part));
	for (uint64 row = 0; row < part->rows; row += OMNI_TIDS_PER_PAGE)
	{
		ItemPointerData tids[OMNI_TIDS_PER_PAGE];
		int n = Min(part->rows - row, OMNI_TIDS_PER_PAGE);

		omni_check_interrupts();
		omni_read_tids(&reader, row, n, tids);
		consider(candidates, tids, n);
	}
	omni_reader_close(&reader);
}

/* Prune one page of the table as a scan would, and copy its rows with dead line pointers. */
static size_t
copy_pruned(const OmniMerge *merge, const ItemPointerData *tids, size_t n, ItemPointerData *out)
{
	Relation table = omni_borrow_table(merge->relation);
	size_t copied = 0;
	Buffer buffer;
	Page page;

	if (table == NULL)
		return 0;
	buffer = ReadBufferExtended(table, MAIN_FORKNUM, ItemPointerGetBlockNumber(tids), RBM_NORMAL,
								merge->strategy);
	page = BufferGetPage(buffer);
	heap_page_prune_opt(table, buffer);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	for (size_t i = 0; i < n; i++)
	{
		OffsetNumber offset = ItemPointerGetOffsetNumber(&tids[i]);

		if (offset <= PageGetMaxOffsetNumber(page) && ItemIdIsDead(PageGetItemId(page, offset)))
			out[copied++] = tids[i];
	}
	UnlockReleaseBuffer(buffer);
	omni_return_table(table);
	return copied;
}

/* Sort the rows, and keep the pruned ones.  Each page is read once. */
static void
keep_pruned(const OmniMerge *merge, OmniPruned *rows)
{
	ItemPointerData *tids = rows->tids;
	size_t kept = 0;

	qsort(tids, rows->count, sizeof(ItemPointerData), compare_tids);
	for (size_t first = 0, end = 0; first < rows->count; first = end)
	{
		BlockNumber block = ItemPointerGetBlockNumber(&tids[first]);

		while (end < rows->count && ItemPointerGetBlockNumber(&tids[end]) == block)
			end++;
		kept += copy_pruned(merge, tids + first, end - first, tids + kept);
		omni_check_interrupts();
	}
	rows->count = kept;
}

static bool
has_many_pruned(const OmniMerge *merge, const Candidates *candidates)
{
	ItemPointerData tids[TRIAL_ROWS];
	size_t tried = Min(candidates->rows.count, TRIAL_ROWS);
	OmniPruned trial = {tids, tried};

	for (size_t i = 0; i < tried; i++)
		tids[i] = candidates->rows.tids[i * candidates->rows.count / tried];
	keep_pruned(merge, &trial);
	return (double) trial.count > MIN_PRUNED_SHARE * (double) tried;
}

static bool
is_on_heap(Relation index)
{
	Relation table = omni_borrow_table(index);
	bool is_heap;

	if (table == NULL)
		return false;
	is_heap = table->rd_tableam == GetHeapamTableAmRoutine();
	omni_return_table(table);
	return is_heap;
}

/*
 * Some or all of the inputs' pruned rows, in at most "memory" kilobytes of the current context.
 * Only a worker looks for them: an insert has no time, and VACUUM has just marked them.
 */
OmniPruned
omni_find_pruned(const OmniMerge *merge, int memory)
{
	Candidates candidates = {.index = merge->relation};

	if (merge->by != OMNI_BY_WORKER || !is_on_heap(merge->relation))
		return (OmniPruned){0};

	for (int i = 0; i < merge->nparts; i++)
		candidates.capacity += merge->parts[i].rows;
	candidates.capacity = Min(candidates.capacity,
							  Min((size_t) memory * 1024, MaxAllocSize) / sizeof(ItemPointerData));
	candidates.rows.tids = palloc(candidates.capacity * sizeof(ItemPointerData));
	for (const OmniPart *part = merge->parts; part < merge->parts + merge->nparts; part++)
		if (part->kind == OMNI_TAIL)
			consider_tail(&candidates, part);
		else
			consider_run(&candidates, part);

	if (has_many_pruned(merge, &candidates))
		keep_pruned(merge, &candidates.rows);
	else
		candidates.rows.count = 0;
	return candidates.rows;
}

bool
omni_is_pruned(const OmniPruned *pruned, ItemPointerData tid)
{
	return pruned->count > 0 &&
		   bsearch(&tid, pruned->tids, pruned->count, sizeof(tid), compare_tids) != NULL;
}
