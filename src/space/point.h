/*
 * point.h
 *	  What the planar and the spherical space of points share.
 *
 * An object is the Point itself.  Its coordinates need no training.
 */
#ifndef OMNI_POINT_H
#define OMNI_POINT_H

#include "space/value.h"
#include "utils/geo_decls.h"

static inline const Point *
omni_point_of(const OmniSpace *space, OmniObject object)
{
	omni_check_object(space, object, object.size == sizeof(Point));
	return (const Point *) object.data;
}

extern OmniMapping *omni_point_mapping(int ncoords);
extern void omni_point_trim(const OmniSpace *space, OmniMapping *mapping, int ncoords);

#endif
