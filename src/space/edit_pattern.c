/*
 * edit_pattern.c
 *	  Levenshtein distance from one prepared string to many others.
 *
 * This is Myers's bit-parallel algorithm.  The table of distances between
 * prefixes has a row for each character of the pattern and a column for each of
 * the text.  Neighbouring cells differ by at most 1, so 64 rows of a column fit
 * in two words, one of rises and one of falls.
 *
 * A longer pattern is taken a strip of 64 rows at a time, each across the text,
 * so memory is linear whatever the alphabet.  Only Ukkonen's band is computed:
 * the diagonals that a path within the limit can touch.  Cells outside it are
 * taken to rise, which is the cost of a real path, so a result within the limit
 * is exact.
 */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "interrupts.h"
#include "space/edit_pattern.h"
#include "space/value.h"

/* The first band tried, and how fast it widens.  Hopeless ones end early. */
#define FIRST_BAND 64
#define BAND_GROWTH 4

typedef struct Column
{
	uint64 rises; /* rows whose cell is 1 more than the one above */
	uint64 falls;
} Column;

#define FIRST_COLUMN ((Column){PG_UINT64_MAX, 0})

/* A text, ready for a pattern of several strips. */
typedef struct LongText
{
	int length;
	uint32 *slots;
	int8 *steps; /* from column to column, along the last row computed */
} LongText;

/* A character that the pattern lacks gets an empty slot, whose mask is 0. */
static inline uint32
slot_of(const OmniPattern *pattern, uint32 character)
{
	uint32 key;

	if (character < OMNI_BYTE_SLOTS)
		return character;
	key = ((uint64) (character * 0x9E3779B1U) * pattern->nkeys) >> 32;
	while (pattern->keys[key] != character && pattern->keys[key] != 0)
		key = (key + 1) & (pattern->nkeys - 1);
	return OMNI_BYTE_SLOTS + key;
}

void
omni_pattern_init(OmniPattern *pattern, OmniObject string)
{
	OmniCharacters reader = omni_characters(string);
	uint32 nwide = 0;

	pattern->reader = reader;
	for (pattern->length = 0; reader.next < reader.end; pattern->length++)
		nwide += omni_read_character(&reader) >= OMNI_BYTE_SLOTS;

	pattern->nkeys = nwide == 0 ? 1 : Max(pg_nextpower2_32(2 * nwide), OMNI_SHORT_KEYS);
	pattern->keys = pattern->short_keys;
	pattern->masks = pattern->short_masks;
	pattern->slots = NULL;
	if (pattern->length > OMNI_STRIP)
	{
		pattern->keys = palloc(pattern->nkeys * sizeof(uint32));
		pattern->masks = palloc((OMNI_BYTE_SLOTS + pattern->nkeys) * sizeof(uint64));
		pattern->slots = palloc(pattern->length * sizeof(uint32));
	}
	memset(pattern->keys, 0, pattern->nkeys * sizeof(uint32));
	memset(pattern->masks, 0, (OMNI_BYTE_SLOTS + pattern->nkeys) * sizeof(uint64));

	reader = pattern->reader;
	for (int row = 0; row < pattern->length; row++)
	{
		uint32 character = omni_read_character(&reader);
		uint32 slot = slot_of(pattern, character);

		if (slot >= OMNI_BYTE_SLOTS)
			pattern->keys[slot - OMNI_BYTE_SLOTS] = character;
		if (pattern->slots != NULL)
			pattern->slots[row] = slot;
		else
			pattern->masks[slot] |= UINT64CONST(1) << row;
	}
}

void
omni_pattern_free(OmniPattern *pattern)
{
	if (pattern->slots == NULL)
		return;
	pfree(pattern->keys);
	pfree(pattern->masks);
	pfree(pattern->slots);
}

/*
 * Move on one column.  "step" is the change along the row above the strip; the
 * result is the change along the strip's row "last".
 */
static pg_attribute_always_inline int
advance(Column *column, uint64 matches, int step, int last)
{
	uint64 free_from_left = matches | column->falls;
	uint64 seeds = matches | (step < 0);
	uint64 free_from_above = (((seeds & column->rises) + column->rises) ^ column->rises) | seeds;
	uint64 grew = column->falls | ~(free_from_above | column->rises);
	uint64 shrank = column->rises & free_from_above;
	int result = (int) (grew >> last & 1) - (int) (shrank >> last & 1);

	grew = grew << 1 | (step > 0);
	shrank = shrank << 1 | (step < 0);
	column->rises = shrank | ~(free_from_left | grew);
	column->falls = grew & free_from_left;
	return result;
}

static inline OmniInterval
at_least(int distance)
{
	return (OmniInterval){distance, INFINITY};
}

/*
 * A pattern of one strip.  Only the lengths cut off: a text that has passed the
 * letter counts is close, so watching the distance would cost more than it saves.
 */
static inline OmniInterval
short_distance(const OmniPattern *pattern, OmniCharacters text, int limit)
{
	int size = (int) (text.end - text.next);
	int lower = Max(pattern->length - size, size / MAX_MULTIBYTE_CHAR_LEN - pattern->length);
	uint64 rows = pattern->length == 0 ? 0 : PG_UINT64_MAX >> (OMNI_STRIP - pattern->length);
	Column column = FIRST_COLUMN;
	int length = 0;

	if (lower > limit)
		return at_least(lower);
	for (; text.next < text.end; length++)
	{
		uint32 slot;

		if (likely(*text.next < text.first_lead))
			slot = *text.next++;
		else
			slot = slot_of(pattern, omni_read_character(&text));
		advance(&column, pattern->masks[slot], 1, 0);
	}
	return omni_exactly(length + pg_popcount64(column.rises & rows) -
						pg_popcount64(column.falls & rows));
}

/* Compute "nrows" rows from "row", between two columns. */
static void
sweep_strip(OmniPattern *pattern, LongText *text, int row, int nrows, int left, int right)
{
	uint64 *masks = pattern->masks;
	const uint32 *slots = text->slots;
	int8 *steps = text->steps;
	Column column = FIRST_COLUMN;

	for (int i = 0; i < nrows; i++)
		masks[pattern->slots[row + i]] |= UINT64CONST(1) << i;
	for (int j = left; j < right; j++)
		steps[j] = (int8) advance(&column, masks[slots[j]], steps[j], nrows - 1);
	for (int i = 0; i < nrows; i++)
		masks[pattern->slots[row + i]] = 0;
}

/* The distance if it is at most "band", which covers the difference in length. */
static int
banded_distance(OmniPattern *pattern, LongText *text, int band)
{
	int excess = text->length - pattern->length;
	int left = 0;
	int corner = 0; /* the cell in column "left" of the last row computed */
	int best = 0;

	memset(text->steps, 1, text->length);
	for (int row = 0; row < pattern->length && best <= band; row += OMNI_STRIP)
	{
		int nrows = Min(OMNI_STRIP, pattern->length - row);
		int right = Min(text->length, row + nrows + (band + excess) / 2);
		int goal = row + nrows + excess; /* where the last cell's diagonal crosses */

		omni_check_interrupts();
		while (left < row - (band - excess) / 2)
			corner += text->steps[left++];
		sweep_strip(pattern, text, row, nrows, left, right);
		corner += nrows;

		/* Distances never fall along a diagonal. */
		best = corner;
		for (int j = left; j < goal; j++)
			best += text->steps[j];
	}
	return best;
}

static pg_noinline OmniInterval
long_distance(OmniPattern *pattern, OmniCharacters reader, int limit)
{
	Size size = reader.end - reader.next;
	LongText text = {.slots = palloc(size * (sizeof(uint32) + sizeof(int8)))};
	int lower;
	OmniInterval result;

	text.steps = (int8 *) (text.slots + size);
	while (reader.next < reader.end)
		text.slots[text.length++] = slot_of(pattern, omni_read_character(&reader));

	lower = abs(text.length - pattern->length);
	result = at_least(lower);
	for (int extra = FIRST_BAND; result.lower <= limit; extra *= BAND_GROWTH)
	{
		int band = Min(lower + extra, limit);
		int distance = banded_distance(pattern, &text, band);

		if (distance <= band)
		{
			result = omni_exactly(distance);
			break;
		}
		result = at_least(band + 1);
	}
	pfree(text.slots);
	return result;
}

OmniInterval
omni_pattern_distance(OmniPattern *pattern, OmniObject text, int limit)
{
	OmniCharacters reader = pattern->reader;

	reader.next = (const uint8 *) text.data;
	reader.end = reader.next + text.size;

	if (pattern->slots != NULL)
		return long_distance(pattern, reader, limit);
	return short_distance(pattern, reader, limit);
}
