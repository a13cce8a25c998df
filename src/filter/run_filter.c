/*
 * run_filter.c
 *	  A filter in terms of one run's attribute histograms.
 *
 * The histograms can be read two ways.  By Omni-bucket, they are the codes of its
 * rows, and the sets of codes in the directory: that suits frequent values.  By
 * term, they are posting lists: that stays sharp however many values there are,
 * and their counts bound the rows that can pass before any is read.
 *
 * This file finds a filter's codes and lists in a run, and run_filter_rows.c applies them.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "cost/times.h"
#include "filter/run_filter_node.h"
#include "relation/dictionary.h"
#include "relation/histograms.h"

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

/*
 * Add the codes for a range of values.  An odd code stands for one boundary value of the
 * dictionary, and an even code for the gap between two.  So a code leaves its rows in doubt only
 * if it is a gap in which an end of the range lies.
 */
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
		code = omni_dictionary_code(dictionary, column, &bounds[end]->order, bounds[end]->value);
		certain[end] = code % 2 == 1 && bounds[end]->inclusive ? code : code + inward;
		possible[end] = code % 2 == 1 ? certain[end] : code;
	}
	add_codes(&node->possible, possible[0], possible[1]);
	add_codes(&node->certain, certain[0], certain[1]);
}

/* Of the values in one gap between boundaries, only the first is looked up. */
static void
add_values(OmniRunFilter *node, const OmniTermSet *set, const OmniDictionary *dictionary,
		   const OmniColumn *column)
{
	for (int i = 0; i < set->count;)
	{
		int code = omni_dictionary_code(dictionary, column, &set->order, set->values[i++]);

		omni_codes_add(&node->possible, code);
		if (code % 2 == 1)
			omni_codes_add(&node->certain, code);
		else if (code / 2 < (int) dictionary->count)
			i = omni_set_seek(set, i, omni_dictionary_boundary(dictionary, column, code / 2));
		else
			break;
	}
}

/* Set the codes of the rows that may have, and that do have, a term of the condition's set. */
static void
choose_codes(OmniRunFilter *node, const OmniCondition *condition)
{
	const OmniRun *run = node->reader->run;
	const OmniDictionary *dictionary =
		omni_dictionary_of(run->sections[OMNI_SECTION_DICTIONARIES], node->column);
	const OmniTermSet *set = &condition->set;
	uint64 gaps;

	if (!omni_is_scalar(condition->column))
		add_codes(&node->possible, 0, OMNI_CODE_NULL - 1);
	else if (set->ranges == NULL)
		add_values(node, set, dictionary, condition->column);
	else
		for (int i = 0; i < set->count; i++)
			add_range(node, &set->ranges[i], dictionary, condition->column);

	gaps = pg_popcount((const char *) node->possible.bits, sizeof(OmniCodeSet)) -
		   pg_popcount((const char *) node->certain.bits, sizeof(OmniCodeSet));
	node->doubtful = (double) run->rows * Min((double) gaps / (dictionary->count + 1), 1);
}

/* Turn the codes of OMNI_HAS into those of OMNI_LACKS.  A NULL passes neither. */
static void
negate_codes(OmniRunFilter *node)
{
	OmniCodeSet values = {0};

	add_codes(&values, 0, OMNI_CODE_NULL - 1);
	for (int i = 0; i < OMNI_CODE_SET_BYTES; i++)
	{
		uint8 possible = node->possible.bits[i];

		node->possible.bits[i] = values.bits[i] & ~node->certain.bits[i];
		node->certain.bits[i] = values.bits[i] & ~possible;
	}
}

/*
 * Find and count a test's posting lists.  That is skipped if the column has none, or if the test
 * takes in a frequent value and its codes leave no row in doubt.
 */
static void
count_terms(OmniRunFilter *node, const OmniCondition *condition, const OmniPostings *postings)
{
	/* Only odd codes are frequent, unless the column has no lists at all. */
	if (postings == NULL || omni_codes_have(&postings->frequent, 0))
		return;
	for (int i = 0; i < OMNI_CODE_SET_BYTES; i++)
		node->frequent.bits[i] = node->certain.bits[i] & postings->frequent.bits[i];
	node->has_frequent = omni_codes_overlap(&node->certain, &postings->frequent);
	if (node->has_frequent && node->doubtful == 0)
		return;

	node->counted = true;

	/* In a run without aliases, a row is listed under each term that has the same one. */
	node->exclusive = condition->set.exclusive &&
					  (condition->set.aliases == NULL || omni_run_has_aliases(node->reader->run));
	omni_matches_find(&node->matches, node->reader, condition, postings);
	omni_matches_add(&node->unlisted, node->reader, postings->unlisted);
}

/* Set the bound and the share from the counts of a test, or from those of the children. */
static void
summarize(OmniRunFilter *node)
{
	uint64 rows = node->reader->run->rows;
	bool all = node->kind == OMNI_AND;

	node->bound = node->kind == OMNI_OR ? 0 : rows;
	node->share = omni_is_test(node) ? -1 : all;
	if (node->counted && !node->has_frequent)
	{
		node->share =
			Min(((double) node->matches.count - node->matches.surplus) / (double) rows, 1);
		if (node->kind == OMNI_LACKS)
			node->share = 1 - node->share;
		if (node->kind == OMNI_HAS)
			node->bound = Min(node->matches.count + node->unlisted.count, rows);
		else if (node->exclusive)
			node->bound = rows - Min(node->matches.count, rows);
	}

	for (int i = 0; i < node->nchildren; i++)
	{
		const OmniRunFilter *child = &node->children[i];

		node->bound = all ? Min(node->bound, child->bound) : Min(node->bound + child->bound, rows);
		if (node->share < 0 || child->share < 0)
			node->share = -1;
		else
			node->share = all ? node->share * child->share
							  : node->share + child->share - node->share * child->share;
	}
	if (node->is_difference && node->children[1].exclusive)
	{
		uint64 whole = node->children[0].bound;

		node->bound = whole - Min(node->children[1].matches.count, whole);
		node->share = (double) node->bound / (double) rows;
	}
	if (node->bound == 0)
		node->share = 0;
}

static void
begin_test(OmniRunFilter *node, const OmniCondition *condition, const OmniPostings *postings)
{
	if (condition->kind == OMNI_IS_NULL || condition->kind == OMNI_IS_NOT_NULL)
	{
		if (condition->kind == OMNI_IS_NULL)
			omni_codes_add(&node->possible, OMNI_CODE_NULL);
		else
			add_codes(&node->possible, 0, OMNI_CODE_NULL - 1);
		node->certain = node->possible;
		return;
	}
	choose_codes(node, condition);
	count_terms(node, condition, postings);
	if (condition->kind == OMNI_LACKS)
		negate_codes(node);
}

static void
begin_node(OmniRunFilter *node, const OmniIndex *index, const OmniCondition *condition,
		   OmniReader *reader, OmniObject histograms)
{
	ListCell *lc;

	check_stack_depth();
	*node = (OmniRunFilter){
		.reader = reader, .kind = condition->kind, .is_difference = condition->is_difference};
	if (omni_is_test(node))
	{
		node->column = (int) (condition->column - index->filters);
		begin_test(node, condition, omni_postings_of(histograms, node->column));
	}
	else
		node->children = palloc(list_length(condition->children) * sizeof(OmniRunFilter));

	foreach (lc, condition->children)
	{
		OmniRunFilter *child = &node->children[node->nchildren];

		/* A part that no row of the run passes decides an AND, and is left out of an OR. */
		begin_node(child, index, lfirst(lc), reader, histograms);
		node->nchildren += node->kind == OMNI_AND || child->bound > 0;
		if (node->kind == OMNI_AND && child->bound == 0)
			break;
	}

	if (node->nchildren == 1)
		*node = node->children[0];
	else
		summarize(node);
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

double
omni_run_filter_estimate(const OmniRunFilter *filter)
{
	double bound = (double) filter->bound;

	return filter->share < 0 ? bound
							 : Min(filter->share * (double) filter->reader->run->rows, bound);
}

typedef struct Loader
{
	bool to_list;
	double doubt_time;
	uint64 room; /* bytes */
	uint64 rows_read;
} Loader;

/*
 * A test whose lists are not read falls back on its codes, and then on each row's attributes.
 * It is asked only about the "rows" that the rest of the filter leaves.
 */
static void
load_test(OmniRunFilter *node, Loader *loader, double rows)
{
	OmniReader *reader = node->reader;
	double doubtful = loader->to_list ? rows : node->doubtful * rows / (double) reader->run->rows;
	uint64 size =
		omni_matches_size(&node->matches, reader) + omni_matches_size(&node->unlisted, reader);
	double time =
		omni_matches_time(&node->matches, reader) + omni_matches_time(&node->unlisted, reader);

	if (size > loader->room || time > OMNI_TIME_NEGLIGIBLE + doubtful * loader->doubt_time)
		return;
	loader->room -= size;
	loader->rows_read += omni_matches_load(&node->matches, reader);
	loader->rows_read += omni_matches_load(&node->unlisted, reader);
	node->loaded = true;
}

/* The rarest part of an AND is loaded first, and leaves the others only its own rows to decide. */
static void
load_node(OmniRunFilter *node, Loader *loader, double rows)
{
	OmniRunFilter *rarest = node->children;

	if (node->counted)
		load_test(node, loader, rows);
	if (node->nchildren > 0)
	{
		for (int i = 1; i < node->nchildren; i++)
			if (omni_run_filter_estimate(&node->children[i]) < omni_run_filter_estimate(rarest))
				rarest = &node->children[i];
		load_node(rarest, loader, rows);
		if (node->kind == OMNI_AND)
			rows = Min(rows, (double) rarest->bound);
	}
	for (int i = 0; i < node->nchildren; i++)
		if (&node->children[i] != rarest)
			load_node(&node->children[i], loader, rows);
	summarize(node);
}

uint64
omni_run_filter_load(OmniRunFilter *filter, bool to_list, double doubt_time)
{
	Loader loader = {to_list, doubt_time, get_hash_memory_limit()};

	load_node(filter, &loader, (double) filter->reader->run->rows);
	return loader.rows_read;
}
