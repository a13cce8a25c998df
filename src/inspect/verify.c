/*
 * verify.c
 *	  omnihist_verify().
 */
#include "postgres.h"

#include "inspect/access.h"
#include "verify/verify.h"

PG_FUNCTION_INFO_V1(omnihist_verify);

Datum
omnihist_verify(PG_FUNCTION_ARGS)
{
	OmniInspection inspection;

	omni_inspection_open(&inspection, PG_GETARG_OID(0));
	omni_verify(inspection.table, inspection.relation, PG_GETARG_BOOL(1));
	omni_inspection_end(&inspection);
	PG_RETURN_VOID();
}
