/* What a build is to do. An option takes its value from the first of these that gives one:
 *
 *   the flags -> the layer in the configuration -> the top of that file -> the model file -> the default
 */
#ifndef ST_PIPELINE_PLAN_H
#define ST_PIPELINE_PLAN_H

#include "base/settings/settings.h"
#include "pipeline/options.h"
#include "read/read.h"
#include "seam/seam.h"
#include "tag/rank.h"

#include <jansson.h>

/* A layer's entry in the configuration. */
typedef struct {
    const char *name;
    st_options options;
    const st_setting *setting;
    bool has_input; /* at least one input is read with these options */
    bool routed;    /* features were offered to it, so it is no mistake if the model lacks it */
} st_layer_plan;

typedef struct {
    size_t input;
    const char *text;
} st_layer_description;

typedef struct {
    const st_options *flags;
    st_options general, stored; /* from the top of the configuration, and from a model file */
    ST_VEC(st_layer_plan) layers;
    ST_VEC(st_input) inputs;
    ST_VEC(st_layer_description) descriptions; /* given with -L */
    ST_VEC(char *) names;                      /* the texts that -L was split into */
    json_t *filter_file;                       /* what -J names, once it is read */
    st_settings settings;
} st_plan;

/* Fills a zeroed `plan`, which borrows `flags`. The caller frees it, even after a failure. */
bool st_plan_make(const st_options *flags, st_plan *plan, st_error *error);

void st_plan_free(st_plan *plan);

/* The entry for the layer of that name, or NULL. */
const st_layer_plan *st_plan_layer(const st_plan *plan, const char *name);

/* In these three `layer` is NULL for the tileset as a whole, or for a layer without an entry. */
const st_option_value *st_plan_value(const st_plan *plan, const st_layer_plan *layer, st_option option);
double st_plan_number(const st_plan *plan, const st_layer_plan *layer, st_option option);
const char *st_plan_text(const st_plan *plan, const st_layer_plan *layer, st_option option);

/* How a layer is seamed and tagged. It borrows from the plan. */
typedef struct {
    bool no_seam;
    st_seam_options seam;
    st_method method;
    st_favour favour;
} st_recipe;

st_recipe st_plan_recipe(const st_plan *plan, const st_layer_plan *layer);

/* How to read the plan's inputs. */
st_read_options st_plan_reading(const st_plan *plan);

#endif
