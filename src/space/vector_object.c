/*
 * vector_object.c
 *	  Vectors as the index keeps them, and the metric between them.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "space/vector.h"

/* Up to this size a sketch would save too little to pay for rechecks. */
#define MAX_WHOLE_SIZE 160

/* Between these lengths, a sum of squares survives single precision. */
#define MIN_SINGLE_LENGTH 1e-15
#define GREATEST_SINGLE_LENGTH 1e19

double omni_vector_scratch[2][OMNI_MAX_DIMENSIONS];

static inline size_t
whole_size(bool wide, int n)
{
	return (wide ? sizeof(double) : sizeof(float)) * n;
}

/* Would an index that allows sketches keep one for a vector of n dimensions? */
bool
omni_vector_may_be_sketched(const OmniVectorClass *class, int n)
{
	return whole_size(class->wide, n) > MAX_WHOLE_SIZE;
}

/* True for a sketch.  Otherwise "wide" tells which kind of elements there are. */
static bool
is_sketch(const OmniSpace *space, OmniObject object, bool *wide)
{
	int n = (int) space->shape;

	omni_check_object(space, object, n >= 1 && n <= OMNI_MAX_DIMENSIONS);
	*wide = object.size == whole_size(true, n);
	if (*wide || object.size == whole_size(false, n))
		return false;
	omni_check_object(space, object, object.size == OMNI_SKETCH_SIZE(n));
	return true;
}

/*
 * Does the metric say anything about the operator's value for this vector?
 * Not if the metric could overflow, nor if a single-precision cosine could
 * divide by a length that has overflowed or underflowed.
 */
bool
omni_vector_is_boundable(const OmniVectorClass *class, const void *elements, bool wide, int n)
{
	double length;

	if (class->sum != OMNI_SUM_COSINE)
		return !wide || omni_vector_magnitude(elements, n) <= OMNI_SKETCH_MAX_ELEMENT;
	if (!class->single)
		return true;
	length = omni_vector_length(elements, wide, n);
	return length == 0 || (length > MIN_SINGLE_LENGTH && length < GREATEST_SINGLE_LENGTH);
}

/* Append the object for a vector of finite elements, which may be overwritten. */
void
omni_vector_append(const OmniSpace *space, double *elements, int n, StringInfo out)
{
	const OmniVectorClass *class = omni_vector_class(space);
	bool sketched = space->sketches && omni_vector_may_be_sketched(class, n);
	int size = (int) (sketched ? OMNI_SKETCH_SIZE(n) : whole_size(class->wide, n));
	char *object;

	enlargeStringInfo(out, size);
	object = out->data + out->len;
	out->len += size;
	out->data[out->len] = '\0';

	if (!sketched && class->wide)
		memcpy(object, elements, size);
	else if (!sketched)
	{
		for (int i = 0; i < n; i++)
		{
			float narrow = (float) elements[i];

			memcpy(object + sizeof(float) * i, &narrow, sizeof(float));
		}
	}
	else if (omni_vector_is_boundable(class, elements, true, n))
	{
		int steps = omni_sketch_steps(elements, n);

		if (class->sum == OMNI_SUM_COSINE)
			omni_vector_normalize(elements, n);
		omni_sketch_encode(elements, n, steps, omni_vector_norm(class), object);
	}
	else
		omni_sketch_encode_unknown(n, object);
}

uint32
omni_vector_encode(const OmniSpace *space, Datum value, StringInfo out)
{
	int n = omni_vector_class(space)->read(value, omni_vector_scratch[0]);

	omni_vector_append(space, omni_vector_scratch[0], n, out);
	return n;
}

uint32
omni_vector_object_size(const OmniSpace *space)
{
	const OmniVectorClass *class = omni_vector_class(space);
	int n = (int) space->shape;

	if (space->sketches && omni_vector_may_be_sketched(class, n))
		return OMNI_SKETCH_SIZE(n);
	return whole_size(class->wide, n);
}

void
omni_vector_sketch(const OmniSpace *space, OmniObject object, StringInfo out)
{
	OmniSpace sketching = *space;

	sketching.sketches = true;
	omni_vector_point(space, object, omni_vector_scratch[0]);
	omni_vector_append(&sketching, omni_vector_scratch[0], (int) space->shape, out);
}

OmniPlacement
omni_vector_place(const OmniSpace *space, OmniObject object)
{
	const OmniVectorClass *class = omni_vector_class(space);
	bool cosine = class->sum == OMNI_SUM_COSINE;
	int n = (int) space->shape;
	bool wide;

	if (is_sketch(space, object, &wide))
	{
		if (cosine && omni_sketch_is_zero(object.data))
			return OMNI_UNDEFINED;
		return omni_sketch_is_unknown(object.data) ? OMNI_UNBOUNDED : OMNI_PLACED;
	}
	if (cosine && omni_vector_length(object.data, wide, n) == 0)
		return OMNI_UNDEFINED;
	return omni_vector_is_boundable(class, object.data, wide, n) ? OMNI_PLACED : OMNI_UNBOUNDED;
}

/* A placed object's point, which is within omni_vector_error() of the true one. */
void
omni_vector_point(const OmniSpace *space, OmniObject object, double *point)
{
	int n = (int) space->shape;
	bool wide;

	if (is_sketch(space, object, &wide))
	{
		omni_sketch_decode(object.data, n, point);
		return;
	}

	if (wide)
		memcpy(point, object.data, object.size);
	else
	{
		for (int i = 0; i < n; i++)
			point[i] = ((const float *) object.data)[i];
	}
	if (omni_vector_class(space)->sum == OMNI_SUM_COSINE)
		omni_vector_normalize(point, n);
}

/* How far rounding may move a vector's point. */
double
omni_vector_point_error(const OmniVectorClass *class, int n)
{
	return class->sum == OMNI_SUM_COSINE ? (n / 8.0 + 16) * DBL_EPSILON : 0;
}

double
omni_vector_error(const OmniSpace *space, OmniObject object)
{
	const OmniVectorClass *class = omni_vector_class(space);
	int n = (int) space->shape;
	double error = omni_vector_point_error(class, n);
	bool wide;

	if (is_sketch(space, object, &wide))
		error += omni_sketch_error(object.data, n, omni_vector_norm(class));
	return error;
}

/* An object's point, without a copy if the object is the point already. */
static const void *
borrow_point(const OmniSpace *space, OmniObject object, double *buffer, bool *wide)
{
	if (!is_sketch(space, object, wide) && omni_vector_class(space)->sum != OMNI_SUM_COSINE)
		return object.data;
	omni_vector_point(space, object, buffer);
	*wide = true;
	return buffer;
}

double
omni_vector_metric(const OmniSpace *space, OmniObject a, OmniObject b)
{
	OmniNorm norm = omni_vector_norm(omni_vector_class(space));
	int n = (int) space->shape;
	bool a_wide;
	bool b_wide;
	const void *x;
	const void *y;
	double metric;

	if (is_sketch(space, a, &a_wide) && is_sketch(space, b, &b_wide) &&
		omni_sketch_metric(a.data, b.data, n, norm, &metric))
		return metric;

	x = borrow_point(space, a, omni_vector_scratch[0], &a_wide);
	y = borrow_point(space, b, omni_vector_scratch[1], &b_wide);
	return omni_vector_distance((OmniSum) norm, x, a_wide, y, b_wide, n);
}

/* The cosine distance between unit vectors that are "chord" apart. */
double
omni_chord_to_cosine(double chord)
{
	return chord * chord / 2;
}
