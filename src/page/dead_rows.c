/*
 * dead_rows.c
 *	  Marking the dead rows of a run, and taking them out of its directories.
 *
 * A dead row's TID is made invalid.  Filter codes that only dead rows have are
 * then cleared from the directory, and links with no live row below them are
 * marked, so that scans do not go there.  Scans read the directory without a
 * lock.  That is safe because each bit only ever goes from "may matter" to "does
 * not", and any mixture of old and new bytes is true.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "commands/vacuum.h"

#include "page/blocks.h"

/* A summary of the live rows below one child of a directory node. */
typedef struct Survivors
{
	bool any;
	OmniCodeSet codes[OMNI_MAX_FILTERS];
} Survivors;

/* Overwrite bytes of the directory that the reader has read, and so has checked. */
static void
overwrite(OmniReader *reader, uint64 offset, const char *bytes, uint32 size)
{
	for (uint32 done = 0, piece; done < size; done += piece)
	{
		uint32 within = (offset + done) % OMNI_PAGE_CAPACITY;
		Buffer buffer =
			ReadBuffer(reader->index, omni_run_block(reader->run, OMNI_DIRECTORY,
													 (offset + done) / OMNI_PAGE_CAPACITY));

		piece = Min(size - done, OMNI_PAGE_CAPACITY - within);
		LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
		if (memcmp(omni_page_data(BufferGetPage(buffer)) + within, bytes + done, piece) != 0)
		{
			GenericXLogState *record = GenericXLogStart(reader->index);
			Page page = GenericXLogRegisterBuffer(record, buffer, 0);

			memcpy(omni_page_data(page) + within, bytes + done, piece);
			omni_page_seal(page, omni_page_used(page));
			GenericXLogFinish(record);
		}
		UnlockReleaseBuffer(buffer);
	}
}

/* Summarize a block's live rows.  Returns false if none is dead, so that its entry can stay. */
static bool
find_survivors(OmniReader *reader, OmniLink link, uint64 first_row, Survivors *left)
{
	const OmniGeometry *geometry = &reader->run->header->geometry;
	ItemPointerData tids[OMNI_BLOCK_ROWS];
	int rows = (int) Min(link.rows, OMNI_BLOCK_ROWS);
	const OmniBlock *head;
	int live = 0;

	omni_read_tids(reader, first_row, rows, tids);
	for (int i = 0; i < rows; i++)
		live += ItemPointerIsValid(&tids[i]);
	if (live == rows)
		return false;

	left->any = live > 0;
	head = left->any && geometry->nfilters > 0 ? omni_block_read(reader, link) : NULL;
	for (int f = 0; head != NULL && f < geometry->nfilters; f++)
	{
		const uint8 *codes = (const uint8 *) head + omni_block_codes_offset(geometry, head, f);

		for (int i = 0; i < Min(rows, head->rows); i++)
			if (ItemPointerIsValid(&tids[i]))
				omni_codes_add(&left->codes[f], codes[i]);
	}
	return true;
}

/*
 * Take dead rows out of a node and all below it.  Children are changed before their parent, so
 * that after a crash the parent still covers them.
 */
static void
prune_node(OmniReader *reader, OmniLink link, uint64 first_row, Survivors *left)
{
	const OmniGeometry *geometry = &reader->run->header->geometry;
	OmniNode node;
	char *bytes;

	omni_delay_point();
	omni_node_read(reader, link, &node);
	bytes = memcpy(palloc(link.size), (const OmniNodeHeader *) node.links - 1, link.size);
	omni_node_map(geometry, bytes, &node);

	for (int i = 0; i < node.count; first_row += node.links[i++].rows)
	{
		OmniLink *child = unconstify(OmniLink *, &node.links[i]);
		Survivors below = {0};
		bool changed = true;

		if (omni_link_is_dead(*child))
			continue;
		if (node.level > 0)
			prune_node(reader, *child, first_row, &below);
		else
			changed = find_survivors(reader, *child, first_row, &below);

		if (changed && !below.any)
			omni_link_mark_dead(child);
		left->any |= !omni_link_is_dead(*child);
		for (int f = 0; f < geometry->nfilters; f++)
		{
			OmniCodeSet *codes = unconstify(OmniCodeSet *, &node.codes[f * node.count + i]);

			if (changed)
				*codes = below.codes[f];
			for (int j = 0; j < OMNI_CODE_SET_BYTES; j++)
				left->codes[f].bits[j] |= codes->bits[j];
		}
	}
	overwrite(reader, link.offset, bytes, link.size);
	pfree(bytes);
}

static void
prune_directories(OmniReader *reader)
{
	const OmniLink *roots = reader->run->header->roots;
	uint64 first_row = 0;

	for (int placement = 0; placement < OMNI_PLACEMENTS; first_row += roots[placement++].rows)
	{
		Survivors left = {0};

		if (roots[placement].rows > 0)
			prune_node(reader, roots[placement], first_row, &left);
	}
}

/* As omni_tail_vacuum(), for the reader's run, which the caller has claimed. */
uint64
omni_run_vacuum(OmniReader *reader, IndexBulkDeleteCallback is_dead, void *state, uint64 *removed)
{

	uint64 dead = 0;

	for (uint64 row = 0; row < reader->run->rows; row += OMNI_TIDS_PER_PAGE)
	{
		ItemPointerData tids[OMNI_TIDS_PER_PAGE];
		uint32 offsets[OMNI_TIDS_PER_PAGE];
		int n = Min(reader->run->rows - row, OMNI_TIDS_PER_PAGE);
		int found = 0;

		omni_delay_point();
		omni_read_tids(reader, row, n, tids);
		for (int i = 0; i < n; i++)
		{
			if (!ItemPointerIsValid(&tids[i]))
				dead++;
			else if (is_dead(&tids[i], state))
				offsets[found++] = i * sizeof(ItemPointerData);
		}
		if (found > 0)
			omni_page_kill_tids(reader->index,
								BufferGetBlockNumber(reader->windows[OMNI_TIDS].buffer), offsets,
								found);
		dead += found;
		*removed += found;
	}

	/* Do this even if no row is newly dead, as an earlier VACUUM may have been cancelled here. */
	if (dead > 0)
		prune_directories(reader);
	return dead;
}
