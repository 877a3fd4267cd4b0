/* How much a thing would be missed: a length in units, as the bits of a float, which compare as it does.
 *
 * A line or polygon has its own length across. A point has the width of the widest square of the tile's
 * quadtree in which it comes first, so that a cut-off leaves one point in each square of that width, and
 * thins only where points are dense. A hash breaks ties, the same way in every tile. */
#ifndef ST_CUT_PROMINENCE_H
#define ST_CUT_PROMINENCE_H

#include "cut/tile_layer.h"

static inline uint32_t st_prominence(double units) {
    return st_tag_from_area(units);
}

/* Members of a coverage, and features wider than the tile, come above any coarsening of the grid. */
uint32_t st_prominence_of_feature(const st_tile_layer *layer, uint32_t number);

/* Fills the layer's `prominence`. */
bool st_prominence_of_points(st_tile_layer *layer, st_pairs *order, st_pairs *spare);

#endif
