/*
 * probe.c
 *	  Turning scan keys into probes, and translating between gaps and distances.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "opclass/ball.h"
#include "search/search.h"

/* Probes from equal values are one, so that a ball ends an ordered search. */
static OmniProbe *
find_probe(OmniSearch *search, Datum value, Oid type)
{
	const OmniSpace *space = &search->index->space;
	OmniProbe *probe;

	for (probe = search->probes; probe < search->probes + search->nprobes; probe++)
		if (probe->type == type &&
			datum_image_eq(probe->value, value, get_typbyval(type), get_typlen(type)))
			return probe;

	*probe = (OmniProbe){.query = space->routine->prepare(space, value, type),
						 .value = value,
						 .type = type,
						 .within = OMNI_RANK_NULL};
	omni_check_shape(search->index, probe->query->shape, space->shape);
	search->nprobes++;
	return probe;
}

/* False if no row can be in the ball. */
static bool
add_ball(OmniSearch *search, ScanKey key)
{
	OmniProbe *probe;
	OmniBall ball;
	Oid type;

	if (!omni_ball_from_row(key->sk_argument, &ball))
		return false;

	/* The parser has not checked the type of a row's field, as it would an operand's. */
	type = omni_centre_type(search->index, ball.type);
	if (!OidIsValid(type))
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("index \"%s\" has no distance to a centre of type %s",
							   RelationGetRelationName(search->index->relation),
							   format_type_be(ball.type))));
	probe = find_probe(search, ball.centre, type);
	probe->within = Min(probe->within, omni_rank(ball.radius) - (ball.closed ? 0 : 1));
	return true;
}

/*
 * Set the search's probes and filter.  "orderby" may be NULL.  False if no row
 * can pass.
 */
bool
omni_search_take_keys(OmniSearch *search, ScanKey keys, int nkeys, ScanKey orderby)
{
	search->probes = palloc((nkeys + 1) * sizeof(OmniProbe));
	omni_filter_init(&search->filter, search->index, nkeys);

	search->ordered = orderby != NULL && !(orderby->sk_flags & SK_ISNULL);
	if (search->ordered)
		find_probe(search, orderby->sk_argument,
				   OidIsValid(orderby->sk_subtype) ? orderby->sk_subtype
												   : search->index->space.type);

	for (ScanKey key = keys; key < keys + nkeys; key++)
	{
		if (key->sk_attno > 1)
		{
			if (!omni_filter_add(&search->filter, key))
				return false;
		}
		else if (key->sk_flags & SK_SEARCHNULL)
			search->only_nulls = true;
		else if (key->sk_flags & SK_SEARCHNOTNULL)
			search->no_nulls = true;
		else if (key->sk_flags & SK_SEARCHARRAY)
			search->unchecked = true;
		else if ((key->sk_flags & SK_ISNULL) || !add_ball(search, key))
			return false;
	}
	return true;
}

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

/* A row is out of reach if its gap from the probe, less its slack, exceeds this. */
double
omni_gap_limit(const OmniSearchPart *part, const OmniProbe *probe, OmniPosition *position)
{
	const OmniSpaceRoutine *routine = probe->query->space->routine;
	double gap = probe->cutoff;

	if (position->reach == probe->reach)
		return position->gap_limit;

	if (!(gap < HUGE_VAL))
		gap = HUGE_VAL;
	else if (routine->distance_to_gap != NULL)
		gap = routine->distance_to_gap(probe->query, omni_model_embedding(part->model), gap);

	position->reach = probe->reach;
	position->gap_limit = Max(gap, 0) * part->model->scale + position->slack;
	return position->gap_limit;
}

/* A lower bound for a row whose coordinates, less its slack, are "gap" from the probe's. */
OmniRank
omni_gap_rank(const OmniSearchPart *part, const OmniProbe *probe, const OmniPosition *position,
			  double gap)
{
	const OmniSpaceRoutine *routine = probe->query->space->routine;

	gap = gap > position->slack ? (gap - position->slack) / part->model->scale : 0;
	if (routine->gap_to_distance != NULL)
		gap = routine->gap_to_distance(probe->query, omni_model_embedding(part->model), gap);
	return omni_rank(gap);
}
