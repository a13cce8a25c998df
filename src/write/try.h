/*
 * try.h
 *	  Running work that may fail without failing the statement.
 */
#ifndef OMNI_WRITE_TRY_H
#define OMNI_WRITE_TRY_H

extern bool omni_may_try(void);

/*
 * Run "work" in a subtransaction.  Returns NULL on success.  Otherwise returns the error, which is
 * in the current context and the caller's to free.
 */
extern ErrorData *omni_try(void (*work)(void *), void *argument);

/* A cancel or a timeout, which must go on to end the statement.  "error" may be NULL. */
static inline bool
omni_is_cancel(const ErrorData *error)
{
	return error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED;
}

/*
 * Like omni_try(), for work that calls users' functions.  Returns false if one of them has failed.
 * An error with another cause, such as a cancel, a full disk or a damaged page, is raised again.
 */
extern bool omni_try_function(void (*work)(void *), void *argument);

#endif
