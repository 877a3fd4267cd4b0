/* Runs the optional stages of rules/stages.h on the seamed layers, as the options ask. */
#ifndef ST_PIPELINE_FINISHING_H
#define ST_PIPELINE_FINISHING_H

#include "pipeline/state.h"

/* Clips the layers in `reading`, gives ids, orders features, and appends the layers of label points. */
bool st_build_finish_layers(st_build *build, st_error *error);

/* Gives the model's layers the zooms of their attributes, and layers of labels those of their polygons. */
bool st_build_pass_on_zooms(st_build *build);

/* Adds the layers' descriptions to `statistics`. */
bool st_build_describe_layers(st_build *build);

/* Whether `name` is that of a layer which label-points makes. */
bool st_is_label_layer(const st_plan *plan, const char *name);

st_option_check st_check_bounding_box;

#endif
