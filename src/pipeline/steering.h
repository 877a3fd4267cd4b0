/* The options that steer the selection, for each layer of the model. */
#ifndef ST_PIPELINE_STEERING_H
#define ST_PIPELINE_STEERING_H

#include "model/file.h"
#include "pipeline/plan.h"
#include "select/select.h"

#include <jansson.h>

/* Starts zeroed. */
typedef struct {
    ST_VEC(st_options) stored; /* empty, or for each layer what `prepare` was given */
    ST_VEC(st_steering) layers;
    ST_VEC(st_accumulator) accumulators;
} st_steerings;

/* Fills `layers`, which borrow from the plan. Fails on an attribute that no layer has. */
bool st_steerings_make(st_steerings *steerings, const st_plan *plan, const st_model *model, unsigned maxzoom,
                       st_error *error);

/* Fails where a sum, a mean or the like would leave out numbers that are written as text, or find none. */
bool st_steerings_check_sums(const st_steerings *steerings, const st_model *model, st_error *error);

/* A new array with an object for each layer, which lists the values of each of its steering options. */
json_t *st_steerings_to_json(const st_steerings *steerings, const st_plan *plan, const st_model *model);

/* Fills `stored` from such an array. */
bool st_steerings_adopt(st_steerings *steerings, json_t *layers, st_error *error);

/* Adds to a layer's `fields`, as in vector_layers, those that sums and clusters bring. */
bool st_steering_add_fields(const st_steering *steering, const st_layer *layer, json_t *fields);

void st_steerings_free(st_steerings *steerings);

#endif
