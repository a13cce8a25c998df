/*
 * probe.c
 *	  A probe's reach, and its distances as the operator computes them.
 */
#include "postgres.h"

#include "search/probe.h"

/* Where distances are whole numbers, nothing lies between them. */
void
omni_probe_set_reach(OmniProbe *probe, OmniRank reach)
{
	probe->reach = Min(reach, probe->within);
	probe->cutoff = omni_unrank(probe->reach);
	if (probe->query->space->routine->integral && isfinite(probe->cutoff))
	{
		probe->cutoff = floor(probe->cutoff);
		probe->reach = omni_rank(probe->cutoff);
	}
}

OmniRank
omni_probe_distance(OmniProbe *probe, Datum value, bool isnull)
{
	LOCAL_FCINFO(fcinfo, 2);
	Datum result;

	if (!OidIsValid(probe->function.fn_oid))
	{
		fmgr_info_cxt(probe->distance, &probe->function, probe->context);
		fmgr_info_set_expr(probe->call, &probe->function);
	}
	if (probe->function.fn_strict && (isnull || probe->isnull))
		return OMNI_RANK_NULL;

	InitFunctionCallInfoData(*fcinfo, &probe->function, 2, probe->collation, NULL, NULL);
	fcinfo->args[0] = (NullableDatum){value, isnull};
	fcinfo->args[1] = (NullableDatum){probe->value, probe->isnull};
	result = FunctionCallInvoke(fcinfo);
	return fcinfo->isnull ? OMNI_RANK_NULL : omni_rank(DatumGetFloat8(result));
}

/* The function is immutable, so every row that is NULL has the same distance. */
OmniRank
omni_probe_null_rank(OmniProbe *probe)
{
	if (probe->null_rank == 0)
		probe->null_rank = omni_probe_distance(probe, 0, true);
	return probe->null_rank;
}
