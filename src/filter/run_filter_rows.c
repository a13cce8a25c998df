/*
 * run_filter_rows.c
 *	  Applying a run's filter to the nodes of its directory, to its blocks and to its Omni-buckets.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "filter/run_filter_node.h"

/* Of some children of a directory node, those below which a row may pass. */
static uint32
filter_children(const OmniRunFilter *test, const OmniNode *node, uint64 first_row, uint32 children)
{
	uint32 passing = test->kind == OMNI_AND ? children : 0;

	for (int i = 0; i < test->nchildren; i++)
	{
		if (test->kind == OMNI_AND)
			passing = filter_children(&test->children[i], node, first_row, passing);
		else
			passing |= filter_children(&test->children[i], node, first_row, children & ~passing);
	}
	if (!omni_is_test(test))
		return passing;

	for (int i = 0; i < node->count; first_row += node->links[i++].rows)
	{
		uint64 rows = node->links[i].rows;

		if (!((children >> i) & 1) ||
			!omni_codes_overlap(&node->codes[test->column * node->count + i], &test->possible))
			continue;
		if (!test->loaded || test->kind == OMNI_LACKS ||
			omni_codes_overlap(&node->codes[test->column * node->count + i], &test->frequent) ||
			omni_matches_overlap(&test->matches, test->reader, first_row, rows) ||
			omni_matches_overlap(&test->unlisted, test->reader, first_row, rows))
			passing |= 1U << i;
	}
	return passing;
}

uint32
omni_run_filter_children(const OmniRunFilter *filter, const OmniNode *node, uint64 first_row)
{
	return filter_children(filter, node, first_row, PG_UINT32_MAX);
}

/* Consecutive rows, as many as a mask holds at most. */
typedef struct Window
{
	uint64 first_row;
	int rows;
	const OmniBlock *head; /* their block, which has their codes, or NULL to go by lists alone */
} Window;

/* Clear the rows of a block whose codes are not in a set. */
static void
match_codes(const OmniRunFilter *test, const OmniBlock *head, const OmniCodeSet *set,
			OmniRowMask *mask)
{
	const uint8 *codes =
		(const uint8 *) head +
		omni_block_codes_offset(&test->reader->run->header->geometry, head, test->column);

	omni_kernel->match_codes(codes, omni_block_tiles(head), set->bits, mask->tiles);
}

/*
 * The three functions below clear bits in both masks, as an AND does.  A bit of "certain"
 * means something only where "possible" has it too.
 */
static void
test_codes(const OmniRunFilter *test, const Window *window, OmniRowMask *possible,
		   OmniRowMask *certain)
{
	if (window->head == NULL)
	{
		memset(certain, 0, sizeof(OmniRowMask));
		return;
	}
	match_codes(test, window->head, &test->possible, possible);
	if (test->doubtful > 0 && !test->loaded)
		match_codes(test, window->head, &test->certain, certain);
}

static void
test_lists(const OmniRunFilter *test, const Window *window, OmniRowMask *possible,
		   OmniRowMask *certain)
{
	OmniRowMask having = {0};
	OmniRowMask unknown = {0};

	if (test->has_frequent && window->head == NULL)
		memset(&unknown, 0xFF, sizeof(unknown));
	else if (test->has_frequent)
	{
		having = *possible;
		match_codes(test, window->head, &test->frequent, &having);
	}
	omni_matches_mask(&test->matches, test->reader, window->first_row, window->rows, &having);
	omni_matches_mask(&test->unlisted, test->reader, window->first_row, window->rows, &unknown);

	if (test->kind == OMNI_HAS)
		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
		{
			possible->tiles[t] &= having.tiles[t] | unknown.tiles[t];
			certain->tiles[t] &= having.tiles[t];
		}
	else
		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
		{
			possible->tiles[t] &= ~having.tiles[t];
			certain->tiles[t] &= ~unknown.tiles[t];
		}
}

static void
filter_rows(const OmniRunFilter *test, const Window *window, OmniRowMask *possible,
			OmniRowMask *certain)
{
	OmniRowMask any_possible;
	OmniRowMask any_certain;

	check_stack_depth();

	/* A NULL is in no list, so OMNI_LACKS needs the codes as well. */
	if (test->loaded)
		test_lists(test, window, possible, certain);
	if (omni_is_test(test) && !(test->loaded && test->kind == OMNI_HAS))
		test_codes(test, window, possible, certain);
	for (int i = 0; test->kind == OMNI_AND && i < test->nchildren; i++)
		filter_rows(&test->children[i], window, possible, certain);
	if (test->kind != OMNI_OR)
		return;

	any_possible = any_certain = (OmniRowMask){0};
	for (int i = 0; i < test->nchildren; i++)
	{
		OmniRowMask one_possible = *possible;
		OmniRowMask one_certain = *certain;

		filter_rows(&test->children[i], window, &one_possible, &one_certain);
		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
		{
			any_possible.tiles[t] |= one_possible.tiles[t];
			any_certain.tiles[t] |= one_possible.tiles[t] & one_certain.tiles[t];
		}
	}
	*possible = any_possible;
	*certain = any_certain;
}

void
omni_run_filter_rows(const OmniRunFilter *filter, const OmniBlock *head, OmniRowMask *alive,
					 OmniRowMask *certain)
{
	memset(certain, 0xFF, sizeof(OmniRowMask));
	filter_rows(filter, &(Window){head->first_row, head->rows, head}, alive, certain);
}

/* The first row from "row" on that may pass, as far as the loaded posting lists tell. */
static uint64
skip_rows(const OmniRunFilter *node, uint64 row)
{
	uint64 next = node->kind == OMNI_OR ? PG_UINT64_MAX : row;

	if (node->loaded && node->kind == OMNI_HAS && !node->has_frequent)
	{
		uint64 listed = omni_matches_skip(&node->matches, row);
		uint64 unlisted = omni_matches_skip(&node->unlisted, row);

		return Min(listed, unlisted);
	}
	for (int i = 0; i < node->nchildren; i++)
	{
		uint64 own = skip_rows(&node->children[i], row);

		next = node->kind == OMNI_OR ? Min(next, own) : Max(next, own);
	}
	return next;
}

bool
omni_run_filter_list(const OmniRunFilter *filter, uint64 most, OmniRowList *list)
{
	uint64 run_rows = filter->reader->run->rows;
	OmniRowList rows = {.exact = true};
	Window window = {0};

	most = Min(Min(most, filter->bound), get_hash_memory_limit() / sizeof(uint64));
	rows.numbers = palloc_extended((most + OMNI_BLOCK_ROWS) * sizeof(uint64), MCXT_ALLOC_HUGE);

	/* A lone test whose lists say all needs no masks, which would add an eighth to its search. */
	if (filter->loaded && filter->kind == OMNI_HAS && !filter->has_frequent &&
		filter->unlisted.count == 0 && filter->matches.count <= most &&
		omni_matches_list(&filter->matches, run_rows, rows.numbers, &rows.count))
		window.first_row = run_rows;
	while (rows.count <= most &&
		   (window.first_row = skip_rows(filter, window.first_row + window.rows)) < run_rows)
	{
		OmniRowMask possible;
		OmniRowMask certain;

		CHECK_FOR_INTERRUPTS();
		window.rows = (int) Min(run_rows - window.first_row, OMNI_BLOCK_ROWS);
		omni_mask_fill(&possible, window.rows);
		certain = possible;
		filter_rows(filter, &window, &possible, &certain);
		for (int t = 0; t < OMNI_BLOCK_TILES; t++)
			for (uint32 bits = possible.tiles[t]; bits != 0; bits &= bits - 1)
			{
				rows.numbers[rows.count++] =
					window.first_row + (uint64) t * OMNI_TILE_ROWS + pg_rightmost_one_pos32(bits);
				rows.exact &= (bits & ~certain.tiles[t]) == 0;
			}
	}
	if (rows.count > most)
	{
		pfree(rows.numbers);
		return false;
	}
	*list = rows;
	return true;
}

uint64
omni_run_filter_certain_rows(const OmniRunFilter *filter, const OmniBucket *bucket)
{
	const OmniCount *counts = omni_bucket_counts(&filter->reader->run->header->geometry, bucket);
	uint64 rows = filter->kind == OMNI_AND ? bucket->rows : 0;

	/* At worst, the rows that fail the parts of an AND are all different. */
	for (int i = 0; i < filter->nchildren; i++)
	{
		uint64 passing = omni_run_filter_certain_rows(&filter->children[i], bucket);

		rows =
			filter->kind == OMNI_OR ? Max(rows, passing) : rows - Min(rows, bucket->rows - passing);
	}
	for (uint32 i = 0; omni_is_test(filter) && i < bucket->ncounts; i++)
		if (counts[i].filter == filter->column &&
			omni_codes_have(&filter->certain, counts[i].code % OMNI_CODES))
			rows += counts[i].rows;
	return rows;
}
