/*
 * pace.c
 *	  Slowing down writers that outrun the merges.
 *
 * The metapage can list only so many parts, and every part makes searches slower.
 * So while merges are behind, each inserted row owes a short delay.
 */
#include "postgres.h"

#include <math.h>

#include "utils/timeout.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "interrupts.h"
#include "page/tail.h"
#include "write/pace.h"

/* Between these numbers of live parts, the delay for a full tail grows from 0 to MAX_DELAY_MS. */
#define FIRST_SLOW_PARTS (OMNI_MAX_PARTS / 3.0)
#define LAST_SLOW_PARTS (OMNI_MAX_PARTS * 5 / 6.0)
#define MAX_DELAY_MS 300

#define ROWS_BETWEEN_LOOKS 64

/* Delays under a millisecond add up here, across statements, so that single rows pay too. */
static double owed_ms;

/*
 * How long an insert may still spend on merging or sleeping.  That is what is left
 * of the first half of statement_timeout, and infinite if there is no timeout.
 */
double
omni_spare_ms(void)
{
	TimestampTz start;
	TimestampTz middle;

	if (!get_timeout_active(STATEMENT_TIMEOUT))
		return HUGE_VAL;
	start = get_timeout_start_time(STATEMENT_TIMEOUT);
	middle = start + (get_timeout_finish_time(STATEMENT_TIMEOUT) - start) / 2;
	return (double) (middle - GetCurrentTimestamp()) / 1000;
}

/*
 * The milliseconds to sleep for each full tail that is inserted.  They are 0 unless a merge is
 * running, since sleeping only serves to let that merge catch up.
 */
double
omni_insert_delay_ms(Relation index)
{
	bool merging = false;
	double pressure;
	OmniMeta meta;
	int live = 0;

	omni_meta_read(index, &meta);
	for (uint32 i = 0; i < meta.nparts; i++)
	{
		live += omni_part_is_live(&meta.parts[i]);
		merging |= meta.parts[i].state == OMNI_WRITING;
	}
	pressure = Min((live - FIRST_SLOW_PARTS) / (LAST_SLOW_PARTS - FIRST_SLOW_PARTS), 1);
	return merging && pressure > 0 ? MAX_DELAY_MS * pressure * pressure : 0;
}

/*
 * Count a row that has been inserted, and sleep if merges have fallen behind.
 * "nparts" is how many parts the metapage listed.  The caller holds no page lock.
 */
void
omni_pace_row(OmniPace *pace, Relation index, const OmniRow *row, uint32 nparts)
{
	double tails = Max((double) omni_row_size(row) / OMNI_TAIL_MAX_BYTES, 1.0 / OMNI_TAIL_MAX_ROWS);
	double sleep_ms;

	pace->tails += tails;
	if (nparts <= FIRST_SLOW_PARTS)
		return;
	if (pace->rows++ % ROWS_BETWEEN_LOOKS == 0)
		pace->delay_ms = omni_insert_delay_ms(index);
	owed_ms += tails * pace->delay_ms;
	if (owed_ms < 1)
		return;

	sleep_ms = floor(owed_ms);
	owed_ms -= sleep_ms;
	if (sleep_ms < omni_spare_ms())
		omni_nap((int) sleep_ms, omni_wait_event("OmnihistInsertDelay"));
}
