/* A sparse grid that holds how much line runs east and how much south in each cell. */
#ifndef ST_SELECT_TRAFFIC_H
#define ST_SELECT_TRAFFIC_H

#include "base/hash_table.h"
#include "geometry/regions.h"

typedef struct {
    uint64_t key;
    float east, south;
} st_traffic_cell;

/* Each region of the map has an index of its own, so that near cells are looked up near each other. */
typedef struct {
    ST_VEC(st_traffic_cell) cells;
    st_regions regions;
    st_counted_table *indexes;
} st_traffic;

/* Fills a zeroed grid for lines that lie about where the st_region_key of `sample` do. Each of those stands
 * for a few thousand vertices. The caller frees the grid, even after a failure. */
bool st_traffic_start(st_traffic *traffic, st_pairs *sample);

/* Gives the number of the cell with this key, which is empty if it is new. `at` must always be the same place
 * in or near the cell. */
bool st_traffic_find(st_traffic *traffic, uint64_t key, st_point at, uint32_t *number);

void st_traffic_free(st_traffic *traffic);

#endif
