#ifndef ST_GEOMETRY_SEGMENT_H
#define ST_GEOMETRY_SEGMENT_H

#include "base/hash.h"
#include "geometry/regions.h"

/* The same for a segment and its reverse. */
static inline uint64_t st_segment_hash(st_point a, st_point b) {
    return st_hash_word(st_point_key(a)) + st_hash_word(st_point_key(b));
}

/* Likewise, but it sorts by about where the segment lies along the Z-order curve, so that near segments are
 * compared together. Its last bits are from the hash, since a great many may start at one place. */
static inline uint64_t st_segment_key(st_point a, st_point b) {
    enum { HASH_BITS = 16 };
    uint64_t place = st_region_key(st_point_key(a) < st_point_key(b) ? a : b);
    return place >> HASH_BITS << HASH_BITS | st_segment_hash(a, b) >> (64 - HASH_BITS);
}

#endif
