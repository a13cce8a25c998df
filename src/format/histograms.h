/*
 * histograms.h
 *	  A run's histograms: those of its pivots, and its attribute histograms read by column.
 *
 * A term is what a filter can ask for: a value, an element of an array, a lexeme, or
 * a path in a jsonb value with what it leads to.  For each term a run lists its rows,
 * which says in which Omni-buckets it occurs, how often, and where.
 */
#ifndef OMNI_FORMAT_HISTOGRAMS_H
#define OMNI_FORMAT_HISTOGRAMS_H

#include "format/run.h"

/* Starts the section.  OmniPostings, OmniPivotHistograms and OmniRingBars follow. */
typedef struct OmniHistograms
{
	uint32 nfilters;
	uint32 npivots;
} OmniHistograms;

OMNI_STORED_OFFSET(OmniHistograms, npivots, 4);
OMNI_STORED_SIZE(OmniHistograms, 8);

/*
 * The rows that have one term, by their numbers in the run.  That order is the
 * order of the Omni-buckets.  The list is a bitmap of all the run's rows if that is
 * shorter than the numbers, which ascend and take as few bytes as the last row needs.
 * Both forms are little-endian, and are in the stream OMNI_BUCKETS.
 */
typedef struct OmniPostingList
{
	uint64 offset;
	uint64 rows;
} OmniPostingList;

OMNI_STORED_OFFSET(OmniPostingList, rows, 8);
OMNI_STORED_SIZE(OmniPostingList, 16);

/* Where the posting lists of one filter column are. */
typedef struct OmniPostings
{
	uint64 groups; /* the offset of its OmniTermGroups */
	uint64 ngroups;
	OmniPostingList unlisted; /* rows with a term that is in no list */
	OmniCodeSet
		frequent; /* codes whose rows are in no list at all; every code if there are no lists */
} OmniPostings;

OMNI_STORED_OFFSET(OmniPostings, ngroups, 8);
OMNI_STORED_OFFSET(OmniPostings, unlisted, 16);
OMNI_STORED_OFFSET(OmniPostings, frequent, 32);
OMNI_STORED_SIZE(OmniPostings, 64);

/*
 * Some terms in ascending order.  Each is packed, and followed by its number of rows
 * in base 128, the low digit first and the top bit set on all but the last.
 */
typedef struct OmniTermGroup
{
	uint64 offset;
	uint64 lists;		/* where their posting lists lie, end to end */
	uint64 rows_before; /* in the lists of earlier groups */
	uint64 size;
} OmniTermGroup;

OMNI_STORED_OFFSET(OmniTermGroup, lists, 8);
OMNI_STORED_OFFSET(OmniTermGroup, rows_before, 16);
OMNI_STORED_OFFSET(OmniTermGroup, size, 24);
OMNI_STORED_SIZE(OmniTermGroup, 32);

#define OMNI_GROUP_TERMS 64

/* No longer term is in a posting list, or in a row's list of terms. */
#define OMNI_MAX_TERM_SIZE 512

/*
 * A row keeps a value that has several terms as a varlena with one of these bytes and then its
 * packed terms in ascending order.  A term is packed as a filter value is, but
 * with a one-byte header where that is possible.
 */
typedef enum OmniTermsState
{
	OMNI_TERMS_COMPLETE = 0,
	OMNI_TERMS_PARTIAL = 1 /* the value has further terms, or is an array with a NULL */
} OmniTermsState;

/*
 * A term of a jsonb value is a bytea: the steps of a path, and then what is found
 * there.  One that would be too long is replaced by a hash of itself.
 */
typedef enum OmniJsonbTag
{
	OMNI_JSONB_KEY = '.',	  /* a step: a key and a zero byte follow */
	OMNI_JSONB_ELEMENT = '[', /* a step into an array */
	OMNI_JSONB_EXISTS = '?',  /* after a key that is not inside an array */
	OMNI_JSONB_STRING = 's',  /* its bytes follow */
	OMNI_JSONB_NUMBER = 'n',  /* its digits follow, without trailing zeros */
	OMNI_JSONB_TRUE = 't',
	OMNI_JSONB_FALSE = 'f',
	OMNI_JSONB_NULL = 'z',
	OMNI_JSONB_OMITTED = '*', /* after a top-level key, or alone: some terms are not kept */
	OMNI_JSONB_HASH = '#',	  /* alone: 64 bits follow */

	/* These end aliases, which only a run's posting lists have. */
	OMNI_JSONB_SORTED_NUMBER = 'N', /* an OmniNumberClass follows, and then the magnitude */
	OMNI_JSONB_OBJECT = '{'			/* where an OMNI_JSONB_EXISTS shows a key of an object */
} OmniJsonbTag;

/* The tags from the one to the other are those of scalars. */
#define OMNI_JSONB_FIRST_SCALAR OMNI_JSONB_FALSE
#define OMNI_JSONB_LAST_SCALAR OMNI_JSONB_NULL

/*
 * The aliases of numbers sort as the numbers do.  A magnitude is a byte with 128 plus the
 * decimal exponent, and the significant digits.  For a negative number a zero byte follows, and
 * all these bytes are inverted.  The infinities are never stored.
 */
typedef enum OmniNumberClass
{
	OMNI_NUMBER_LEAST = 'A',
	OMNI_NUMBER_NEGATIVE = 'B',
	OMNI_NUMBER_ZERO = 'C',
	OMNI_NUMBER_POSITIVE = 'D',
	OMNI_NUMBER_GREATEST = 'E'
} OmniNumberClass;

/* The posting lists of a run of an earlier format have no aliases. */
#define OMNI_FIRST_FORMAT_WITH_ALIASES 3

#define OMNI_MAX_JSONB_TERM 64 /* bytes */

typedef struct OmniPivotHistogram
{
	uint32 object_offset; /* of the pivot, in the run's model */
	uint32 object_size;
	uint32 first_bar;
	uint32 nbars; /* one for each ring */
} OmniPivotHistogram;

OMNI_STORED_OFFSET(OmniPivotHistogram, object_size, 4);
OMNI_STORED_OFFSET(OmniPivotHistogram, first_bar, 8);
OMNI_STORED_OFFSET(OmniPivotHistogram, nbars, 12);
OMNI_STORED_SIZE(OmniPivotHistogram, 16);

typedef struct OmniRingBar
{
	double low; /* the least and greatest metric from its rows to the pivot */
	double high;
	uint64 rows;
} OmniRingBar;

OMNI_STORED_OFFSET(OmniRingBar, high, 8);
OMNI_STORED_OFFSET(OmniRingBar, rows, 16);
OMNI_STORED_SIZE(OmniRingBar, 24);

#endif
