/*
 * forecast.c
 *	  Weighing an ordered plan through the index against the best plan without it.
 *
 * The planner uses these formulas to choose between the two plans.  The plan node uses them again
 * while the ordered plan runs, with the share of passing rows that it has seen in place of the
 * planner's guess.
 */
#include "postgres.h"

#include <math.h>

#include "cost/forecast.h"
#include "cost/times.h"

/* A further round looks for this many times the rows that will probably be needed. */
#define ROUND_MARGIN 1.5

/*
 * However long an ordered plan has run, it may go on if it expects to end within this share of the
 * fallback's time.
 */
#define LAST_STRETCH 0.25

/* A plan that has more keys than expected takes at most this long for each further one. */
#define MAX_SURPLUS_KEY_TIME (OMNI_TIME_FETCHED_ROW + OMNI_TIME_HEAP_PAGE)

double
omni_ordered_time(const OmniForecast *forecast, double wanted, double passing_rows)
{
	double rows = forecast->scanned_rows * Min(wanted / Max(passing_rows, 1), 1);

	return forecast->first_time * pow(Max(rows / forecast->first_rows, 1), forecast->growth) +
		   rows * forecast->row_time;
}

double
omni_fallback_time(const OmniForecast *forecast, double passing_rows)
{
	return forecast->fixed_time +
		   forecast->variable_time * Min(passing_rows / forecast->passing_rows, 1) +
		   forecast->extra_row_time * Max(passing_rows - forecast->passing_rows, 0);
}

/*
 * How many rows the scans will probably return for each further row that is found.  That is the
 * mean so far, or the current run of rejected rows if it is longer: the rows that pass may all
 * have been found already.
 */
static double
rows_per_find(const OmniProgress *progress)
{
	double scanned = Max(progress->scanned, 1);

	return Max(scanned / (progress->found + 0.5), scanned - progress->last_found);
}

double
omni_time_so_far(const OmniForecast *forecast, const OmniProgress *progress)
{
	return progress->other_time + progress->search_time + progress->scanned * forecast->row_time;
}

static double
rows_to_go(const OmniProgress *progress)
{
	return Max(progress->wanted - progress->found, 1) * rows_per_find(progress);
}

/*
 * A round at least doubles the rows, so that all rounds together cost a small multiple of the last.
 */
double
omni_next_round_rows(const OmniProgress *progress)
{
	return Max(ROUND_MARGIN * rows_to_go(progress), progress->scanned);
}

/*
 * A further round passes over the index again, and takes about as long as a search for its own rows
 * and all earlier ones.  Rows that a scan has in hand have been paid for.  We look only so far
 * ahead in those, since the plan will be weighed again before long.
 */
double
omni_time_to_go(const OmniForecast *forecast, const OmniProgress *progress)
{
	double more = omni_next_round_rows(progress) / Max(progress->scanned, forecast->first_rows);

	if (!progress->needs_round)
		return Min(rows_to_go(progress), progress->scanned) * forecast->row_time;
	return progress->search_time * pow(1 + more, forecast->growth) +
		   rows_to_go(progress) * forecast->row_time;
}

/*
 * An ordered plan that has found nothing may well go on finding nothing.  So it may spend only half
 * of the fallback's time, and the query then takes one and a half times that.  The other half of
 * the promised factor of two is left for the errors of these estimates.  Each row that is found
 * makes success likelier, and the allowance grows with them to the fallback's whole time.
 */
bool
omni_should_give_way(const OmniForecast *forecast, const OmniProgress *progress)
{
	double passing = Min(forecast->scanned_rows / rows_per_find(progress), progress->most_passing);
	double fallback = omni_fallback_time(forecast, passing);
	double allowed = fallback * (1 + Min(progress->found / progress->wanted, 1)) / 2;

	return omni_time_to_go(forecast, progress) >
		   Max(allowed - omni_time_so_far(forecast, progress), LAST_STRETCH * fallback);
}

bool
omni_is_overdue(const OmniForecast *forecast, const OmniProgress *progress)
{
	return omni_time_so_far(forecast, progress) >
		   omni_fallback_time(forecast, Min(forecast->passing_rows, progress->most_passing)) / 2;
}

static double
time_per_key(const OmniKeyForecast *forecast)
{
	return (forecast->total_time - forecast->startup_time) / forecast->keys + OMNI_TIME_KEY;
}

double
omni_keys_time(const OmniKeyForecast *forecast, double keys)
{
	double each = time_per_key(forecast);

	return forecast->startup_time + Min(keys, forecast->keys) * each +
		   Max(keys - forecast->keys, 0) * Min(each, MAX_SURPLUS_KEY_TIME);
}

double
omni_keys_in_time(const OmniKeyForecast *forecast, double time)
{
	double each = time_per_key(forecast);
	double spare = time - omni_keys_time(forecast, forecast->keys);

	if (spare > 0)
		return forecast->keys + spare / Min(each, MAX_SURPLUS_KEY_TIME);
	return Max(time - forecast->startup_time, 0) / each;
}
