/* Recognises features from one build to the next, though their numbers shift. */
#ifndef ST_UPDATE_IDENTITIES_H
#define ST_UPDATE_IDENTITIES_H

#include "base/hash.h"
#include "model/layer.h"

/* Appends for each feature a hash of its layer's name, its id, its attributes and its first vertex, or all
 * its points. Features that are alike in all that are told apart by their order. */
bool st_identify_features(const st_layer *layer, st_u64s *identities);

#endif
