/*
 * build.c
 *	  CREATE INDEX: an empty index, and one run of all the table's rows.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "am/am.h"
#include "write/arrange.h"
#include "write/merge.h"
#include "write/sketches.h"
#include "write/spool.h"

/* ambuildphasename.  NULL for an unknown phase. */
char *
omni_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case OMNI_PHASE_SCAN:
			return "scanning table";
		case OMNI_PHASE_TRAIN:
			return "choosing pivots";
		case OMNI_PHASE_MAP:
			return "computing coordinates";
		case OMNI_PHASE_SORT:
			return "sorting into buckets";
		case OMNI_PHASE_WRITE:
			return "writing blocks";
		default:
			return NULL;
	}
}

static void
check_options(const OmniIndex *index, const OmniOptions *options)
{
	const OmniSpaceRoutine *routine = index->space.routine;

	if (options->model.pivot_selection == OMNI_PIVOTS_PCA && routine->principal_pivots == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("pivot selection \"pca\" is not possible in space \"%s\"", routine->name),
				 errdetail("Only vectors have principal axes."),
				 errhint("Use another pivot selection, such as \"hull\".")));
	if (options->model.triangle && routine->metric_is_unrelated)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("bounds \"triangle\" are not possible in space \"%s\"", routine->name),
				 errdetail("Its distance does not obey the triangle inequality.")));
}

/* ambuild.  Unlike a merge, it fails if the metric does. */
IndexBuildResult *
omni_build(Relation heap, Relation relation, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	OmniOptions options = omni_get_options(relation);
	OmniIndex index;
	OmniSpool spool;
	OmniSource source = {.visit = omni_spool_visit,
						 .source = &spool,
						 .memory = maintenance_work_mem,
						 .is_build = true};
	bool judged;

	omni_check_columns(relation);
	omni_index_describe(&index, relation, 0, options.sketches);
	check_options(&index, &options);
	omni_meta_create(relation, MAIN_FORKNUM, options.sketches);

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, OMNI_PHASE_SCAN);
	omni_spool_fill(&spool, &index, heap, info);
	judged = omni_rows_decide_sketches(&index, spool.rows);
	if (judged && !omni_sketches_suit(&index, &source))
	{
		omni_spool_end(&spool);
		omni_index_describe(&index, relation, 0, false);
		omni_spool_fill(&spool, &index, heap, info);
	}
	result->heap_tuples = spool.heap_rows;
	result->index_tuples = spool.rows;

	omni_write_first_run(&index, &source, judged);
	omni_spool_end(&spool);
	return result;
}

/* ambuildempty: the init fork of an unlogged index. */
void
omni_build_empty(Relation relation)
{
	omni_meta_create(relation, INIT_FORKNUM, omni_get_options(relation).sketches);
}
