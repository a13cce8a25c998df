/*
 * try.h
 *	  Running work that may fail without failing the statement.
 */
#ifndef OMNI_WRITE_TRY_H
#define OMNI_WRITE_TRY_H

extern bool omni_may_try(void);

/* NULL on success.  The error is in the current context, and the caller's to free. */
extern ErrorData *omni_try(void (*work)(void *), void *argument);

/* A cancel or a timeout, which must go on to end the statement.  "error" may be NULL. */
static inline bool
omni_is_cancel(const ErrorData *error)
{
	return error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED;
}

/* Could a user's function have raised an error with this code, for reasons of its own? */
static inline bool
omni_may_come_from_function(int code)
{
	int category = ERRCODE_TO_CATEGORY(code);

	return code != ERRCODE_INDEX_CORRUPTED && code != ERRCODE_DATA_CORRUPTED &&
		   category != ERRCODE_OPERATOR_INTERVENTION && category != ERRCODE_TRANSACTION_ROLLBACK &&
		   category != ERRCODE_INSUFFICIENT_RESOURCES && category != ERRCODE_SYSTEM_ERROR;
}

#endif
