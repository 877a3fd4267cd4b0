/* Filters what a stripe shows, and sorts it by tile. */
#ifndef ST_CUT_GATHER_H
#define ST_CUT_GATHER_H

#include "base/sort.h"
#include "cut/cutting.h"
#include "cut/plan.h"

/* Kept vertices that follow each other on an arc, and whose segments may all reach one tile. */
typedef struct {
    uint32_t first, count; /* places */
    uint32_t layer, arc;
    int8_t wrap;
    bool opens, closes; /* it starts, or ends, where its arc does */
} st_piece;

/* A point feature, or one of the selection's squares. */
typedef struct {
    uint32_t layer, number;
    int8_t wrap;
    bool is_square;
} st_gathered_point;

/* Starts zeroed. The three lists of pairs are keyed by tile, and then keep the order of the layers. */
typedef struct {
    ST_VEC(st_place) places;
    ST_VEC(st_piece) pieces;
    ST_VEC(st_gathered_point) points;
    st_pairs tile_pieces, tile_points; /* the values index those arrays */
    /* The polygon edges that cross the west side of a column's frames. The key is the first tile north of the
     * crossing, judged by its frame's north-west corner, and the value is an st_crossing. */
    st_pairs crossings;
    st_pairs spare;
    uint64_t vertices; /* kept, and in the stripe's own columns */
} st_gathered;

/* Without its last bit, it sorts by layer and feature. */
static inline uint64_t st_crossing(uint32_t layer, uint32_t feature, bool enters) {
    return ((uint64_t)layer << 32 | feature) << 1 | enters;
}

bool st_gather(const st_cutting *cutting, const st_stripe *stripe, st_gathered *gathered);

void st_gathered_free(st_gathered *gathered);

#endif
