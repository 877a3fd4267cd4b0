/* Maps a layer's own coordinates to the fixed-point plane and back.
 *
 * Seaming, topology and the guard need exact integers. The map is linear, so a straight line in the source is
 * straight for them too. A table of the source's points maps them back, exact to the last bit. */
#ifndef ST_SIMPLIFY_FRAME_H
#define ST_SIMPLIFY_FRAME_H

#include "base/error.h"
#include "base/hash_table.h"
#include "model/features.h"

typedef struct {
    st_xy centre, scale;
    double unit; /* the length of a fixed-point unit: metres, or the source's units if it is planar */
    st_xys source;
    st_hash_table table; /* numbers of source points, hashed by their fixed point */
} st_frame;

/* Takes over the layer's `source`, and fills its `points`. The frame starts zeroed. */
bool st_frame_fit(st_frame *frame, st_features *layer, bool degrees, st_error *error);

/* The source point at each place: the least, if several round to it, and the place itself if none does. */
bool st_frame_restore(const st_frame *frame, const st_points *points, st_xys *exact);

void st_frame_free(st_frame *frame);

#endif
