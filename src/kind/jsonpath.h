/*
 * jsonpath.h
 *	  What the terms of a jsonb column say about a jsonpath.
 */
#ifndef OMNI_KIND_JSONPATH_H
#define OMNI_KIND_JSONPATH_H

#include "utils/jsonpath.h"

#include "kind/jsonb_place.h"

/*
 * Judge jsonb_path_exists() if "exists", and otherwise jsonb_path_match(), on the value at a
 * place.  "variables" is an object, or NULL if there are none or they are not known yet.
 * *understood is set to whether the path has only such parts as terms can answer.
 */
extern OmniVerdict omni_jsonpath_verdict(OmniPlace *place, JsonPath *path, bool exists,
										 Jsonb *variables, bool *understood);

#endif
