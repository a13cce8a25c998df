/*
 * model.h
 *	  What a run learns from its sample: pivots, their histograms, and coordinates.
 */
#ifndef OMNI_MODEL_H
#define OMNI_MODEL_H

#include "model/histogram.h"
#include "model/pivots.h"
#include "model/slices.h"

#define OMNI_MAX_PIVOTS 64
#define OMNI_MAX_RINGS 256

/* An option that is left to the data. */
#define OMNI_AUTO (-1)

typedef struct OmniModelOptions
{
	int pivots;
	int buckets;
	int histogram;		 /* an OmniConstraint */
	int pivot_selection; /* an OmniPivotSelection */
	int coordinates;
	int coordinate_bits;
	bool triangle;	 /* use distances to pivots even where the space has better coordinates */
	bool not_metric; /* the metric is none, so bound nothing */
} OmniModelOptions;

/* Offsets count from the start of the model. */
typedef struct OmniPivot
{
	uint32 object_offset;
	uint32 object_size;
	uint32 edges_offset; /* nrings + 1 doubles; the outer two are the sample's extremes */
	uint32 nrings;		 /* the buckets of its histogram */
} OmniPivot;

/*
 * Flat and stored.  Storage keeps coordinates as floats, so it is given
 * (coordinate - centre) * scale, which makes any data's magnitude fit.
 */
typedef struct OmniModel
{
	uint32 size;
	uint32 embedding_offset; /* 0 if there is no embedding */
	uint32 centre_offset;
	uint16 ncoords; /* how many of the embedding's are kept for each row */
	uint8 triangle;
	uint8 selection;  /* an OmniPivotSelection */
	uint16 histogram; /* an OmniConstraint */
	uint16 npivots;
	uint32 slices_offset; /* 0 if rows keep a byte for each coordinate */
	uint32 landmarks_offset;
	uint16 nlandmarks;	 /* the distances to them come before the embedding's coordinates */
	uint16 large_blocks; /* a query will visit most rows, however small the blocks */
	double dimension;
	double scale; /* a power of two */
	OmniPivot pivots[FLEXIBLE_ARRAY_MEMBER];
} OmniModel;

static inline OmniObject
omni_model_pivot(const OmniModel *model, int pivot)
{
	return (OmniObject){(const char *) model + model->pivots[pivot].object_offset,
						model->pivots[pivot].object_size};
}

static inline const double *
omni_model_edges(const OmniModel *model, int pivot)
{
	return (const double *) ((const char *) model + model->pivots[pivot].edges_offset);
}

static inline const OmniEmbedding *
omni_model_embedding(const OmniModel *model)
{
	if (model->embedding_offset == 0)
		return NULL;
	return (const OmniEmbedding *) ((const char *) model + model->embedding_offset);
}

static inline const OmniSlices *
omni_model_slices(const OmniModel *model)
{
	if (model->slices_offset == 0)
		return NULL;
	return (const OmniSlices *) ((const char *) model + model->slices_offset);
}

/* How many coordinates omni_model_locate() computes. */
static inline int
omni_model_width(const OmniModel *model)
{
	return model->embedding_offset == 0
			   ? 0
			   : (int) model->nlandmarks + omni_model_embedding(model)->ncoords;
}

/* In which gaps to boxes are measured, if there is an embedding. */
static inline OmniNorm
omni_model_box_norm(const OmniModel *model)
{
	return model->nlandmarks > 0 ? OMNI_NORM_LINF : omni_model_embedding(model)->norm;
}

/* The embedding's grain in the model's frame. */
static inline double
omni_model_grain(const OmniModel *model)
{
	return model->embedding_offset == 0 ? 0 : omni_model_embedding(model)->grain * model->scale;
}

static inline const OmniEmbeddingRoutine *
omni_model_routine(const OmniModel *model, const OmniSpace *space)
{
	return model->triangle ? &omni_triangle_embedding : space->routine->embedding;
}

extern OmniModel *omni_model_train(const OmniSpace *space, const OmniSample *sample,
								   const OmniModelOptions *options);

extern int omni_model_ring(const OmniModel *model, int pivot, double distance);
extern bool omni_model_locate(const OmniModel *model, const OmniSpace *space, OmniObject object,
							  float *coords, float *slack);
extern bool omni_model_locate_query(const OmniModel *model, OmniQuery *query, float *coords,
									float *slack);

#endif
