/* Combines the vector tiles that several archives have at one address. */
#ifndef ST_PACKAGE_COMBINE_H
#define ST_PACKAGE_COMBINE_H

#include "base/dictionary.h"
#include "mvt/decode.h"

/* A zeroed one is empty. */
typedef struct {
    ST_VEC(st_mvt_tile *) tiles;
    ST_VEC(st_mvt_layer *) layers; /* of all the tiles, but for repeats */
    st_dictionary digests;         /* of those layers */
    size_t repeats;
    st_bytes scratch;
} st_combiner;

/* Takes a tile that is not compressed. A layer that is the very same as an earlier one is left out. */
bool st_combiner_add(st_combiner *combiner, st_slice tile, st_error *error);

/* Replaces the content of `tile`. Layers of one name become one, with their features in the order added, on a
 * grid that holds them all exactly. */
bool st_combiner_finish(st_combiner *combiner, st_bytes *tile, st_error *error);

void st_combiner_free(st_combiner *combiner);

#endif
