/* Gives a feature its attributes, with each key and value stored once in a tile's layer. */
#ifndef ST_CUT_ATTRIBUTES_H
#define ST_CUT_ATTRIBUTES_H

#include "model/attributes.h"
#include "mvt/encode.h"

/* From the model's numbers to a tile's. */
typedef struct {
    st_u32s numbers; /* the tile's number + 1, or 0 */
    st_u32s used;    /* where they are not 0 */
} st_renumbering;

/* Starts zeroed. */
typedef struct {
    st_renumbering keys, values;
} st_tile_attributes;

bool st_tile_attributes_begin_layer(st_tile_attributes *numbering, const st_attributes *attributes);

bool st_tile_attributes_add(st_tile_attributes *numbering, const st_attributes *attributes, uint32_t set,
                            st_mvt_encoder *encoder);

void st_tile_attributes_free(st_tile_attributes *numbering);

#endif
