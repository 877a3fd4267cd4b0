/* Finds the point of a stretch of line that lies furthest from a chord. */
#ifndef ST_TAG_RANK_FURTHEST_H
#define ST_TAG_RANK_FURTHEST_H

#include "tag/rank_methods.h"

typedef struct {
    size_t first, count;
} st_hull_side;

/* Set the points and leave the rest zeroed. */
typedef struct {
    const st_xy *points;
    size_t count;
    uint64_t scanned;         /* points measured one by one so far */
    size_t leaves;            /* of the tree of hulls; 0 until it is built */
    st_hull_side (*hulls)[2]; /* for each node, the lower and upper side, as ranges of `corners` */
    st_u32s corners;
} st_furthest;

/* Sets `found` to the first of the points `first` to `end` - 1 that tie for furthest. There must be one. */
bool st_furthest_find(st_furthest *search, const st_chord *chord, size_t first, size_t end, uint32_t *found);

void st_furthest_free(st_furthest *search);

#endif
