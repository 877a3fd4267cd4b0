/* The exact tests of snap rounding.
 *
 * Snap rounding makes a grid cell "hot" (the literature's "hot pixel") if it holds a vertex or a crossing,
 * and bends every segment through the centre of each hot cell that it passes. Lines may then touch, but none
 * crosses another, none moves by more than half a cell's diagonal, and no vertex lies in the middle of an
 * edge.
 *
 * A cell includes its north and west edges. Equivalently, every segment is moved east by a tiny e and south
 * by e², so that it never meets a corner and every tie is broken the same way. */
#ifndef ST_GEOMETRY_SNAP_ROUND_H
#define ST_GEOMETRY_SNAP_ROUND_H

#include "base/error.h"

#include <stdint.h>

__extension__ typedef __int128 st_wide;

/* Whether the line with direction (dx, dy) passes through a cell `width` wide. (x2, y2) is twice the vector
 * from a point of the line to the cell's centre. */
static inline bool st_line_passes_cell(int64_t dx, int64_t dy, int64_t x2, int64_t y2, int64_t width) {
    st_wide offset = (st_wide)dx * y2 - (st_wide)dy * x2;
    st_wide limit = (st_wide)((dx < 0 ? -dx : dx) + (dy < 0 ? -dy : dy)) * width;
    offset += dy ? dy > 0 : dx < 0;
    return -limit < offset && offset <= limit;
}

/* Division that rounds down. */
static inline int64_t st_floor_divide(st_wide value, st_wide divisor) {
    assert(divisor != 0);
    st_wide quotient = value / divisor;
    return (int64_t)quotient - (quotient * divisor != value && (value < 0) != (divisor < 0));
}

#endif
