/* Points, boxes and exact predicates on the fixed-point plane.
 *
 * The world is a square 2^31 units wide (a unit is 1.9 cm at the equator), centred on 0, with y growing
 * south as it does in a tile. Both of its edges are in range. At this width twice the area of any triangle
 * fits in 64 bits, so orientation tests are exact. */
#ifndef ST_GEOMETRY_POINT_H
#define ST_GEOMETRY_POINT_H

#include "base/vec.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { ST_WORLD_BITS = 31, ST_WORLD_EDGE = 1 << 30, ST_MAX_ZOOM = 22 };

typedef struct {
    int32_t x, y;
} st_point;

typedef ST_VEC(st_point) st_points;

/* Stands for "no point" where points are named by their index. */
#define ST_NO_POINT SIZE_MAX

/* A line or ring, as a range in an array of points. */
typedef struct {
    size_t first;
    uint32_t count;
    uint32_t hole; /* 1 for a polygon's inner ring */
} st_path;

typedef ST_VEC(st_path) st_paths;

/* Coordinates as a file gives them. */
typedef struct {
    double x, y;
} st_xy;

typedef ST_VEC(st_xy) st_xys;

/* Includes its edges. */
typedef struct {
    int32_t min_x, min_y, max_x, max_y;
} st_box;

#define ST_BOX_EMPTY ((st_box){INT32_MAX, INT32_MAX, INT32_MIN, INT32_MIN})

static inline bool st_point_equal(st_point a, st_point b) {
    return ((a.x ^ b.x) | (a.y ^ b.y)) == 0;
}

/* A number that sorts points by x, then y. */
static inline uint64_t st_point_key(st_point p) {
    return ((uint64_t)(uint32_t)p.x << 32 | (uint32_t)p.y) ^ 0x8000000080000000U;
}

static inline st_point st_point_of_key(uint64_t key) {
    return (st_point){(int32_t)((uint32_t)(key >> 32) ^ 0x80000000U), (int32_t)((uint32_t)key ^ 0x80000000U)};
}

static inline uint64_t st_spread_bits(uint32_t value) {
    uint64_t bits = value;
    bits = (bits | bits << 16) & 0x0000ffff0000ffffU;
    bits = (bits | bits << 8) & 0x00ff00ff00ff00ffU;
    bits = (bits | bits << 4) & 0x0f0f0f0f0f0f0f0fU;
    bits = (bits | bits << 2) & 0x3333333333333333U;
    return (bits | bits << 1) & 0x5555555555555555U;
}

/* The place of a cell along the Z-order curve. */
static inline uint64_t st_z_order(uint32_t x, uint32_t y) {
    return st_spread_bits(x) | st_spread_bits(y) << 1;
}

/* Twice the signed area of the triangle: positive if a, b, c turn right on the map. */
static inline int64_t st_cross(st_point a, st_point b, st_point c) {
    return ((int64_t)b.x - a.x) * ((int64_t)c.y - a.y) - ((int64_t)b.y - a.y) * ((int64_t)c.x - a.x);
}

static inline int st_sign(int64_t value) {
    return (value > 0) - (value < 0);
}

/* Twice the signed area of a ring whose last point repeats its first: positive if it runs clockwise on the
 * map, as MVT's shells do. The sign is exact. */
static inline double st_ring_area(const st_point *ring, size_t count) {
    int64_t high = 0, low = 0; /* the halves of a sum that may not fit in 64 bits */
    for (size_t i = 2; i + 1 < count; i++) {
        int64_t cross = st_cross(ring[0], ring[i - 1], ring[i]);
        high += cross >> 32;
        low += cross & UINT32_MAX;
    }
    return (double)(high + (low >> 32)) * 0x1p32 + (double)(low & UINT32_MAX);
}

static inline void st_points_reverse(st_point *points, size_t count) {
    for (size_t i = 0; i < count / 2; i++) {
        st_point p = points[i];
        points[i] = points[count - 1 - i];
        points[count - 1 - i] = p;
    }
}

static inline st_box st_box_union(st_box a, st_box b) {
    return (st_box){ST_MIN(a.min_x, b.min_x), ST_MIN(a.min_y, b.min_y), ST_MAX(a.max_x, b.max_x),
                    ST_MAX(a.max_y, b.max_y)};
}

static inline st_box st_box_add(st_box box, st_point p) {
    return st_box_union(box, (st_box){p.x, p.y, p.x, p.y});
}

static inline st_box st_box_of_segment(st_point a, st_point b) {
    return st_box_add((st_box){a.x, a.y, a.x, a.y}, b);
}

static inline st_box st_box_of(const st_point *points, size_t count) {
    st_box box = ST_BOX_EMPTY;
#ifdef __SSE2__
    if (count > 4) { /* SSE2 has a minimum and a maximum of doubles, but none of 32-bit integers */
        __m128d low = _mm_set1_pd(INT32_MAX), high = _mm_set1_pd(INT32_MIN);
        for (size_t i = 0; i < count; i += 2) {
            __m128d a = _mm_cvtepi32_pd(_mm_loadl_epi64((const void *)&points[i]));
            __m128d b = _mm_cvtepi32_pd(_mm_loadl_epi64((const void *)&points[ST_MIN(i + 1, count - 1)]));
            low = _mm_min_pd(low, _mm_min_pd(a, b));
            high = _mm_max_pd(high, _mm_max_pd(a, b));
        }
        _mm_storeu_si128((void *)&box, _mm_unpacklo_epi64(_mm_cvttpd_epi32(low), _mm_cvttpd_epi32(high)));
        return box;
    }
#endif
    for (size_t i = 0; i < count; i++)
        box = st_box_add(box, points[i]);
    return box;
}

static inline st_point st_box_middle(st_box box) {
    return (st_point){(int32_t)(((int64_t)box.min_x + box.max_x) >> 1),
                      (int32_t)(((int64_t)box.min_y + box.max_y) >> 1)};
}

static inline bool st_box_meets(st_box a, st_box b) {
    return (a.min_x <= b.max_x) & (b.min_x <= a.max_x) & (a.min_y <= b.max_y) & (b.min_y <= a.max_y);
}

static inline bool st_box_holds(st_box box, st_point p) {
    return (box.min_x <= p.x) & (p.x <= box.max_x) & (box.min_y <= p.y) & (p.y <= box.max_y);
}

static inline bool st_box_covers(st_box outer, st_box inner) {
    return (outer.min_x <= inner.min_x) & (inner.max_x <= outer.max_x) & (outer.min_y <= inner.min_y) &
           (inner.max_y <= outer.max_y);
}

static inline double st_box_area(st_box box) {
    return ((double)box.max_x - box.min_x) * ((double)box.max_y - box.min_y);
}

/* The length of the longer side of a box that is not empty. */
static inline uint32_t st_box_span(st_box box) {
    return ST_MAX((uint32_t)box.max_x - (uint32_t)box.min_x, (uint32_t)box.max_y - (uint32_t)box.min_y);
}

#endif
