/* In a polar projection, or one like Mollweide's, a pole is a single point, and the longitude that PROJ gives
 * it means nothing. An edge to it runs along the meridian of its other end. So the vertex becomes two:
 *
 *       A-----B          A-----B
 *        \   /     =>    |     |      A ring runs along the pole between them. A line is broken there,
 *         \ /            |     |      since it would be drawn along the edge of the map.
 *          P             P-----P
 */
#ifndef ST_READ_POLES_H
#define ST_READ_POLES_H

#include "read/shapes/crs.h"

#include <math.h>

/* Whether both ends of an edge, in degrees, are at the same pole, but for rounding. */
static inline bool st_poles_is_along(st_xy a, st_xy b) {
    return fabs(a.y + b.y) >= 180 - 1e-6;
}

/* A zeroed one is ready for use, and may be used again. */
typedef struct {
    st_xys source, degrees; /* the pieces, back to back */
    st_u32s ends;           /* of each piece; empty if the path needs no change */
} st_pole_split;

/* Takes a line or a closed ring, in the coordinates of the projector's last system and in degrees. */
bool st_poles_split(st_pole_split *split, const st_projector *projector, const st_xy *source,
                    const st_xy *degrees, st_part part);

void st_poles_free(st_pole_split *split);

#endif
