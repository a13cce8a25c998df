/*
 * forecast.h
 *	  Weighing an ordered plan through the index against the best plan without it.
 */
#ifndef OMNI_COST_FORECAST_H
#define OMNI_COST_FORECAST_H

/* What the planner expects of a top-k query.  Times are in nanoseconds. */
typedef struct OmniForecast
{
	double scanned_rows; /* that the ordered scans would return, if they were read to the end */
	double passing_rows; /* that the joins and the conditions outside the index make of those */

	/* The ordered plan.  Finding n rows takes first_time * (n / first_rows) ^ growth. */
	double first_rows;
	double first_time;
	double growth;
	double row_time; /* to fetch a row that a scan has returned, and to test it */

	/* The fallback, which is the best plan without the index. */
	double fixed_time;	   /* what it takes however few rows pass */
	double variable_time;  /* what it takes besides, if "passing_rows" do */
	double extra_row_time; /* what each passing row beyond those adds */
} OmniForecast;

/* How far an ordered plan has come. */
typedef struct OmniProgress
{
	double wanted;
	double found;		 /* rows that have passed everything */
	double scanned;		 /* rows that the scans have returned */
	double last_found;	 /* the value of "scanned" soon after the last row was found */
	double search_time;	 /* that the index has taken for those */
	double other_time;	 /* spent before, on keys and on earlier attempts */
	double most_passing; /* no more rows than this are likely to pass */
	bool needs_round;	 /* the scan has no row in hand */
} OmniProgress;

/* The time of each plan, if so many rows pass. */
extern double omni_ordered_time(const OmniForecast *forecast, double wanted, double passing_rows);
extern double omni_fallback_time(const OmniForecast *forecast, double passing_rows);

/* How many more rows a scan should look for, once it has none in hand. */
extern double omni_next_round_rows(const OmniProgress *progress);

extern double omni_time_so_far(const OmniForecast *forecast, const OmniProgress *progress);
extern double omni_time_to_go(const OmniForecast *forecast, const OmniProgress *progress);
extern bool omni_should_give_way(const OmniForecast *forecast, const OmniProgress *progress);

/* The same within a round, which says nothing of the rows that pass until it has ended. */
extern bool omni_is_overdue(const OmniForecast *forecast, const OmniProgress *progress);

/* What the planner expects of a plan that lists the keys of another relation. */
typedef struct OmniKeyForecast
{
	double keys;
	double startup_time;
	double total_time;
} OmniKeyForecast;

/* The time to read so many keys and to make a filter of them, and its inverse. */
extern double omni_keys_time(const OmniKeyForecast *forecast, double keys);
extern double omni_keys_in_time(const OmniKeyForecast *forecast, double time);

#endif
