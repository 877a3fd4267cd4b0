/* The configuration file of a build. */
#ifndef ST_PIPELINE_CONFIG_H
#define ST_PIPELINE_CONFIG_H

#include "pipeline/plan.h"

/* Fills the plan's `settings`, `general` and `layers`. */
bool st_config_read(const char *path, st_plan *plan, st_error *error);

/* A file that is blank, or all comments, is more likely a mistake than a wish for the defaults. */
bool st_config_warn_if_empty(const st_plan *plan, st_bytes *summary);

/* Fails if a layer has options for reading files, but no inputs. */
bool st_config_check_reading(const st_plan *plan, st_error *error);

/* Whether the layer has a key that needs the rules of rules/rules.h. */
bool st_config_has_rules(const st_layer_plan *layer);

/* The first key that says how inputs become a model, or NULL. */
const st_setting *st_config_find_shaping(const st_plan *plan);

#endif
