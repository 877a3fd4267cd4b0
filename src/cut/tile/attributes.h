/* Gives a feature its attributes, with each key and value stored once in a tile's layer. */
#ifndef ST_CUT_TILE_ATTRIBUTES_H
#define ST_CUT_TILE_ATTRIBUTES_H

#include "base/sort.h"
#include "model/layer.h"
#include "mvt/encode.h"

/* Starts zeroed. */
typedef struct {
    /* From the model's numbers to a tile's. Their size follows the tile, however many the model has. */
    st_counted_table keys, values;
    st_dictionary contents; /* the values so far, if sums may have given one several numbers */
    st_pairs order, spare;
} st_tile_attributes;

/* The layer's attributes, with the sums that its selection may have added. */
static inline const st_attributes *st_attributes_of(const st_layer *layer) {
    return layer->selection.attributes.sets.ends.count ? &layer->selection.attributes : &layer->attributes;
}

/* Fills `ranks` with each key's place in the order of their names. Attributes are written in that order,
 * since the order of their numbers depends on which feature was read first. */
bool st_rank_keys(const st_layer *layer, st_u32s *ranks);

void st_tile_attributes_begin_layer(st_tile_attributes *numbering);

/* Asks for the memory of some features' attributes, which lie all over the model. */
void st_tile_attributes_prefetch(const st_layer *layer, const uint32_t *features, size_t count);

/* Gives the open feature the attributes that `feature` has at zoom `z`. */
bool st_tile_attributes_add(st_tile_attributes *numbering, const st_layer *layer, const st_u32s *key_ranks,
                            uint32_t feature, unsigned z, st_mvt_encoder *encoder);

void st_tile_attributes_free(st_tile_attributes *numbering);

#endif
