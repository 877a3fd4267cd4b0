/* Puts one feature's snapped paths together, and writes its geometry.
 *
 * Where a ring starts, and in which order rings and the pieces of a line come, is decided from what is in the
 * tile, so that a change to the feature far away leaves the tile as it was. */
#ifndef ST_CUT_TILE_GEOMETRY_H
#define ST_CUT_TILE_GEOMETRY_H

#include "cut/tile/tile_layer.h"
#include "geometry/outline.h"
#include "mvt/encode.h"

/* Working memory; starts zeroed. */
typedef struct {
    st_outline outline; /* its points and paths serve for lines too */
    st_bytes bends;     /* for each of those points, 1 if it is no vertex of the feature */
    st_points line;     /* the path being written */
    st_pairs border, order, spare;
    st_u32s starts; /* for each ring, the vertex that it is written from */
} st_geometry_builder;

/* Appends the feature's commands to `words`; none if it rounds to nothing. */
bool st_shape_feature(st_geometry_builder *geometry, const st_tile_layer *layer, st_span parts,
                      st_u32s *words);

void st_geometry_builder_free(st_geometry_builder *geometry);

/* Adds to the outline the edges by which a polygon runs along the frame. `border` holds a pair for each
 * place on the frame where a path leaves (1) or enters (-1), keyed by st_border_distance. */
bool st_border_close(st_geometry_builder *geometry, int32_t last, int64_t corner_winding);

/* How far a cell on one side of the frame lies from the north-west corner, going clockwise. */
uint64_t st_border_distance(st_point cell, st_side side, int32_t last);

#endif
