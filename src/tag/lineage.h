/* A vertex's *parents* are its two neighbours at the moment it is removed, as in st_ranking. The lineage
 * holds them for a whole layer.
 */
#ifndef ST_TAG_LINEAGE_H
#define ST_TAG_LINEAGE_H

#include "base/error.h"
#include "base/vec.h"

typedef struct {
    size_t left, right;
} st_parents;

typedef int16_t st_near_parents[2];

/* Parents are held as differences from their vertex. Nearly all are within 32,767 points, and are in `near`.
 * INT16_MIN there means that they are in `far`, whose pages are so seldom touched that it takes almost no
 * memory. At first every vertex is its own parent. */
typedef struct {
    st_near_parents *near;
    int32_t (*far)[2];
} st_lineage;

/* The caller frees it, even after a failure. */
static inline bool st_lineage_start(st_lineage *lineage, size_t count) {
    *lineage = (st_lineage){st_array_new(count, sizeof *lineage->near),
                            st_array_new_sparse(count + 1, sizeof *lineage->far)};
    return lineage->near && lineage->far;
}

static inline bool st_lineage_is_far(const st_lineage *lineage, size_t v) {
    return lineage->near[v][0] == INT16_MIN;
}

static inline st_parents st_parents_of(const st_lineage *lineage, size_t v) {
    if (st_lineage_is_far(lineage, v))
        return (st_parents){v + (size_t)lineage->far[v][0], v + (size_t)lineage->far[v][1]};
    return (st_parents){v + (size_t)lineage->near[v][0], v + (size_t)lineage->near[v][1]};
}

static inline void st_lineage_set(const st_lineage *lineage, size_t v, size_t left, size_t right) {
    int64_t back = (int64_t)(left - v), on = (int64_t)(right - v);
    bool near = llabs(back) <= INT16_MAX && llabs(on) <= INT16_MAX;
    lineage->near[v][0] = (int16_t)(near ? back : INT16_MIN);
    lineage->near[v][1] = (int16_t)on;
    if (!near) {
        lineage->far[v][0] = (int32_t)back;
        lineage->far[v][1] = (int32_t)on;
    }
}

/* A vertex whose parents are in `far`, for storing. */
typedef struct {
    uint64_t vertex; /* from the first of those that are stored */
    int32_t back, on;
} st_far_vertex;

typedef ST_VEC(st_far_vertex) st_far_vertices;

static inline bool st_lineage_list_far(const st_lineage *lineage, size_t first, size_t count,
                                       st_far_vertices *list) {
    for (size_t v = first; v < first + count; v++)
        ST_TRY(!st_lineage_is_far(lineage, v) ||
               st_vec_push(list, (st_far_vertex){v - first, lineage->far[v][0], lineage->far[v][1]}));
    return true;
}

static inline void st_lineage_restore_far(const st_lineage *lineage, size_t first,
                                          const st_far_vertices *list) {
    for (size_t i = 0; i < list->count; i++) {
        lineage->far[first + list->at[i].vertex][0] = list->at[i].back;
        lineage->far[first + list->at[i].vertex][1] = list->at[i].on;
    }
}

static inline void st_lineage_free(st_lineage *lineage) {
    st_array_free(lineage->near);
    st_array_free(lineage->far);
}

#endif
