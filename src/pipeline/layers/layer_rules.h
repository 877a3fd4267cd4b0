/* From the options and the configuration to the rules of one layer. */
#ifndef ST_PIPELINE_LAYER_RULES_H
#define ST_PIPELINE_LAYER_RULES_H

#include "pipeline/plan.h"
#include "rules/rules.h"

/* Whether more is asked of the layer's features than the readers do by themselves. `entry` may be NULL. */
bool st_layer_has_rules(const st_plan *plan, const st_layer_plan *entry);

/* Reads the file of -J, if there is one, into the plan. */
bool st_read_filter_file(st_plan *plan, st_error *error);

/* Fills zeroed `rules`, but for their joins. They borrow from the plan. -j and -J give the filters for the
 * layer `name`; or for all layers, if that is NULL. The caller frees the rules, even after a failure. */
bool st_layer_rules(const st_plan *plan, const st_layer_plan *entry, const char *name, st_rules *rules,
                    st_error *error);

/* Warns of each value or filter of `minimum-zoom-by` that no feature matched. */
bool st_layer_rules_warn(const st_rules *rules, st_bytes *text);

/* Warns of each layer that -j or -J names, and that is not among `layers`. */
bool st_warn_of_filtered_layers(const st_plan *plan, const st_dictionary *layers, st_bytes *text,
                                st_error *error);

/* The checks of options' values. */
st_option_check st_check_feature_filter, st_check_attribute_type, st_check_set_attribute;

#endif
