/*
 * settings.c
 *	  The omnihist.* settings.
 */
#include "postgres.h"

#include "utils/guc.h"

#include "kernel/kernel.h"
#include "relation/settings.h"

double omni_recall = 1;
bool omni_enable_buckets = true;
bool omni_enable_attribute_histograms = true;
bool omni_enable_coordinates = true;
bool omni_enable_sketches = true;
bool omni_enable_shortlist = true;
bool omni_enable_radius = false;
bool omni_enable_neighbour_histograms = false;
int omni_batch_joins = OMNI_BATCH_AUTO;
int omni_query_pivots = 0;
int omni_max_merge_workers = 4;

static char *kernel_name;
static int await_workers;

static const struct config_enum_entry batch_joins_values[] = {
	{"off", OMNI_BATCH_OFF}, {"auto", OMNI_BATCH_AUTO}, {"always", OMNI_BATCH_ALWAYS}, {NULL}};

static bool
check_kernel(char **name, void **extra, GucSource source)
{
	const OmniKernel *kernel;

	for (int i = 0; (kernel = omni_kernel_available(i)) != NULL; i++)
		if (strcmp(*name, kernel->name) == 0)
			return true;

	GUC_check_errdetail("This processor has no such kernel.");
	GUC_check_errhint("Use \"auto\", \"%s\" or \"portable\".", omni_kernel_available(0)->name);
	return strcmp(*name, "auto") == 0;
}

static void
assign_kernel(const char *name, void *extra)
{
	omni_kernel_select(name);
}

static void
define_switch(const char *name, const char *description, bool *variable)
{
	DefineCustomBoolVariable(name, description, NULL, variable, *variable, PGC_USERSET, GUC_EXPLAIN,
							 NULL, NULL, NULL);
}

/* Once, when the library is loaded. */
void
omni_define_settings(void)
{
	DefineCustomRealVariable(
		"omnihist.recall", "Sets the mean share of the nearest rows that a search must find.",
		"1 is exact.", &omni_recall, 1, 0.5, 1, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomStringVariable("omnihist.kernel", "Selects the SIMD instructions to use.", NULL,
							   &kernel_name, "auto", PGC_USERSET, GUC_EXPLAIN, check_kernel,
							   assign_kernel, NULL);
	define_switch("omnihist.enable_buckets", "Skips Omni-buckets and blocks that are too far.",
				  &omni_enable_buckets);
	define_switch("omnihist.enable_attribute_histograms",
				  "Skips Omni-buckets and blocks in which no row passes the filters.",
				  &omni_enable_attribute_histograms);
	define_switch("omnihist.enable_coordinates", "Skips rows by their Omni-coordinates.",
				  &omni_enable_coordinates);
	define_switch("omnihist.enable_sketches", "Skips rows by their sketches.",
				  &omni_enable_sketches);
	define_switch("omnihist.enable_shortlist", "Measures the most promising rows first.",
				  &omni_enable_shortlist);
	define_switch("omnihist.enable_radius", "Starts a search from an estimated radius.",
				  &omni_enable_radius);
	define_switch("omnihist.enable_neighbour_histograms",
				  "Takes a search's first radius from the nearest-neighbour histogram too.",
				  &omni_enable_neighbour_histograms);
	DefineCustomEnumVariable("omnihist.batch_joins",
							 "Sets when a kNN join searches for many outer rows in one pass.", NULL,
							 &omni_batch_joins, omni_batch_joins, batch_joins_values, PGC_USERSET,
							 GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"omnihist.query_pivots",
		"Sets how many pivots, the nearest to the query, are used to skip rows.", "0 means all.",
		&omni_query_pivots, 0, 0, OMNI_MAX_COORDINATES, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"omnihist.await_workers", "Has no effect, and is accepted for compatibility.", NULL,
		&await_workers, 0, 0, PG_INT32_MAX, PGC_USERSET, GUC_UNIT_MS, NULL, NULL, NULL);
	DefineCustomIntVariable("omnihist.max_merge_workers",
							"Sets how many background workers may merge at once, over all indexes.",
							"With 0, inserts and VACUUM do all merging.", &omni_max_merge_workers,
							omni_max_merge_workers, 0, 64, PGC_SUSET, 0, NULL, NULL, NULL);
}
