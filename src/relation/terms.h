/*
 * terms.h
 *	  The terms of a filter column's values, and their order.
 */
#ifndef OMNI_RELATION_TERMS_H
#define OMNI_RELATION_TERMS_H

#include "format/histograms.h"
#include "relation/index.h"
#include "relation/order.h"

/* Room for any term that a posting list can have. */
typedef union OmniTermBuffer
{
	char bytes[OMNI_MAX_TERM_SIZE];
	int64 alignment;
} OmniTermBuffer;

/* For a kind whose terms are strings of bytes: their type, and one of them. */
extern Oid omni_bytes_term_type(Oid type);
extern Datum omni_bytes_term(const char *bytes, int length);

/* The function is in a cache that outlives the statement. */
extern OmniOrder omni_term_order(const OmniIndex *index, const OmniColumn *column);

/* The family whose operators agree with that order: the column's own, or a B-tree's. */
extern Oid omni_term_family(const OmniIndex *index, const OmniColumn *column);

/* The strategy of an operator in that family, or 0 if it is not there or has another collation. */
extern int omni_term_strategy(const OmniIndex *index, const OmniColumn *column, Oid opno,
							  Oid collation);

/*
 * The order that takes a column's terms on the left and values of a type on the right.
 * Its function, like that of the next, may be allocated in the current context.
 */
extern OmniOrder omni_operand_order(const OmniIndex *index, const OmniColumn *column, Oid type);

/* The order among such values.  If the family has none, it is an error, or its function is NULL. */
extern OmniOrder omni_value_order(const OmniIndex *index, const OmniColumn *column, Oid type,
								  bool missing_ok);

/* Append a value that is no scalar as a row keeps it.  Leaks into the current context. */
extern void omni_pack_terms(const OmniIndex *index, const OmniColumn *column, Datum value,
							StringInfo out);

/* A value as a row keeps it, with the aliases of its terms among them.  Leaks likewise. */
extern Datum omni_add_aliases(const OmniIndex *index, const OmniColumn *column, Datum value);

/* For a term of at most OMNI_MAX_TERM_SIZE bytes. */
extern void omni_pack_term(const OmniTermType *type, Datum term, StringInfo out);

/*
 * Copy the packed term at *next to "aligned", and advance *next.  The copy takes at most
 * VARHDRSZ bytes more than the packed form, and at most OMNI_MAX_TERM_SIZE.
 */
extern Datum omni_unpack_term(Relation index, const OmniTermType *type, const char **next,
							  const char *end, char *aligned);

/* Goes through the terms of a value, in ascending order. */
typedef struct OmniTermReader
{
	Relation index;
	const OmniTermType *type;
	const char *next;
	const char *end;
	bool single;  /* "term" is a whole value that is yet to be read */
	bool partial; /* the value has further terms */
	Datum term;	  /* valid until the next is read */
	OmniTermBuffer aligned;
} OmniTermReader;

/* Begin on a column's value in a row, as omni_unpack_values() gives it, that is not NULL. */
extern void omni_terms_of_value(OmniTermReader *reader, Relation index, const OmniColumn *column,
								Datum value);

/* Set reader->term.  False at the end. */
extern bool omni_next_term(OmniTermReader *reader);

/* Can a term be in a posting list? */
extern bool omni_term_is_listed(const OmniTermType *type, Datum term);

#endif
