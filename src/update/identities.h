/* Recognises features from one build to the next, though their numbers shift. */
#ifndef ST_UPDATE_IDENTITIES_H
#define ST_UPDATE_IDENTITIES_H

#include "base/hash.h"
#include "model/layer.h"

/* A hash of a set's keys and values, and of the zooms that the layer keeps them from. */
uint64_t st_hash_attributes(const st_layer *layer, const st_attributes *attributes, uint32_t set);

/* Appends for each feature a hash of its layer's name, its id, its attributes and its first vertex, or all
 * its points. Features that are alike in all that are told apart by their order. */
bool st_identify_features(const st_layer *layer, st_u64s *identities);

#endif
