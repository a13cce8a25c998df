/*
 * options.c
 *	  Index options.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "utils/memutils.h"

#include "model/papers_clusters.h"
#include "model/papers_neighbours.h"
#include "model/synopsis.h"
#include "relation/dictionary.h"
#include "relation/options.h"

static relopt_kind option_kind;

static const OmniOptions defaults = {
	.model = {.pivots = OMNI_AUTO,
			  .buckets = OMNI_AUTO,
			  .histogram = OMNI_EQUI_DEPTH,
			  .pivot_selection = OMNI_AUTO,
			  .coordinates = OMNI_AUTO,
			  .coordinate_bits = OMNI_AUTO},
	.bounds = OMNI_BOUNDS_AUTO,
	.layout = OMNI_LAYOUT_TREE,
	.attribute_buckets = OMNI_MAX_BOUNDARIES,
	.attribute_histogram = OMNI_EQUI_DEPTH,
	.synopsis = OMNI_SYNOPSIS_SAMPLED,
	.sketches = true,
};

/* In the order of their enums, so that they can be looked up by value. */
static relopt_enum_elt_def constraints[] = {{"equi_width", OMNI_EQUI_WIDTH},
											{"equi_depth", OMNI_EQUI_DEPTH},
											{"v_optimal", OMNI_V_OPTIMAL},
											{"curve_fitting", OMNI_CURVE_FITTING},
											{"compact_distance", OMNI_COMPACT_DISTANCE},
											{NULL}};

static relopt_enum_elt_def selections[] = {{"hull", OMNI_PIVOTS_HULL},
										   {"incremental", OMNI_PIVOTS_INCREMENTAL},
										   {"pca", OMNI_PIVOTS_PCA},
										   {"max_variance", OMNI_PIVOTS_MAX_VARIANCE},
										   {"kmeans", OMNI_PIVOTS_KMEANS},
										   {"random", OMNI_PIVOTS_RANDOM},
										   {"auto", OMNI_AUTO},
										   {NULL}};

static relopt_enum_elt_def bits[] = {{"4", 4}, {"8", 8}, {"auto", OMNI_AUTO}, {NULL}};

static relopt_enum_elt_def bounds[] = {
	{"auto", OMNI_BOUNDS_AUTO}, {"triangle", OMNI_BOUNDS_TRIANGLE}, {NULL}};

static relopt_enum_elt_def layouts[] = {{"tree", OMNI_LAYOUT_TREE},
										{"sorted", OMNI_LAYOUT_SORTED},
										{"heap", OMNI_LAYOUT_HEAP},
										{"grouped", OMNI_LAYOUT_GROUPED},
										{NULL}};

static relopt_enum_elt_def synopses[] = {{"sampled", OMNI_SYNOPSIS_SAMPLED},
										 {"distance_exponent", OMNI_SYNOPSIS_DISTANCE_EXPONENT},
										 {"normal", OMNI_SYNOPSIS_NORMAL},
										 {"v_optimal", OMNI_SYNOPSIS_V_OPTIMAL},
										 {"cdh_linear", OMNI_SYNOPSIS_CDH_LINEAR},
										 {"cdh_pair", OMNI_SYNOPSIS_CDH_PAIR},
										 {NULL}};

const char *
omni_constraint_name(OmniConstraint constraint)
{
	return constraints[constraint].string_val;
}

const char *
omni_selection_name(OmniPivotSelection selection)
{
	return selections[selection].string_val;
}

const char *
omni_layout_name(OmniLayout layout)
{
	return layouts[layout].string_val;
}

static void
define_integer(const char *name, const char *description, int initial, int least, int most)
{
	add_int_reloption(option_kind, name, description, initial, least, most,
					  ShareUpdateExclusiveLock);
}

static void
define_enum(const char *name, const char *description, relopt_enum_elt_def *members, int initial)
{
	StringInfoData valid;

	/* The list is kept by reference. */
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	initStringInfo(&valid);
	for (int i = 0; members[i].string_val != NULL; i++)
		appendStringInfo(&valid, "%s \"%s\"", i == 0 ? "Valid values are" : ",",
						 members[i].string_val);
	appendStringInfoChar(&valid, '.');
	MemoryContextSwitchTo(caller);

	add_enum_reloption(option_kind, name, description, members, initial, valid.data,
					   ShareUpdateExclusiveLock);
}

void
omni_define_options(void)
{
	option_kind = add_reloption_kind();

	define_integer("pivots", "Pivots whose histograms define the Omni-buckets",
				   defaults.model.pivots, 1, OMNI_MAX_PIVOTS);
	define_integer("buckets", "Most buckets in each pivot's histogram", defaults.model.buckets, 1,
				   OMNI_MAX_RINGS);
	define_enum("histogram", "Partition constraint of the pivots' histograms", constraints,
				defaults.model.histogram);
	define_enum("pivot_selection", "How pivots are chosen", selections,
				defaults.model.pivot_selection);
	define_integer("attribute_buckets", "Most buckets in each filter column's histogram",
				   defaults.attribute_buckets, 1, 1024);
	define_enum("attribute_histogram", "Partition constraint of the filter columns' histograms",
				constraints, defaults.attribute_histogram);
	define_integer("coordinates", "Omni-coordinates kept for each row", defaults.model.coordinates,
				   0, OMNI_MAX_COORDINATES);
	define_enum("coordinate_bits", "Bits kept of each Omni-coordinate", bits,
				defaults.model.coordinate_bits);
	define_enum("bounds", "What the Omni-coordinates are", bounds, defaults.bounds);
	define_enum("layout", "How an Omni-bucket is cut into blocks", layouts, defaults.layout);
	define_integer("clusters", "Clusters in which close Omni-buckets are stored together",
				   defaults.clusters, 0, OMNI_MAX_CLUSTERS);
	define_enum("synopsis", "What the rows within a radius are estimated from", synopses,
				defaults.synopsis);
	define_integer("neighbour_pivots", "Pivots of the nearest-neighbour histogram",
				   defaults.neighbour_pivots, OMNI_AUTO, OMNI_MAX_NEIGHBOUR_PIVOTS);
	add_bool_reloption(option_kind, "sketches", "Keep wide vectors as sketches", defaults.sketches,
					   ShareUpdateExclusiveLock);

	/* Frameworks pass these whatever the access method. */
	define_integer("m", "Ignored; an option of HNSW", 0, 1, PG_INT32_MAX);
	define_integer("ef_construction", "Ignored; an option of HNSW", 0, 1, PG_INT32_MAX);
	define_integer("lists", "Ignored; an option of IVFFlat", 0, 1, PG_INT32_MAX);
}

static void
report_if_given(const char *name, int value)
{
	if (value != 0)
		ereport(NOTICE, (errmsg("option \"%s\" is ignored", name),
						 errdetail("An omnihist index needs no tuning to be exact.")));
}

static bool
is_given(Datum reloptions, const char *name)
{
	ListCell *cell;

	foreach (cell, untransformRelOptions(reloptions))
		if (strcmp(lfirst_node(DefElem, cell)->defname, name) == 0)
			return true;
	return false;
}

bytea *
omni_parse_options(Datum reloptions, bool validate)
{
	static const relopt_parse_elt table[] = {
		{"pivots", RELOPT_TYPE_INT, offsetof(OmniOptions, model.pivots)},
		{"buckets", RELOPT_TYPE_INT, offsetof(OmniOptions, model.buckets)},
		{"histogram", RELOPT_TYPE_ENUM, offsetof(OmniOptions, model.histogram)},
		{"pivot_selection", RELOPT_TYPE_ENUM, offsetof(OmniOptions, model.pivot_selection)},
		{"attribute_buckets", RELOPT_TYPE_INT, offsetof(OmniOptions, attribute_buckets)},
		{"attribute_histogram", RELOPT_TYPE_ENUM, offsetof(OmniOptions, attribute_histogram)},
		{"coordinates", RELOPT_TYPE_INT, offsetof(OmniOptions, model.coordinates)},
		{"coordinate_bits", RELOPT_TYPE_ENUM, offsetof(OmniOptions, model.coordinate_bits)},
		{"bounds", RELOPT_TYPE_ENUM, offsetof(OmniOptions, bounds)},
		{"layout", RELOPT_TYPE_ENUM, offsetof(OmniOptions, layout)},
		{"clusters", RELOPT_TYPE_INT, offsetof(OmniOptions, clusters)},
		{"synopsis", RELOPT_TYPE_ENUM, offsetof(OmniOptions, synopsis)},
		{"neighbour_pivots", RELOPT_TYPE_INT, offsetof(OmniOptions, neighbour_pivots)},
		{"sketches", RELOPT_TYPE_BOOL, offsetof(OmniOptions, sketches)},
		{"m", RELOPT_TYPE_INT, offsetof(OmniOptions, m)},
		{"ef_construction", RELOPT_TYPE_INT, offsetof(OmniOptions, ef_construction)},
		{"lists", RELOPT_TYPE_INT, offsetof(OmniOptions, lists)},
	};
	OmniOptions *options = build_reloptions(reloptions, validate, option_kind, sizeof(OmniOptions),
											table, lengthof(table));

	if (options == NULL)
		return NULL;
	options->sketches_given = is_given(reloptions, "sketches");
	if (validate)
	{
		report_if_given("m", options->m);
		report_if_given("ef_construction", options->ef_construction);
		report_if_given("lists", options->lists);
	}
	return (bytea *) options;
}

/* A copy, since an invalidation can replace rd_options. */
OmniOptions
omni_get_options(Relation index)
{
	OmniOptions options = index->rd_options ? *(OmniOptions *) index->rd_options : defaults;

	options.model.triangle = options.bounds == OMNI_BOUNDS_TRIANGLE;
	options.attribute_buckets = Min(options.attribute_buckets, OMNI_MAX_BOUNDARIES);
	return options;
}
