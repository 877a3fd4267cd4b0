/* Adds up hashes by tile; signatures.h says why. */
#ifndef ST_UPDATE_SUMS_H
#define ST_UPDATE_SUMS_H

#include "model/zoom.h"

/* A tile's zoom goes above its st_tile_key. */
enum { ST_ZOOM_SHIFT = 32 + ST_MAX_ZOOM };

typedef struct {
    uint64_t tile;
    uint64_t own;  /* the sum of what reaches its frame */
    uint64_t fill; /* what it adds to the fill of itself and of all tiles north of it */
} st_signature;

typedef ST_VEC(st_signature) st_signatures;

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
bool st_add_to_tiles(st_tile_adder *adder, st_box box, st_mark mark);

/* Adds to every tile whose frame the segment may meet, and to the fills of the columns that it crosses. */
bool st_add_segment(st_tile_adder *adder, st_point a, st_point b, st_mark mark);

/* If the adder holds both ends of a segment, st_add_to_latest does the same more quickly. */
static inline bool st_tile_adder_holds(const st_tile_adder *adder, st_point p) {
    return adder->latest && st_box_holds(adder->inside, p);
}

static inline void st_add_to_latest(st_tile_adder *adder, uint64_t hash, bool moved) {
    adder->latest->signature.own += hash;
    adder->latest->moved |= moved;
}

/* As st_add_to_tiles, but quicker for a box that lies near the last. */
static inline bool st_add_to_box(st_tile_adder *adder, st_box box, st_mark mark) {
    if (!adder->latest || !st_box_covers(adder->inside, box))
        return st_add_to_tiles(adder, box, mark);
    st_add_to_latest(adder, mark.hash, mark.moved);
    return true;
}

/* Moves the recent sums to `out`. */
bool st_tile_adder_finish(st_tile_adder *adder);

/* Sorts sums by tile, and adds up those of one tile. */
bool st_combine_sums(st_tile_sums *sums);

/* Appends the tiles that a combined list of differences leaves changed. */
bool st_list_stale(const st_tile_sums *delta, st_tile_ranges *stale);

#endif
