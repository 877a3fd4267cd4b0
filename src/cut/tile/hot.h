/* A tile's hot cells, sorted into square bins, about one bin for each cell. */
#ifndef ST_CUT_TILE_HOT_H
#define ST_CUT_TILE_HOT_H

#include "base/error.h"
#include "geometry/point.h"

/* A cell in one word. Coordinates are below 2^15. */
static inline uint32_t st_hot_pack(int32_t x, int32_t y) {
    return (uint32_t)y << 16 | (uint32_t)x;
}

static inline st_point st_hot_unpack(uint32_t cell) {
    return (st_point){(int32_t)(cell & 0xffff), (int32_t)(cell >> 16)};
}

/* Starts zeroed. */
typedef struct {
    st_box box;
    int shift; /* a bin is 2^shift cells wide */
    size_t columns;
    st_u32s cells;  /* bin by bin, row by row; one may come more than once */
    st_u32s starts; /* of each bin, and the end of the last */
    st_u32s found;  /* what the searches have found since it was last emptied */
} st_hot;

/* There is at least one cell. */
bool st_hot_index(st_hot *hot, const int16_t *x, const int16_t *y, size_t count);

/* Each adds to `found`: the cells in a box; or at least those that lie in the box of a segment and within
 * one cell of it. The box and the segment's ends are within the box of all the cells. */
bool st_hot_search_box(st_hot *hot, st_box box);
bool st_hot_search_along(st_hot *hot, st_point a, st_point b);

void st_hot_free(st_hot *hot);

#endif
