/* Adds up hashes by tile, for one zoom. */
#ifndef ST_UPDATE_SUMS_H
#define ST_UPDATE_SUMS_H

#include "update/signatures.h"

/* What a segment, point or square adds to the tiles that it reaches. A feature has *moved* if its place in
 * the order of drawing has changed, and then all of its tiles are stale, whatever their signatures. */
typedef struct {
    uint64_t hash;
    uint64_t fill;      /* of a segment: the hashes of the polygons on its right, less those on its left */
    int32_t moved_fill; /* the same with 1 for each polygon that has moved, and 0 for the others */
    bool moved;
} st_mark;

typedef struct {
    st_signature signature;
    int32_t moved_fill;
    bool moved;
} st_tile_sum;

typedef ST_VEC(st_tile_sum) st_tile_sums;

/* Set the first two members, and leave the rest zeroed. */
typedef struct {
    const st_zoom *zoom;
    st_tile_sums *out;      /* in any order, and a tile may come many times */
    st_tile_sum recent[64]; /* the sums of 8 by 8 tiles, which go to `out` when their slots are needed */
    st_box inside; /* what lies in it reaches only the tile of `latest`, and crosses no column's middle */
    st_tile_sum *latest; /* may be NULL */
} st_tile_adder;

/* Adds to every tile whose frame the box meets. */
bool st_add_to_box(st_tile_adder *adder, st_box box, st_mark mark);

/* The slow case of st_add_segment. */
bool st_add_far_segment(st_tile_adder *adder, st_point a, st_point b, st_mark mark);

/* Adds to every tile whose frame the segment may meet, and to the fills of the columns that it crosses. */
static inline bool st_add_segment(st_tile_adder *adder, st_point a, st_point b, st_mark mark) {
    if (!adder->latest || !st_box_holds(adder->inside, a) || !st_box_holds(adder->inside, b))
        return st_add_far_segment(adder, a, b, mark);
    adder->latest->signature.own += mark.hash;
    adder->latest->moved |= mark.moved;
    return true;
}

/* Moves the recent sums to `out`. */
bool st_tile_adder_finish(st_tile_adder *adder);

/* Sorts sums by tile, and adds up those of one tile. */
bool st_combine_sums(st_tile_sums *sums);

/* Appends the tiles of zoom `z` in which the two lists differ. */
bool st_compare_sums(unsigned z, const st_signatures *before, const st_tile_sums *now, st_tile_ranges *stale);

#endif
