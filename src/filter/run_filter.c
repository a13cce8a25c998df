/*
 * run_filter.c
 *	  A filter in terms of one run's attribute histograms.
 *
 * The histograms can be read two ways.  By Omni-bucket, they are the codes of its
 * rows, and the sets of codes in the directory: that suits frequent values.  By
 * term, they are posting lists: that stays sharp however many values there are,
 * and their counts bound the rows that can pass before any is read.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "filter/matches.h"
#include "filter/run_filter.h"
#include "relation/dictionary.h"
#include "relation/histograms.h"

/* A list is not read if it has this many times the rows that can pass the whole filter. */
#define MAX_EXCESS 64

/* Nor, unless rows are to be listed, if it has more than one row in so many and codes can serve. */
#define CODES_SHARE 256

/* One for each condition of the filter. */
struct OmniRunFilter
{
	OmniReader *reader;
	OmniConditionKind kind;
	uint64 bound;
	double share;
	OmniRunFilter *children;
	int nchildren;

	/* For a test on a column. */
	int filter;
	OmniCodeSet possible; /* a row with such a code may pass */
	OmniCodeSet certain;  /* and with such a one it does */
	bool exact;			  /* are the two the same? */
	bool by_codes;		  /* could its codes serve instead of lists? */
	bool counted;		  /* have the next two been found? */
	bool loaded;		  /* and read? */
	OmniMatches matches;
	OmniMatches unlisted; /* rows of which the lists do not know all */
};

static inline bool
is_test(const OmniRunFilter *node)
{
	return node->kind != OMNI_AND && node->kind != OMNI_OR;
}

/* Add the codes from "first" to "last". */
static void
add_codes(OmniCodeSet *set, int first, int last)
{
	for (int code = first; code <= last;)
	{
		if (code % 8 == 0 && last - code >= 7)
		{
			set->bits[code / 8] = 0xFF;
			code += 8;
		}
		else
			omni_codes_add(set, code++);
	}
}

/* Only a gap between boundaries that holds a bound can have rows on both sides of it. */
static void
add_range(OmniRunFilter *node, const OmniRange *range, const OmniDictionary *dictionary,
		  const OmniColumn *column)
{
	const OmniBound *bounds[] = {&range->low, &range->high};
	int possible[] = {0, OMNI_CODE_NULL - 1};
	int certain[] = {0, OMNI_CODE_NULL - 1};

	for (int end = 0; end < 2; end++)
	{
		int inward = end == 0 ? 1 : -1;
		int code;

		if (bounds[end]->order.compare == NULL)
			continue;
		code = omni_dictionary_code(dictionary, column, bounds[end]->order.compare,
									bounds[end]->value);
		certain[end] = code % 2 == 1 && bounds[end]->inclusive ? code : code + inward;
		possible[end] = code % 2 == 1 ? certain[end] : code;
	}
	add_codes(&node->possible, possible[0], possible[1]);
	add_codes(&node->certain, certain[0], certain[1]);
}

static void
choose_codes(OmniRunFilter *node, const OmniCondition *condition)
{
	const OmniDictionary *dictionary =
		omni_dictionary_of(node->reader->run->sections[OMNI_SECTION_DICTIONARIES], node->filter);

	if (condition->kind == OMNI_IS_NULL)
		omni_codes_add(&node->possible, OMNI_CODE_NULL);
	else if (condition->kind == OMNI_IS_NOT_NULL || condition->column->kind != OMNI_SCALAR)
		add_codes(&node->possible, 0, OMNI_CODE_NULL - 1);
	else
		for (int i = 0; i < condition->nranges; i++)
		{
			CHECK_FOR_INTERRUPTS();
			add_range(node, &condition->ranges[i], dictionary, condition->column);
		}
	if (condition->kind == OMNI_IS_NULL || condition->kind == OMNI_IS_NOT_NULL)
		node->certain = node->possible;
	node->exact = memcmp(&node->possible, &node->certain, sizeof(OmniCodeSet)) == 0;
}

/* Many rows of a scalar column are found by their codes; other columns have nothing but lists. */
static void
count_terms(OmniRunFilter *node, const OmniCondition *condition, const OmniPostings *postings)
{
	uint64 rows = node->reader->run->rows;

	if (postings == NULL || (condition->kind != OMNI_HAS && condition->kind != OMNI_LACKS) ||
		omni_codes_overlap(&node->possible, &postings->frequent))
		return;
	node->by_codes = condition->column->kind == OMNI_SCALAR;
	node->counted = omni_matches_find(&node->matches, node->reader, condition, postings,
									  node->by_codes ? omni_few_rows(rows) : PG_UINT64_MAX);
	if (!node->counted)
		return;
	omni_matches_add(&node->unlisted, postings->unlisted);
	node->share = Min((double) node->matches.count / (double) rows, 1);
	if (condition->kind == OMNI_LACKS)
		node->share = 1 - node->share;
	else
		node->bound = Min(node->matches.count + node->unlisted.count, rows);
}

static void
begin_node(OmniRunFilter *node, const OmniIndex *index, const OmniCondition *condition,
		   OmniReader *reader, OmniObject histograms)
{
	bool all = condition->kind == OMNI_AND;

	check_stack_depth();
	*node = (OmniRunFilter){
		.reader = reader, .kind = condition->kind, .bound = reader->run->rows, .share = -1};
	if (is_test(node))
	{
		node->filter = (int) (condition->column - index->filters);
		choose_codes(node, condition);
		count_terms(node, condition, omni_postings_of(histograms, node->filter));
		return;
	}

	node->bound = all ? node->bound : 0;
	node->share = all;
	node->children = palloc(list_length(condition->children) * sizeof(OmniRunFilter));
	for (int i = 0; i < list_length(condition->children) && !(all && node->bound == 0); i++)
	{
		OmniRunFilter *child = &node->children[node->nchildren];

		begin_node(child, index, list_nth(condition->children, i), reader, histograms);
		node->bound = Min(all ? node->bound : node->bound + child->bound,
						  all ? child->bound : reader->run->rows);
		if (node->share < 0 || child->share < 0)
			node->share = -1;
		else
			node->share = all ? node->share * child->share
							  : node->share + child->share - node->share * child->share;

		/* An alternative that no row has costs nothing from here on. */
		node->nchildren += all || child->bound > 0;
	}
	if (node->bound == 0)
		node->share = 0;

	/* Most alternatives of a jsonb test are for rows that the run does not have. */
	if (node->nchildren == 1)
		*node = node->children[0];
}

OmniRunFilter *
omni_run_filter_begin(const OmniFilter *filter, OmniReader *reader, OmniObject histograms)
{
	OmniRunFilter *root;

	if (omni_filter_is_empty(filter))
		return NULL;
	root = palloc(sizeof(OmniRunFilter));
	begin_node(root, filter->index, filter->condition, reader, histograms);
	return root;
}

uint64
omni_run_filter_bound(const OmniRunFilter *filter)
{
	return filter->bound;
}

double
omni_run_filter_share(const OmniRunFilter *filter)
{
	return filter->share;
}

/* A test whose lists are not read falls back on its codes, and then on each row's attributes. */
static uint64
load_node(OmniRunFilter *node, bool to_list, uint64 worth, uint64 room)
{
	uint64 total = 0;

	for (int i = 0; i < node->nchildren; i++)
		total += load_node(&node->children[i], to_list, worth, room - total);
	if (!node->counted ||
		(node->by_codes && !to_list && node->bound > node->reader->run->rows / CODES_SHARE))
		return total;
	node->loaded =
		omni_matches_load(&node->matches, node->reader, Min(worth, room)) &&
		omni_matches_load(&node->unlisted, node->reader, Min(worth, room - node->matches.nrows));
	return node->matches.nrows + node->unlisted.nrows;
}

uint64
omni_run_filter_load(OmniRunFilter *filter, bool to_list)
{
	return load_node(filter, to_list, MAX_EXCESS * filter->bound,
					 Min((uint64) work_mem * 1024, MaxAllocSize) / sizeof(uint64));
}

/* Is it enough to look a row up in the lists that have been read? */
static bool
lists_decide(const OmniRunFilter *node)
{
	for (int i = 0; i < node->nchildren; i++)
		if (!lists_decide(&node->children[i]))
			return false;

	/* A NULL is in no list, but does not pass. */
	return !is_test(node) || (node->loaded && node->kind == OMNI_HAS && node->unlisted.count == 0);
}

/* For a node for which they do. */
static bool
lists_have(const OmniRunFilter *node, uint64 row)
{
	for (int i = 0; i < node->nchildren; i++)
		if (lists_have(&node->children[i], row) == (node->kind == OMNI_OR))
			return node->kind == OMNI_OR;
	return is_test(node) ? omni_matches_overlap(&node->matches, node->reader, row, 1)
						 : node->kind == OMNI_AND;
}

static void
append_rows(OmniRowList *list, const OmniMatches *matches)
{
	memcpy(list->numbers + list->count, matches->rows, matches->nrows * sizeof(uint64));
	list->count += matches->nrows;
}

/* Append a node's rows, of which there are at most its bound.  An AND takes those of its rarest
 * part. */
static bool
list_rows(const OmniRunFilter *node, OmniRowList *list)
{
	const OmniRunFilter *rarest = node->children;
	uint64 first = list->count;

	if (is_test(node))
	{
		if (!node->loaded || node->kind != OMNI_HAS ||
			node->matches.nlists + node->unlisted.nlists > 0)
			return false;
		append_rows(list, &node->matches);
		append_rows(list, &node->unlisted);
		list->exact &= node->unlisted.count == 0;
		return true;
	}
	for (int i = 0; i < node->nchildren; i++)
	{
		if (node->kind == OMNI_OR && !list_rows(&node->children[i], list))
			return false;
		if (node->children[i].bound < rarest->bound)
			rarest = &node->children[i];
	}
	if (node->kind == OMNI_OR || !list_rows(rarest, list))
		return node->kind == OMNI_OR;

	for (const OmniRunFilter *other = node->children; other < node->children + node->nchildren;
		 other++)
	{
		uint64 end = list->count;

		if (other == rarest)
			continue;
		list->exact &= lists_decide(other);
		if (!lists_decide(other))
			continue;
		list->count = first;
		for (uint64 i = first; i < end; i++)
			if (lists_have(other, list->numbers[i]))
				list->numbers[list->count++] = list->numbers[i];
	}
	return true;
}

bool
omni_run_filter_list(const OmniRunFilter *filter, OmniRowList *list)
{
	OmniRowList rows = {.exact = true};

	/* A bound that has been cut to the run's rows says nothing of how many the lists have. */
	if (filter->bound >= filter->reader->run->rows ||
		filter->bound > (uint64) work_mem * 1024 / sizeof(uint64))
		return false;
	rows.numbers = palloc_extended(filter->bound * sizeof(uint64), MCXT_ALLOC_HUGE);
	if (!list_rows(filter, &rows))
		return false;
	rows.count = omni_sort_rows(rows.numbers, rows.count, filter->reader->run->rows);
	*list = rows;
	return true;
}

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
	if (!is_test(test))
		return passing;

	for (int i = 0; i < node->count; first_row += node->links[i++].rows)
	{
		uint64 rows = node->links[i].rows;

		if (!((children >> i) & 1) ||
			!omni_codes_overlap(&node->codes[test->filter * node->count + i], &test->possible))
			continue;
		if (!test->loaded || test->kind == OMNI_LACKS ||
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

/* The three functions below clear bits in both masks, as an AND does. */
static void
test_codes(const OmniRunFilter *test, const OmniBlock *head, OmniRowMask *possible,
		   OmniRowMask *certain)
{
	const uint8 *codes =
		(const uint8 *) head +
		omni_block_codes_offset(&test->reader->run->header->geometry, head, test->filter);

	omni_kernel->match_codes(codes, omni_block_tiles(head), test->possible.bits, possible->tiles);
	if (!test->exact && !test->loaded)
		omni_kernel->match_codes(codes, omni_block_tiles(head), test->certain.bits, certain->tiles);
}

static void
test_lists(const OmniRunFilter *test, const OmniBlock *head, OmniRowMask *possible,
		   OmniRowMask *certain)
{
	OmniRowMask having;
	OmniRowMask unknown;

	omni_matches_in_block(&test->matches, test->reader, head, &having);
	omni_matches_in_block(&test->unlisted, test->reader, head, &unknown);
	for (int t = 0; t < OMNI_BLOCK_TILES; t++)
	{
		possible->tiles[t] &=
			test->kind == OMNI_HAS ? having.tiles[t] | unknown.tiles[t] : ~having.tiles[t];
		certain->tiles[t] &= test->kind == OMNI_HAS ? having.tiles[t] | ~unknown.tiles[t] : 0xFFFF;
	}
}

/* A bit of "certain" means something only where "possible" has it too. */
static void
filter_rows(const OmniRunFilter *test, const OmniBlock *head, OmniRowMask *possible,
			OmniRowMask *certain)
{
	OmniRowMask any_possible;
	OmniRowMask any_certain;

	if (test->loaded)
		test_lists(test, head, possible, certain);
	if (is_test(test) && !(test->loaded && test->kind == OMNI_HAS))
		test_codes(test, head, possible, certain);
	for (int i = 0; test->kind == OMNI_AND && i < test->nchildren; i++)
		filter_rows(&test->children[i], head, possible, certain);
	if (test->kind != OMNI_OR)
		return;

	any_possible = any_certain = (OmniRowMask){0};
	for (int i = 0; i < test->nchildren; i++)
	{
		OmniRowMask one_possible = *possible;
		OmniRowMask one_certain = *certain;

		filter_rows(&test->children[i], head, &one_possible, &one_certain);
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
	filter_rows(filter, head, alive, certain);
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
	for (uint32 i = 0; is_test(filter) && i < bucket->ncounts; i++)
		if (counts[i].filter == filter->filter &&
			omni_codes_have(&filter->certain, counts[i].code % OMNI_CODES))
			rows += counts[i].rows;
	return rows;
}
