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

static inline const OmniMapping *
omni_model_mapping(const OmniModel *model)
{
	if (model->mapping_offset == 0)
		return NULL;
	return (const OmniMapping *) ((const char *) model + model->mapping_offset);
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
	return model->mapping_offset == 0
			   ? 0
			   : (int) model->nlandmarks + omni_model_mapping(model)->ncoords;
}

/* The norm in which gaps to boxes are measured.  The model must have a mapping. */
static inline OmniNorm
omni_model_box_norm(const OmniModel *model)
{
	return model->nlandmarks > 0 ? OMNI_NORM_LINF : omni_model_mapping(model)->norm;
}

/* The mapping's grain in the model's frame. */
static inline double
omni_model_grain(const OmniModel *model)
{
	return model->mapping_offset == 0 ? 0 : omni_model_mapping(model)->grain * model->scale;
}

/* A run of fewer rows gets no cells.  Its exact search is so quick that they would save nothing. */
#define OMNI_MIN_ROWS_FOR_CELLS 16000

/* Should the run have cells?  They serve where boxes prune little, and k-means needs L2. */
static inline bool
omni_model_suits_cells(const OmniModel *model, const OmniSample *sample)
{
	return model->large_blocks && sample->population >= OMNI_MIN_ROWS_FOR_CELLS &&
		   omni_model_mapping(model)->norm == OMNI_NORM_L2;
}

static inline const OmniMappingRoutine *
omni_model_routine(const OmniModel *model, const OmniSpace *space)
{
	return model->triangle ? &omni_triangle_mapping : space->routine->mapping;
}

extern OmniModel *omni_model_train(const OmniSpace *space, const OmniSample *sample,
								   const OmniModelOptions *options, const OmniModel *parent);

extern bool omni_models_share_slices(const OmniModel *a, const OmniModel *b);
extern int omni_model_ring(const OmniModel *model, int pivot, double distance);
extern void omni_model_rings(const OmniModel *model, const OmniSpace *space, OmniObject object,
							 double *distances, uint8 *rings);
extern bool omni_model_locate(const OmniModel *model, const OmniSpace *space, OmniObject object,
							  float *coords, float *slack);
extern bool omni_model_locate_query(const OmniModel *model, OmniQuery *query, float *coords,
									float *slack);
extern double omni_model_height(const OmniModel *model, const OmniSpace *space,
								const float *coords);

#endif
