/* Estimates what each pool adds to each tile of a zoom, without cutting any. */
#ifndef ST_SELECT_LOAD_H
#define ST_SELECT_LOAD_H

#include "select/state.h"

/* In bytes before compression. */
typedef struct {
    float most; /* generous, so that a tile within the limit by this measure needs no trial */
    float likely;
    float shape;      /* of that, the vertices that a higher threshold could drop */
    float attributes; /* and the attributes */
    float features;   /* a count */
    float heaviest;   /* the most that one feature's attributes take */
} st_load;

typedef struct {
    uint64_t tile;
    uint32_t pool;
    uint32_t block; /* that added it, until loads are combined */
    st_load load;
} st_tile_load;

typedef ST_VEC(st_tile_load) st_tile_loads;

static inline void st_load_add(st_load *sum, st_load part) {
    *sum = (st_load){sum->most + part.most,         sum->likely + part.likely,
                     sum->shape + part.shape,       sum->attributes + part.attributes,
                     sum->features + part.features, ST_MAX(sum->heaviest, part.heaviest)};
}

/* Over 1 if a tile might pass a limit. The count of features is rough, and so gets a margin. */
static inline double st_load_excess(const st_tiling *tiling, st_load load) {
    enum { LAYER_BYTES = 256 };
    return st_tiling_excess(tiling, load.most + LAYER_BYTES, 1.5 * load.features);
}

/* Fills `block_ends`, before any face has merged. */
bool st_divide_into_blocks(st_thinning *t);

/* The first of the live arcs that is in a block, or a later one. */
size_t st_arc_block_start(const st_thinning *t, size_t block);

/* Replaces `loads` by one for each tile and pool, in that order. With `everything`, every vertex counts, and
 * every feature whatever its zooms: no higher zoom can then have a heavier tile. */
bool st_estimate_loads(st_thinning *t, bool everything, st_tile_loads *loads);

/* About what all of a layer would add to one tile, attributes aside, from its counts alone. */
st_load st_rough_load(const st_layer *layer);

/* Sorts loads, and adds up those of the same tile and pool. */
bool st_combine_loads(st_tile_loads *loads);

/* The first load of a tile, or of a later one. */
size_t st_find_load(const st_tile_loads *loads, uint64_t tile);

#endif
