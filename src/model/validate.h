/* Checks the invariants of model/layer.h. A checksum only finds accidental damage; these checks ensure that
 * no model file, however made, can lead a reader outside its arrays.
 *
 * A whole build checks every item, and a shard only those that it comes to. So each st_valid function takes
 * any number, verifies the checksums of what it reads, and says whether that item exists and is valid. The
 * items that it refers to then exist, but need their own checks. */
#ifndef ST_MODEL_VALIDATE_H
#define ST_MODEL_VALIDATE_H

#include "model/layer.h"

/* `attributes` are the layer's or its selection's. */
bool st_valid_value(const st_layer *layer, const st_attributes *attributes, uint32_t number);
bool st_valid_set(const st_layer *layer, const st_attributes *attributes, uint32_t number);

bool st_valid_feature(const st_layer *layer, uint32_t number);
bool st_valid_chain(const st_layer *layer, uint32_t number);
bool st_valid_heir(const st_layer *layer, uint32_t chain); /* with the chain's first zoom */
bool st_valid_link(const st_layer *layer, uint32_t number);
bool st_valid_arc(const st_layer *layer, uint32_t number); /* with its first zoom */
bool st_valid_uses(const st_layer *layer, uint32_t arc);   /* of a valid arc */
bool st_valid_run(const st_layer *layer, uint32_t number);
bool st_valid_point_feature(const st_layer *layer, uint32_t number);
bool st_valid_square(const st_layer *layer, uint32_t number);
bool st_valid_summed(const st_layer *layer, uint32_t number);

/* Whether the points, tags and details of a valid run lie within what it says. It verifies no checksum. */
bool st_valid_points(const st_layer *layer, const st_run *run);
#define ST_FAULT_POINTS "a point lies outside its run"

/* These name what is wrong, or give NULL. The first checks what every build reads, and all other checks rely
 * on: the record, the arrays' lengths, the keys and the cut-offs. The second checks all but the bulk. */
const char *st_layer_head_fault(const st_layer *layer);
const char *st_layer_index_fault(const st_layer *layer);

#endif
