/*
 * interrupts.h
 *	  Points at which long work can be interrupted.
 *
 * A merge worker must notice that another process waits for one of its locks, and must
 * serve its cost delay.  Only ordinary code may do either, and CHECK_FOR_INTERRUPTS() has no
 * hook.  So code that writes runs calls omni_check_interrupts() in its place, which also
 * calls the worker's "watcher" every few milliseconds.
 */
#ifndef OMNI_INTERRUPTS_H
#define OMNI_INTERRUPTS_H

#include "miscadmin.h"

extern volatile sig_atomic_t omni_watcher_is_due;

extern void omni_start_watcher(void (*watcher)(void *), void *argument, int period_ms);
extern void omni_stop_watcher(void);
extern bool omni_has_watcher(void);
extern void omni_call_watcher(void);
extern void omni_nap(int milliseconds, uint32 wait_event);

static inline void
omni_check_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
	if (unlikely(omni_watcher_is_due))
		omni_call_watcher();
}

#endif
