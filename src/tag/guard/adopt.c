/* Copies an arc's ranking into the layer's lineage. */
#include "tag/guard/guard.h"

#include "base/parallel.h"

enum { STEP = 1 << 14 };

typedef struct {
    const st_arc *arc;
    const st_ranking *ranking;
    const st_lineage *lineage;
    uint32_t start;
} ranked_arc;

typedef struct {
    st_point *first, *last;
} reversal;

static bool swap_ends(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    reversal r = *(reversal *)context;
    for (size_t i = first; i < end; i++) {
        st_point p = r.first[i];
        r.first[i] = *(r.last - i);
        *(r.last - i) = p;
    }
    return true;
}

static void reverse(st_point *points, uint32_t count) {
    if (count)
        st_parallel_for(count / 2, 4 * (size_t)STEP, swap_ends, &(reversal){points, points + count - 1});
}

void st_rotate_ring(st_point *points, uint32_t count, uint32_t start) {
    reverse(points, start);
    reverse(points + start, count - start);
    reverse(points, count);
    points[count] = points[0];
}

/* Where vertex `i` of a ring is, once the ring starts at `start`. */
static uint32_t rotated(uint32_t i, uint32_t start, uint32_t count) {
    return i + (i < start ? count : 0) - start;
}

static bool set_ring_parents(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    ranked_arc a = *(ranked_arc *)context;
    const st_ranking *ranking = a.ranking;
    uint32_t count = a.arc->count - 1;
    size_t base = st_arc_first(a.arc);
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        uint32_t at = rotated(i, a.start, count), left = rotated(ranking->left.at[i], a.start, count);
        uint32_t right =
            ranking->right.at[i] == a.start ? count : rotated(ranking->right.at[i], a.start, count);
        st_lineage_set(a.lineage, base + at, base + left, base + right);
    }
    return true;
}

static bool set_line_parents(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    ranked_arc a = *(ranked_arc *)context;
    size_t base = st_arc_first(a.arc);
    for (uint32_t i = (uint32_t)first; i < end; i++)
        st_lineage_set(a.lineage, base + i, base + a.ranking->left.at[i], base + a.ranking->right.at[i]);
    return true;
}

static uint32_t adopt_ring(st_point *points, const st_arc *arc, const st_ranking *ranking,
                           const st_lineage *lineage) {
    uint32_t count = arc->count - 1, start = ranking->order.at[count - 1];
    st_rotate_ring(points, count, start);
    st_parallel_for(count, STEP, set_ring_parents, &(ranked_arc){arc, ranking, lineage, start});
    /* The last three vertices and the closing point are parents of each other, so they leave together. */
    uint32_t one = rotated(ranking->order.at[count - 2], start, count);
    uint32_t other = rotated(ranking->order.at[count - 3], start, count);
    uint32_t b = ST_MIN(one, other), c = ST_MAX(one, other);
    st_lineage_set(lineage, st_arc_first(arc), st_arc_first(arc) + b, st_arc_first(arc) + count);
    st_lineage_set(lineage, st_arc_first(arc) + c, st_arc_first(arc) + b, st_arc_first(arc) + count);
    st_lineage_set(lineage, st_arc_first(arc) + b, st_arc_first(arc), st_arc_first(arc) + c);
    st_lineage_set(lineage, st_arc_first(arc) + count, st_arc_first(arc), st_arc_first(arc) + c);
    return start;
}

uint32_t st_guard_adopt(st_layer *layer, const st_arc *arc, const st_ranking *ranking,
                        const st_lineage *lineage) {
    assert(ranking->order.count == arc->count - (arc->flags & ST_ARC_RING ? 1 : 0));
    st_point *points = layer->points.at + st_arc_first(arc);
    if (arc->flags & ST_ARC_RING)
        return adopt_ring(points, arc, ranking, lineage);
    st_parallel_for(arc->count, STEP, set_line_parents, &(ranked_arc){arc, ranking, lineage, 0});
    /* A loop from a node back to it is a ring too: its last two vertices leave together. */
    if (arc->count > 3 && st_point_equal(points[0], points[arc->count - 1])) {
        uint32_t last = ranking->order.at[arc->count - 3], before = ranking->order.at[arc->count - 4];
        st_lineage_set(lineage, st_arc_first(arc) + last, st_arc_first(arc) + (before < last ? before : 0),
                       st_arc_first(arc) + (before < last ? arc->count - 1 : before));
    }
    return 0;
}
