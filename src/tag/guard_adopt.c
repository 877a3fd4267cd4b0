#include "tag/guard.h"

static void rotate_ring(st_point *points, uint32_t count, uint32_t start) {
    st_points_reverse(points, start);
    st_points_reverse(points + start, count - start);
    st_points_reverse(points, count);
    points[count] = points[0];
}

/* Where vertex `i` of a ring is, once the ring starts at `start`. */
static uint32_t turned(uint32_t i, uint32_t start, uint32_t count) {
    return i + (i < start ? count : 0) - start;
}

static uint32_t adopt_ring(st_point *points, const st_arc *arc, const st_ranking *ranking,
                           const st_lineage *lineage) {
    uint32_t count = arc->count - 1, start = ranking->order.at[count - 1];
    rotate_ring(points, count, start);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t at = turned(i, start, count), left = turned(ranking->left.at[i], start, count);
        uint32_t right = ranking->right.at[i] == start ? count : turned(ranking->right.at[i], start, count);
        st_lineage_set(lineage, arc->first + at, arc->first + left, arc->first + right);
    }
    /* The last three, and the repeat, hold each other in a circle. */
    uint32_t one = turned(ranking->order.at[count - 2], start, count);
    uint32_t other = turned(ranking->order.at[count - 3], start, count);
    uint32_t b = ST_MIN(one, other), c = ST_MAX(one, other);
    st_lineage_set(lineage, arc->first, arc->first + b, arc->first + count);
    st_lineage_set(lineage, arc->first + c, arc->first + b, arc->first + count);
    st_lineage_set(lineage, arc->first + b, arc->first, arc->first + c);
    st_lineage_set(lineage, arc->first + count, arc->first, arc->first + c);
    return start;
}

uint32_t st_guard_adopt(st_layer *layer, const st_arc *arc, const st_ranking *ranking,
                        const st_lineage *lineage) {
    st_point *points = layer->points.at + arc->first;
    if (arc->flags & ST_ARC_RING)
        return adopt_ring(points, arc, ranking, lineage);
    for (uint32_t i = 0; i < arc->count; i++)
        st_lineage_set(lineage, arc->first + i, arc->first + ranking->left.at[i],
                       arc->first + ranking->right.at[i]);
    /* A loop from a node back to it is a ring too: its last two vertices leave together. */
    if (arc->count > 3 && st_point_equal(points[0], points[arc->count - 1])) {
        uint32_t last = ranking->order.at[arc->count - 3], before = ranking->order.at[arc->count - 4];
        st_lineage_set(lineage, arc->first + last, arc->first + (before < last ? before : 0),
                       arc->first + (before < last ? arc->count - 1 : before));
    }
    return 0;
}
