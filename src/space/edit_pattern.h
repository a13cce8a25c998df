/*
 * edit_pattern.h
 *	  Levenshtein distance from one prepared string to many others.
 */
#ifndef OMNI_EDIT_PATTERN_H
#define OMNI_EDIT_PATTERN_H

#include "mb/pg_wchar.h"

#include "space/space.h"

/* The characters in one machine word of the bit-parallel algorithm. */
#define OMNI_STRIP 64

/* Characters of one byte are their own slots; others are hashed to those beyond. */
#define OMNI_BYTE_SLOTS 256
#define OMNI_SHORT_KEYS (2 * OMNI_STRIP)

/* Above any distance, with room for arithmetic. */
#define OMNI_NO_LIMIT (4 * OMNI_MAX_VALUE_SIZE)

/* Reads characters in the database's encoding. */
typedef struct OmniCharacters
{
	const uint8 *next;
	const uint8 *end;
	int encoding;
	uint32 first_lead; /* the lowest byte that may start a longer character */
} OmniCharacters;

/* Points into itself, so it must not be moved. */
typedef struct OmniPattern
{
	OmniCharacters reader; /* only its encoding is used */
	int length;			   /* in characters */
	uint32 nkeys;		   /* a power of two; some key is always empty */
	uint32 *keys;		   /* the character of each hashed slot, or 0 */

	/*
	 * For each slot, the places in one strip where its character stands.  If
	 * there are several strips, all are 0 but while one is being worked on.
	 */
	uint64 *masks;
	uint32 *slots; /* of each character if there are several strips, else NULL */

	uint32 short_keys[OMNI_SHORT_KEYS];
	uint64 short_masks[OMNI_BYTE_SLOTS + OMNI_SHORT_KEYS];
} OmniPattern;

static inline OmniCharacters
omni_characters(OmniObject string)
{
	const uint8 *start = (const uint8 *) string.data;

	return (OmniCharacters){start, start + string.size, GetDatabaseEncoding(),
							pg_database_encoding_max_length() > 1 ? 0x80 : OMNI_BYTE_SLOTS};
}

/*
 * The next character's bytes as one number, which tells characters apart in any
 * encoding.  A character that is cut short ends with the string.
 */
static inline uint32
omni_read_character(OmniCharacters *reader)
{
	uint32 character = *reader->next++;

	if (character >= reader->first_lead)
	{
		int size = reader->encoding == PG_UTF8
					   ? 2 + (character >= 0xE0) + (character >= 0xF0)
					   : pg_encoding_mblen(reader->encoding, (const char *) reader->next - 1);

		while (--size > 0 && reader->next < reader->end)
			character = character << 8 | *reader->next++;
	}
	return character;
}

/* Keeps no pointer to the string, and allocates only for a long one. */
extern void omni_pattern_init(OmniPattern *pattern, OmniObject string);

/* Frees what that allocated, and not the pattern itself. */
extern void omni_pattern_free(OmniPattern *pattern);

/* The distance, or else a lower bound that is above "limit". */
extern OmniInterval omni_pattern_distance(OmniPattern *pattern, OmniObject text, int limit);

#endif
