/* Divides the map into stretches of the Z-order curve that hold about equal shares of some points. */
#ifndef ST_GEOMETRY_REGIONS_H
#define ST_GEOMETRY_REGIONS_H

#include "base/sort.h"
#include "geometry/point.h"

/* The key at which each region starts, the first at 0. st_vec_free frees it. */
typedef st_u64s st_regions;

/* No two points share a key, and those of a box lie between the keys of its least and greatest corners. */
static inline uint64_t st_region_key(st_point p) {
    return st_z_order((uint32_t)p.x + ST_WORLD_EDGE, (uint32_t)p.y + ST_WORLD_EDGE);
}

/* Makes `count` regions from a sample of keys, which it sorts. The sample may be empty if `count` is 1. */
bool st_regions_make(st_regions *regions, st_pairs *sample, size_t count);

static inline size_t st_region_of(const st_regions *regions, uint64_t key) {
    size_t first = 0;
    for (size_t count = regions->count; count > 1; count -= count / 2)
        first += regions->at[first + count / 2] <= key ? count / 2 : 0;
    return first;
}

static inline bool st_region_holds(const st_regions *regions, size_t region, uint64_t key) {
    return regions->at[region] <= key && (region + 1 == regions->count || key < regions->at[region + 1]);
}

#endif
