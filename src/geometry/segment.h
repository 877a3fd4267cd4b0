#ifndef ST_GEOMETRY_SEGMENT_H
#define ST_GEOMETRY_SEGMENT_H

#include "base/hash.h"
#include "geometry/point.h"

/* The same for a segment and its reverse. */
static inline uint64_t st_segment_hash(st_point a, st_point b) {
    return st_hash_word(st_point_key(a)) + st_hash_word(st_point_key(b));
}

#endif
