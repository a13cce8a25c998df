/*
 * interrupts.c
 *	  Calling a function at regular times in the midst of long work, and sleeping.
 */
#include "postgres.h"

#include "storage/latch.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "interrupts.h"

volatile sig_atomic_t omni_watcher_is_due;

static void (*current_watcher)(void *);
static void *watcher_argument;
static TimeoutId timer = MAX_TIMEOUTS;

static void
note_watcher_due(void)
{
	omni_watcher_is_due = true;
}

/* Have omni_check_interrupts() call "watcher" once in each period.  It may raise an error. */
void
omni_start_watcher(void (*watcher)(void *), void *argument, int period_ms)
{
	if (timer == MAX_TIMEOUTS)
		timer = RegisterTimeout(USER_TIMEOUT, note_watcher_due);
	current_watcher = watcher;
	watcher_argument = argument;
	enable_timeout_every(timer, TimestampTzPlusMilliseconds(GetCurrentTimestamp(), period_ms),
						 period_ms);
}

void
omni_stop_watcher(void)
{
	if (current_watcher != NULL)
		disable_timeout(timer, false);
	current_watcher = NULL;
	omni_watcher_is_due = false;
}

/* If so, this process must not block on a lock, since nothing would call the watcher meanwhile. */
bool
omni_has_watcher(void)
{
	return current_watcher != NULL;
}

/* Like an interrupt, the call is put off while a page is locked. */
void
omni_call_watcher(void)
{
	if (!INTERRUPTS_CAN_BE_PROCESSED())
		return;
	omni_watcher_is_due = false;
	current_watcher(watcher_argument);
}

/* Sleep for up to this long, and then check for interrupts. */
void
omni_nap(int milliseconds, uint32 wait_event)
{
	(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, milliseconds,
					 wait_event);
	ResetLatch(MyLatch);
	omni_check_interrupts();
}
