/* Tells which of up to 64 points may lie in a box, in four look-ups and without a branch.
 *
 * The points' bounding box is cut into strips along each axis. `before[i]` is a mask with a bit for every
 * point in the strips before strip i, so the XOR of two masks gives the points in a range of strips. */
#ifndef ST_TAG_GUARD_POINT_MASK_H
#define ST_TAG_GUARD_POINT_MASK_H

#include "geometry/point.h"

#include <string.h>

enum { ST_MASK_POINTS = 64, ST_MASK_STRIPS = 96 };

typedef struct {
    int64_t least, width, scale; /* `scale` is strips per unit, times 2^40 */
    uint64_t before[ST_MASK_STRIPS + 3];
} st_mask_axis;

typedef struct {
    st_mask_axis x, y;
} st_point_mask;

/* The first strip is for all that is before the box, and the last for all beyond it. */
static inline size_t st_mask_strip(const st_mask_axis *axis, int32_t at) {
    int64_t way = ST_MAX(at - axis->least, -1);
    return (size_t)((ST_MIN(way, axis->width) * axis->scale >> 40) + 1);
}

static inline void st_mask_start_axis(st_mask_axis *axis, int32_t least, int32_t most) {
    axis->least = least;
    axis->width = (int64_t)most - least + 1;
    axis->scale = ST_MIN(axis->width, ST_MASK_STRIPS) * ((int64_t)1 << 40) / axis->width;
    memset(axis->before, 0, sizeof axis->before);
}

/* `box` is that of the points. */
static inline void st_point_mask_set(st_point_mask *mask, const st_point *points, size_t count, st_box box) {
    st_mask_start_axis(&mask->x, box.min_x, box.max_x);
    st_mask_start_axis(&mask->y, box.min_y, box.max_y);
    for (size_t i = 0; i < count; i++) {
        mask->x.before[st_mask_strip(&mask->x, points[i].x) + 1] |= (uint64_t)1 << i;
        mask->y.before[st_mask_strip(&mask->y, points[i].y) + 1] |= (uint64_t)1 << i;
    }
    uint64_t x = 0, y = 0;
    for (size_t i = 0; i < ST_COUNT(mask->x.before); i++) {
        mask->x.before[i] = x |= mask->x.before[i];
        mask->y.before[i] = y |= mask->y.before[i];
    }
}

/* A bit for each point in the box, and for a few that are close to it. */
static inline uint64_t st_point_mask_find(const st_point_mask *mask, st_box box) {
    const st_mask_axis *x = &mask->x, *y = &mask->y;
    return (x->before[st_mask_strip(x, box.max_x) + 1] ^ x->before[st_mask_strip(x, box.min_x)]) &
           (y->before[st_mask_strip(y, box.max_y) + 1] ^ y->before[st_mask_strip(y, box.min_y)]);
}

#endif
