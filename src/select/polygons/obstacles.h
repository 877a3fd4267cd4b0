/* Keeps squares clear of the polygons that a zoom draws, so that they add no crossing and no overlap. */
#ifndef ST_SELECT_OBSTACLES_H
#define ST_SELECT_OBSTACLES_H

#include "select/state.h"

/* Fills `edges` with a pair for each drawn polygon edge that is near one of `boxes`, in order of the boxes.
 * key = st_pack(box, the segments that the edge replaces), value = its first vertex. */
bool st_find_obstacles(const st_thinning *t, const st_box *boxes, size_t count, st_pairs *edges);

/* Whether simplifying has moved these edges over a point, and so put it inside a polygon. */
bool st_obstacles_cover(const st_layer *layer, const st_pair *edges, size_t count, st_point point);

/* Whether one of the edges lies between two points, or touches the line that joins them. */
bool st_obstacles_part(const st_layer *layer, const st_pair *edges, size_t count, st_point one,
                       st_point other);

/* Whether one of the edges comes within `margin` of a box. */
bool st_obstacles_meet(const st_layer *layer, const st_pair *edges, size_t count, st_box box, int64_t margin);

#endif
