/* Tells which of up to 64 points may lie in a box, in four look-ups and without a branch.
 *
 * The points' own box is cut into strips along each axis, and a word for each strip has a bit for every
 * point in the strips before it. */
#ifndef ST_TAG_SIEVE_H
#define ST_TAG_SIEVE_H

#include "geometry/point.h"

#include <string.h>

enum { ST_SIEVE_POINTS = 64, ST_SIEVE_STRIPS = 96 };

typedef struct {
    int64_t least, width, scale;
    uint64_t before[ST_SIEVE_STRIPS + 3];
} st_sieve_axis;

typedef struct {
    st_box box;
    st_sieve_axis x, y;
} st_sieve;

/* The first strip is for all that is before the box, and the last for all beyond it. */
static inline size_t st_sieve_strip(const st_sieve_axis *axis, int32_t at) {
    int64_t way = ST_MAX(at - axis->least, -1);
    return (size_t)((ST_MIN(way, axis->width) * axis->scale >> 40) + 1);
}

static inline void st_sieve_start_axis(st_sieve_axis *axis, int32_t least, int32_t most) {
    axis->least = least;
    axis->width = (int64_t)most - least + 1;
    axis->scale = ST_MIN(axis->width, ST_SIEVE_STRIPS) * ((int64_t)1 << 40) / axis->width;
    memset(axis->before, 0, sizeof axis->before);
}

static inline void st_sieve_set(st_sieve *sieve, const st_point *points, size_t count) {
    sieve->box = st_box_of(points, count);
    st_sieve_start_axis(&sieve->x, sieve->box.min_x, sieve->box.max_x);
    st_sieve_start_axis(&sieve->y, sieve->box.min_y, sieve->box.max_y);
    for (size_t i = 0; i < count; i++) {
        sieve->x.before[st_sieve_strip(&sieve->x, points[i].x) + 1] |= (uint64_t)1 << i;
        sieve->y.before[st_sieve_strip(&sieve->y, points[i].y) + 1] |= (uint64_t)1 << i;
    }
    uint64_t x = 0, y = 0;
    for (size_t i = 0; i < ST_COUNT(sieve->x.before); i++) {
        sieve->x.before[i] = x |= sieve->x.before[i];
        sieve->y.before[i] = y |= sieve->y.before[i];
    }
}

/* A bit for each point in the box, and for a few that are close to it. */
static inline uint64_t st_sieve_find(const st_sieve *sieve, st_box box) {
    const st_sieve_axis *x = &sieve->x, *y = &sieve->y;
    return (x->before[st_sieve_strip(x, box.max_x) + 1] ^ x->before[st_sieve_strip(x, box.min_x)]) &
           (y->before[st_sieve_strip(y, box.max_y) + 1] ^ y->before[st_sieve_strip(y, box.min_y)]);
}

#endif
