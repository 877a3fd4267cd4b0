/* Adds up hashes by tile, for one zoom. */
#ifndef ST_UPDATE_SUMS_H
#define ST_UPDATE_SUMS_H

#include "update/signatures.h"

/* A hash, and whether its feature has moved in the order of drawing. */
typedef struct {
    uint64_t hash;
    bool moved;
} st_mark;

typedef struct {
    st_signature signature;
    bool moved; /* the tile is stale, whatever its signature */
} st_tile_sum;

typedef ST_VEC(st_tile_sum) st_tile_sums;

/* Set the first two members, and leave the rest zeroed. */
typedef struct {
    const st_zoom *zoom;
    st_tile_sums *out; /* in any order, and a tile may come many times */
    st_tile_sum recent[64];
    st_box inside; /* what lies in it reaches only the tile of `latest`, and crosses no column's middle */
    st_tile_sum *latest; /* may be NULL */
} st_tile_adder;

/* Adds to every tile whose frame the box meets. */
bool st_add_to_box(st_tile_adder *adder, st_box box, st_mark mark);

/* Adds to every tile whose frame the segment may meet. If it is an edge of polygons, `fill` is the sum of the
 * hashes of those on its right, less those on its left. */
bool st_add_far_segment(st_tile_adder *adder, st_point a, st_point b, st_mark mark, uint64_t fill);

static inline bool st_add_segment(st_tile_adder *adder, st_point a, st_point b, st_mark mark, uint64_t fill) {
    if (!adder->latest || !st_box_holds(adder->inside, a) || !st_box_holds(adder->inside, b))
        return st_add_far_segment(adder, a, b, mark, fill);
    adder->latest->signature.own += mark.hash;
    adder->latest->moved |= mark.moved;
    return true;
}

bool st_tile_adder_finish(st_tile_adder *adder);

/* Sorts sums by tile, and adds up those of one tile. */
bool st_combine_sums(st_tile_sums *sums);

/* Appends the tiles of zoom `z` in which the two lists differ. */
bool st_compare_sums(unsigned z, const st_signatures *before, const st_tile_sums *now, st_tile_ranges *stale);

#endif
