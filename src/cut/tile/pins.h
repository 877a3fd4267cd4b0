/* Units that must be hot for snap rounding, though no vertex lies in them. */
#ifndef ST_CUT_TILE_PINS_H
#define ST_CUT_TILE_PINS_H

#include "cut/tile/tile_layer.h"
#include "geometry/rtree.h"

/* Working memory; starts zeroed. */
typedef struct {
    st_u32s segments; /* each as the number of its first place */
    ST_VEC(st_box) boxes;
    st_rtree tree;
    st_u32s found;
} st_pinning;

/* Adds to the layer's pins the far end of each stub, and the crossings within each polygon that faces have
 * merged into. The layer's grid must be set. */
bool st_pin_layer(st_pinning *pinning, st_tile_layer *layer);

/* A line that rounds to one cell may still have to show, so that no zoom loses what the one before had. It is
 * then drawn as a *stub*, to the next cell. If it must, this gives the two cells. */
bool st_find_stub(const st_tile_layer *layer, st_span parts, st_point stub[2]);

void st_pinning_free(st_pinning *pinning);

#endif
