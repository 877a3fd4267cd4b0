/* A vertex's *parents* are its two neighbours at the moment it is removed, as in st_ranking. The lineage
 * holds them for a whole layer.
 */
#ifndef ST_TAG_LINEAGE_H
#define ST_TAG_LINEAGE_H

#include "base/vec.h"

typedef struct {
    uint32_t left, right;
} st_parents;

/* Nearly all parents are within 32,767 points, and are held in `near` as differences. INT16_MIN there means
 * that they are in `far`, whose pages are so seldom touched that it takes almost no memory. At first every
 * vertex is its own parent. */
typedef struct {
    int16_t (*near)[2];
    st_parents *far;
} st_lineage;

/* The caller frees it, even after a failure. */
static inline bool st_lineage_start(st_lineage *lineage, size_t count) {
    *lineage = (st_lineage){st_array_new(count, sizeof *lineage->near),
                            st_array_new_sparse(count + 1, sizeof *lineage->far)};
    return lineage->near && lineage->far;
}

static inline bool st_lineage_is_far(const st_lineage *lineage, uint32_t v) {
    return lineage->near[v][0] == INT16_MIN;
}

static inline st_parents st_parents_of(const st_lineage *lineage, uint32_t v) {
    int64_t back = lineage->near[v][0], on = lineage->near[v][1];
    return back == INT16_MIN ? lineage->far[v] : (st_parents){(uint32_t)(v + back), (uint32_t)(v + on)};
}

static inline void st_lineage_set(const st_lineage *lineage, uint32_t v, uint32_t left, uint32_t right) {
    int64_t back = (int64_t)left - v, on = (int64_t)right - v;
    bool near = llabs(back) <= INT16_MAX && llabs(on) <= INT16_MAX;
    lineage->near[v][0] = (int16_t)(near ? back : INT16_MIN);
    lineage->near[v][1] = (int16_t)on;
    if (!near)
        lineage->far[v] = (st_parents){left, right};
}

static inline void st_lineage_free(st_lineage *lineage) {
    st_array_free(lineage->near);
    st_array_free(lineage->far);
}

#endif
