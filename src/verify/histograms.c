/*
 * histograms.c
 *	  Verifying a run's posting lists and the histograms of its pivots.
 */
#include "postgres.h"

#include "utils/datum.h"

#include "page/codes.h"
#include "relation/histograms.h"
#include "verify/histograms.h"

struct OmniHistogramCheck
{
	OmniVerifier *verifier;
	BlockNumber head;
	OmniObject section;
	OmniReader reader;
	uint64 postings[OMNI_MAX_FILTERS]; /* that the rows so far call for */
	uint64 rings[OMNI_MAX_PIVOTS][OMNI_MAX_RINGS];
};

typedef struct Sought
{
	Datum term;
	OmniOrder order;
} Sought;

static bool
section_is_sound(OmniObject section, const OmniRun *run)
{
	const OmniModel *model = omni_run_model(run);
	OmniHistograms head = {run->header->geometry.nfilters, model->npivots};
	uint64 size = sizeof(head) + head.nfilters * sizeof(OmniPostings) +
				  head.npivots * sizeof(OmniPivotHistogram);
	uint32 nbars = 0;

	if (section.size < size || memcmp(section.data, &head, sizeof(head)) != 0)
		return false;
	for (int p = 0; p < model->npivots; nbars += model->pivots[p++].nrings)
	{
		OmniPivotHistogram expected = {model->pivots[p].object_offset, model->pivots[p].object_size,
									   nbars, model->pivots[p].nrings};

		if (memcmp(omni_pivot_histogram(section, p), &expected, sizeof(expected)) != 0)
			return false;
	}
	return section.size == size + nbars * sizeof(OmniRingBar);
}

OmniHistogramCheck *
omni_histogram_check_begin(OmniVerifier *verifier, const OmniPart *part, OmniRun *run)
{
	OmniHistogramCheck *check;

	if (run->header->format == 1)
		return NULL;
	if (!section_is_sound(run->sections[OMNI_SECTION_HISTOGRAMS], run))
		omni_corrupt(verifier->relation, "The header in page %u has impossible histograms.",
					 part->head);
	check = palloc0(sizeof(OmniHistogramCheck));
	check->verifier = verifier;
	check->head = part->head;
	check->section = run->sections[OMNI_SECTION_HISTOGRAMS];
	omni_reader_open(&check->reader, verifier->relation);
	omni_reader_switch(&check->reader, run);
	return check;
}

omni_noreturn static void
bad_lists(const OmniHistogramCheck *check, int filter, const char *fault)
{
	omni_corrupt(check->verifier->relation,
				 "The posting lists of column %d, whose header is in page %u, %s.",
				 check->verifier->index.filters[filter].number, check->head, fault);
}

static bool
precedes(const void *argument, Datum term)
{
	Sought sought = *(const Sought *) argument;

	return omni_compare_values(&term, &sought.term, &sought.order) < 0;
}

static void
check_value(OmniHistogramCheck *check, int filter, uint64 row)
{
	const OmniIndex *index = &check->verifier->index;
	const OmniColumn *column = &index->filters[filter];
	const OmniPostings *postings = omni_postings_of(check->section, filter);
	Datum value = check->verifier->values.values[filter];
	OmniTermCursor cursor;
	OmniTermReader terms;

	if (omni_run_has_aliases(check->reader.run))
		value = omni_add_aliases(index, column, value);
	omni_term_cursor_begin(&cursor, &check->reader, column, postings);
	omni_terms_of_value(&terms, index->relation, column, value);
	while (omni_next_term(&terms))
	{
		Sought sought = {terms.term, omni_term_order(index, column)};

		if (!omni_term_is_listed(terms.type, terms.term))
		{
			terms.partial = true;
			continue;
		}
		if (!omni_term_cursor_seek(&cursor, precedes, &sought) ||
			omni_compare_values(&cursor.term, &sought.term, &sought.order) != 0 ||
			!omni_posting_has(&check->reader, cursor.list, row))
			bad_lists(check, filter, "miss a row");
		check->postings[filter]++;
	}
	if (terms.partial && !omni_posting_has(&check->reader, postings->unlisted, row))
		bad_lists(check, filter, "miss a row");
	check->postings[filter] += terms.partial;
}

void
omni_histogram_check_row(OmniHistogramCheck *check, uint64 row, const uint8 *codes)
{
	for (int f = 0; f < check->verifier->index.nfilters; f++)
		if (codes[f] != OMNI_CODE_NULL &&
			!omni_codes_have(&omni_postings_of(check->section, f)->frequent, codes[f]))
			check_value(check, f, row);
}

/* The rings' numbers have been checked against the model. */
void
omni_histogram_check_bucket(OmniHistogramCheck *check, const OmniRing *rings, uint64 rows)
{
	for (int p = 0; p < omni_histogram_count(check->section); p++)
	{
		const OmniRingBar *bar = &omni_ring_bars(check->section, p)[rings[p].number];

		if (!(bar->low <= rings[p].low && rings[p].high <= bar->high))
			omni_corrupt(check->verifier->relation,
						 "The header in page %u has wrong bounds for a ring of pivot %d.",
						 check->head, p + 1);
		check->rings[p][rings[p].number] += rows;
	}
}

/* Does a list have just as many rows as it says, in order? */
static bool
list_is_sound(OmniReader *reader, OmniPostingList list)
{
	uint64 *rows;
	uint64 count = 0;
	bool sound = list.rows <= reader->run->rows;

	if (sound && omni_posting_is_bitmap(list.rows, reader->run->rows))
	{
		for (uint64 done = 0, size = omni_bitmap_size(reader->run->rows); done < size;
			 done += BLCKSZ)
			count += pg_popcount(
				omni_read(reader, OMNI_BUCKETS, list.offset + done, Min(size - done, BLCKSZ)),
				(int) Min(size - done, BLCKSZ));
		return count == list.rows;
	}
	if (!sound)
		return false;
	rows = palloc_extended(list.rows * sizeof(uint64), MCXT_ALLOC_HUGE);
	count = omni_posting_read(reader, list, rows);
	for (uint64 i = 1; i < count; i++)
		sound &= rows[i - 1] < rows[i];
	pfree(rows);
	return sound;
}

/* Every row is in its lists, so if the counts agree there is nothing else in them. */
static void
check_terms(OmniHistogramCheck *check, int filter)
{
	const OmniColumn *column = &check->verifier->index.filters[filter];
	const OmniPostings *postings = omni_postings_of(check->section, filter);
	OmniOrder order = omni_term_order(&check->verifier->index, column);
	OmniTermCursor cursor;
	uint64 rows = 0;
	Datum last = 0;

	omni_term_cursor_begin(&cursor, &check->reader, column, postings);
	while (omni_term_cursor_next(&cursor))
	{
		if (rows > 0 && omni_compare_values(&last, &cursor.term, &order) >= 0)
			bad_lists(check, filter, "are out of order");
		if (cursor.list.rows == 0 || cursor.rows_before != rows ||
			!list_is_sound(&check->reader, cursor.list))
			bad_lists(check, filter, "miscount their rows");
		if (rows > 0 && !column->term.by_value)
			pfree(DatumGetPointer(last));
		last = datumCopy(cursor.term, column->term.by_value, column->term.length);
		rows += cursor.list.rows;
	}
	if (!list_is_sound(&check->reader, postings->unlisted) ||
		rows + postings->unlisted.rows != check->postings[filter])
		bad_lists(check, filter, "have rows that lack their terms");
}

void
omni_histogram_check_finish(OmniHistogramCheck *check)
{
	for (int f = 0; f < check->verifier->index.nfilters; f++)
		check_terms(check, f);
	for (int p = 0; p < omni_histogram_count(check->section); p++)
		for (uint32 i = 0; i < omni_pivot_histogram(check->section, p)->nbars; i++)
			if (omni_ring_bars(check->section, p)[i].rows != check->rings[p][i])
				omni_corrupt(check->verifier->relation,
							 "The header in page %u miscounts a ring of pivot %d.", check->head,
							 p + 1);
	omni_reader_close(&check->reader);
}
