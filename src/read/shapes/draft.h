/* One feature's geometry in the file's own numbers, before it is projected. */
#ifndef ST_READ_DRAFT_H
#define ST_READ_DRAFT_H

#include "model/features.h"

/* A run of points, a line or a ring. None is empty, and a shell comes before its holes. */
typedef struct {
    uint32_t first, count;
    uint8_t kind;
    bool hole;
} st_part;

typedef struct {
    st_xys points;
    ST_VEC(st_part) parts;
} st_draft;

/* Makes a part of the points from `first` on, if there are any. */
static inline bool st_draft_end_part(st_draft *draft, size_t first, st_kind kind, bool hole) {
    st_part part = {(uint32_t)first, (uint32_t)(draft->points.count - first), (uint8_t)kind, hole};
    return !part.count || st_vec_push(&draft->parts, part);
}

/* Whether a closed ring runs as RFC 7946 says, shells anticlockwise and holes clockwise; or has no area. */
static inline bool st_draft_is_wound(const st_xy *ring, st_part part) {
    double area = 0;
    for (size_t i = 1; i < part.count; i++)
        area += (ring[i - 1].x - ring[i].x) * (ring[i - 1].y - ring[0].y + (ring[i].y - ring[0].y));
    return part.hole ? area <= 0 : area >= 0;
}

#endif
