/*
 * row_filter.c
 *	  Testing a condition on the attributes of one row.
 *
 * That is done for the rows of a tail, and for those that a run's histograms leave in doubt.
 * A condition may ask many things of one column, so its terms are unpacked only once.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "filter/row_filter.h"

struct OmniRowFilter
{
	const OmniIndex *index;
	OmniValues row;

	/* The terms of the column that was tested last, in ascending order. */
	const OmniColumn *column; /* NULL if none of this row's was */
	int nterms;
	bool partial;
	StringInfoData terms; /* of Datums */
	StringInfoData bytes; /* what they point to */
};

OmniRowFilter *
omni_row_filter_begin(const OmniIndex *index)
{
	OmniRowFilter *filter = palloc(sizeof(OmniRowFilter));

	filter->index = index;
	initStringInfo(&filter->row.aligned);
	initStringInfo(&filter->terms);
	initStringInfo(&filter->bytes);
	return filter;
}

static void
unpack_terms(OmniRowFilter *filter, const OmniColumn *column, Datum value)
{
	OmniTermReader reader;
	Datum *terms;
	char *aligned;
	int most;

	omni_terms_of_value(&reader, filter->index->relation, column, value);
	most = (int) (reader.end - reader.next) / Max(column->term.length, 1);
	enlargeStringInfo(&filter->terms, most * (int) sizeof(Datum));
	enlargeStringInfo(&filter->bytes,
					  (int) (reader.end - reader.next) + most * (VARHDRSZ + MAXIMUM_ALIGNOF));
	terms = (Datum *) filter->terms.data;
	aligned = filter->bytes.data;

	filter->column = column;
	filter->partial = reader.partial;
	for (filter->nterms = 0; reader.next < reader.end; filter->nterms++)
	{
		const char *packed = reader.next;

		terms[filter->nterms] =
			omni_unpack_term(reader.index, reader.type, &reader.next, reader.end, aligned);
		aligned += MAXALIGN(reader.next - packed + VARHDRSZ);
	}
}

/* The terms and the set both ascend, and take turns to catch up with each other. */
static bool
has_member(const OmniCondition *condition, const Datum *terms, int nterms)
{
	const OmniTermSet *set = &condition->set;

	for (int t = 0, member = 0; t < nterms;)
	{
		OmniRange range;

		if ((member = omni_set_seek(set, member, terms[t])) == set->count)
			break;
		range = omni_set_range(set, member);
		if (!omni_is_below(&range, terms[t++]))
		{
			if (!omni_set_has_checks(set) || omni_set_accepts(set, condition->column, terms[t - 1]))
				return true;
			continue;
		}
		for (int end = nterms; t < end;)
		{
			int middle = t + (end - t) / 2;

			if (omni_is_below(&range, terms[middle]))
				t = middle + 1;
			else
				end = middle;
		}
	}
	return false;
}

static bool
terms_pass(OmniRowFilter *filter, const OmniCondition *condition, Datum value)
{
	bool wanted = condition->kind == OMNI_HAS;

	if (omni_is_scalar(condition->column))
		return has_member(condition, &value, 1) == wanted;
	if (filter->column != condition->column)
		unpack_terms(filter, condition->column, value);
	if (has_member(condition, (const Datum *) filter->terms.data, filter->nterms))
		return wanted;
	return !wanted || filter->partial;
}

static bool
holds(OmniRowFilter *filter, const OmniCondition *condition)
{
	const OmniValues *row = &filter->row;
	ListCell *lc;
	ptrdiff_t f;

	if (condition->column == NULL)
	{
		check_stack_depth();
		foreach (lc, condition->children)
			if (holds(filter, lfirst(lc)) == (condition->kind == OMNI_OR))
				return condition->kind == OMNI_OR;
		return condition->kind == OMNI_AND;
	}

	f = condition->column - filter->index->filters;
	if (row->nulls[f] || condition->kind == OMNI_IS_NULL)
		return row->nulls[f] && condition->kind == OMNI_IS_NULL;
	return condition->kind == OMNI_IS_NOT_NULL || terms_pass(filter, condition, row->values[f]);
}

bool
omni_row_filter_passes(OmniRowFilter *filter, const OmniCondition *condition, OmniObject attributes)
{
	omni_unpack_values(filter->index, attributes, &filter->row);
	filter->column = NULL;
	return holds(filter, condition);
}
