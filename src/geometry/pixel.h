/* The exact tests of snap rounding.
 *
 * Snap rounding makes a pixel "hot" if it holds a vertex or a crossing, and bends every segment through the
 * centre of each hot pixel that it passes. Lines may then touch, but none crosses another, none moves by
 * more than half a pixel's diagonal, and no vertex lies in the middle of an edge.
 *
 * A pixel holds its north and west edges. To the same effect, every segment is thought of as moved east by
 * a tiny e and south by e², so that it never meets a corner and every tie falls the same way. */
#ifndef ST_GEOMETRY_PIXEL_H
#define ST_GEOMETRY_PIXEL_H

#include <stdbool.h>
#include <stdint.h>

__extension__ typedef __int128 st_wide;

/* Whether the line along (dx, dy) passes a pixel `width` wide. (x2, y2) is twice the way from a point of
 * the line to the pixel's centre. */
static inline bool st_line_passes_pixel(int64_t dx, int64_t dy, int64_t x2, int64_t y2, int64_t width) {
    st_wide offset = (st_wide)dx * y2 - (st_wide)dy * x2;
    st_wide reach = (st_wide)((dx < 0 ? -dx : dx) + (dy < 0 ? -dy : dy)) * width;
    offset += dy ? dy > 0 : dx < 0;
    return -reach < offset && offset <= reach;
}

/* Rounds down. `divisor` is not 0. */
static inline int64_t st_floor_divide(st_wide value, st_wide divisor) {
    st_wide quotient = value / divisor;
    return (int64_t)quotient - (quotient * divisor != value && (value < 0) != (divisor < 0));
}

#endif
