/* Turns a ranking into the two numbers that zooms filter on.
 *
 * When a vertex is removed, a chord between its parents replaces all the source vertices between them. The
 * distance of the furthest one is the chord's *offset*, which has two uses:
 *
 * - It sets the vertex's *detail*: the maximum zoom keeps a vertex if dropping it would move the line by over
 *   MAXZOOM_OFFSET.
 * - It caps the *tag* ("weeding"), since effective area overrates a nearly straight vertex on a long segment.
 *
 * The parents are then raised to both numbers, so that every filter draws only chords whose offsets are
 * known. */
#include "tag/arc.h"

#include "base/parallel.h"
#include "tag/exact.h"

#include <math.h>

/* In units of a 4096 tile. With the 0.71 that rounding may add, the maximum zoom stays within 2. */
#define MAXZOOM_OFFSET 1.29
/* At the default threshold, a vertex goes once its chord's offset is below this. */
#define WEEDING_OFFSET 3.0
/* In world units: how far reading may have moved a vertex. */
#define READING_ERROR 0.71

enum { MEASURED_SPAN = 128, STEP = 1 << 13 };

/* The arc being tagged. Its vertices are numbered from its first point. */
typedef struct {
    const st_tagging *tagging;
    const st_arc *arc;
    st_arc_scratch *scratch;
    uint32_t start; /* the ranked vertex that a ring now starts at */
    size_t core[2]; /* with vertex 0, the corners of a ring's last triangle */
} arc_state;

static uint8_t detail_for(double offset) {
    uint32_t bits = st_tag_from_area((offset + READING_ERROR) * (1 / MAXZOOM_OFFSET));
    int exponent = (int)(bits >> 23) - 127;
    int zoom = ST_WORLD_BITS - ST_EXTENT_BITS - exponent; /* the lowest at which the offset is too large */
    return (uint8_t)(ST_DETAIL_PINNED - ST_MAX(zoom, 0));
}

/* An upper bound on the distance from any of the points `first` to `end` - 1 to the segment from a to b. */
static double offset_from(const st_point *points, size_t first, size_t end, st_point a, st_point b) {
    double dx = (double)b.x - a.x, dy = (double)b.y - a.y, length2 = dx * dx + dy * dy;
    bool loop = length2 == 0;
    dx += loop;
    double across = 0, before = 0, after = length2;
    for (size_t i = first; i < end; i++) {
        double x = (double)points[i].x - a.x, y = (double)points[i].y - a.y;
        double aside = fabs(dx * y - dy * x), along = dx * x + dy * y;
        across = ST_MAX(across, aside);
        before = ST_MIN(before, along);
        after = ST_MAX(after, along);
    }
    double beyond = ST_MAX(-before, after - length2);
    return sqrt((across * across + beyond * beyond) / (length2 + loop));
}

/* A long chord's offset is bounded by those of the two chords it replaces, which keeps the work linear. */
static double chord_offset(const st_point *points, float *offsets, size_t left, size_t v, size_t right) {
    assert(left < v && v < right);
    double offset =
        right - left <= MEASURED_SPAN
            ? offset_from(points, left + 1, right, points[left], points[right])
            : offset_from(points, v, v + 1, points[left], points[right]) + ST_MAX(offsets[left], offsets[v]);
    offsets[left] = (float)offset;
    return offset;
}

static void lift(st_layer *layer, size_t v, uint32_t tag, uint8_t detail) {
    layer->tags.at[v] = ST_MAX(layer->tags.at[v], tag);
    layer->details.at[v] = ST_MAX(layer->details.at[v], detail);
}

/* A ring's last triangle stands for all of it: it stays while its area reaches the threshold, and at the
 * maximum zoom while it might round to more than a point. */
static void tag_ring_core(const st_tagging *t, const st_arc *arc, double ranked_area) {
    st_layer *layer = t->layer;
    const st_point *points = layer->points.at + st_arc_first(arc);
    size_t last = st_arc_end(arc) - 1;
    size_t core[] = {st_arc_first(arc), st_parents_of(&t->lineage, st_arc_first(arc)).left,
                     st_parents_of(&t->lineage, last).right, last};
    double area = t->exact ? st_exact_ring_area(t->exact + st_arc_first(arc), arc->count, t->degrees)
                           : fabs(st_ring_area(points, arc->count)) / 2;
    uint32_t tag = st_tag_from_area(ST_MAX(area, ranked_area));
    uint8_t detail = detail_for(4.0 * st_box_span(st_box_of(points, arc->count)));
    for (size_t i = 0; i < ST_COUNT(core); i++) {
        tag = ST_MAX(tag, layer->tags.at[core[i]]);
        detail = ST_MAX(detail, layer->details.at[core[i]]);
    }
    for (size_t i = 0; i < ST_COUNT(core); i++)
        lift(layer, core[i], tag, detail);
}

static inline st_parents parents_of(const arc_state *w, uint32_t at) {
    if (!(w->arc->flags & ST_ARC_RING)) /* as ranked, even for the last vertex of a loop */
        return (st_parents){w->scratch->ranking.left.at[at], w->scratch->ranking.right.at[at]};
    st_parents parents = st_parents_of(&w->tagging->lineage, st_arc_first(w->arc) + at);
    return (st_parents){parents.left - st_arc_first(w->arc), parents.right - st_arc_first(w->arc)};
}

/* All other vertices between its parents must have been tagged. */
static inline void tag_vertex(const arc_state *w, uint32_t at, st_parents parents) {
    st_layer *layer = w->tagging->layer;
    st_method method = w->tagging->method;
    size_t first = st_arc_first(w->arc), v = first + at;
    uint32_t ranked = at + w->start;
    ranked -= ranked < w->scratch->ranking.tags.count ? 0 : (uint32_t)w->scratch->ranking.tags.count;
    double offset =
        chord_offset(layer->points.at + first, w->scratch->offsets.at, parents.left, at, parents.right);
    double area = st_rank_area(method, w->scratch->ranking.tags.at[ranked]);
    double cap = offset * offset * (ST_DEFAULT_THRESHOLD / (WEEDING_OFFSET * WEEDING_OFFSET));
    bool weed = !w->tagging->exact && (method == ST_METHOD_AREA || method == ST_METHOD_WEIGHTED);
    lift(layer, v, st_tag_from_area(weed && cap < area ? cap : area), detail_for(offset));
    lift(layer, first + parents.left, layer->tags.at[v], layer->details.at[v]);
    lift(layer, first + parents.right, layer->tags.at[v], layer->details.at[v]);
}

static void tag_in_order(const arc_state *w) {
    const st_u32s *order = &w->scratch->ranking.order;
    for (size_t k = 0, end = order->count - (w->arc->flags & ST_ARC_RING ? 3 : 2); k < end; k++) {
        uint32_t at = order->at[k] + (order->at[k] < w->start ? (uint32_t)order->count : 0) - w->start;
        tag_vertex(w, at, parents_of(w, at));
    }
}

/* `row` is a stack of untagged vertices. Pops and tags each one whose parents are the vertex below it and
 * `next`, then pushes `next`. Returns the new count. */
static size_t extend_row(const arc_state *w, uint32_t *row, size_t count, uint32_t next) {
    for (; count > 1 && row[count - 1] != w->core[0] && row[count - 1] != w->core[1]; count--) {
        st_parents parents = parents_of(w, row[count - 1]);
        if (parents.right != next || parents.left != row[count - 2])
            break;
        tag_vertex(w, row[count - 1], parents);
    }
    row[count] = next;
    return count + 1;
}

/* Tags the vertices whose parents are in the range too, and lists the others. */
static bool tag_within(void *context, size_t first, size_t end, void *list) {
    const arc_state *w = context;
    st_u32s *left_over = list;
    uint32_t row[STEP];
    size_t count = 0;
    memset(w->scratch->offsets.at + first, 0, (end - first) * sizeof *w->scratch->offsets.at);
    for (size_t at = first; at < end; at++)
        count = extend_row(w, row, count, (uint32_t)at);
    return st_vec_append(left_over, row, count);
}

static bool tag_by_ranges(arc_state *w) {
    if (w->arc->flags & ST_ARC_RING) {
        w->core[0] = parents_of(w, 0).left;
        w->core[1] = parents_of(w, w->arc->count - 1).right;
    }
    st_u32s row = {0};
    bool ok = st_parallel_collect(&row, w->arc->count, STEP, tag_within, w);
    for (size_t i = 0, count = 0; ok && i < row.count; i++)
        count = extend_row(w, row.at, count, row.at[i]);
    st_vec_free(&row);
    return ok;
}

static bool flip_y(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const arc_state *w = context;
    const st_point *points = w->tagging->layer->points.at + st_arc_first(w->arc);
    for (size_t i = first; i < end; i++)
        w->scratch->points.at[i] = (st_xy){points[i].x, -(double)points[i].y};
    return true;
}

static bool rank_arc(arc_state *w) {
    const st_arc *arc = w->arc;
    st_favour favour = w->tagging->favour;
    bool ring = arc->flags & ST_ARC_RING;
    st_rank_options options = {.method = w->tagging->method,
                               .favour = arc->flags & ST_ARC_TURNED ? st_favour_reversed(favour) : favour,
                               .degrees = w->tagging->degrees,
                               .any_order = true};
    if (w->tagging->exact) {
        const st_xy *exact = w->tagging->exact + st_arc_first(arc);
        options.tolerance = st_exact_tolerance(exact, arc->count, &options);
        return st_rank(exact, arc->count - ring, ring, &options, &w->scratch->ranking);
    }
    return st_vec_resize(&w->scratch->points, arc->count) &&
           st_parallel_for(arc->count, ST_LONG_ARC, flip_y, w) &&
           st_rank(w->scratch->points.at, arc->count - ring, ring, &options, &w->scratch->ranking);
}

static bool tag_vertices(const st_tagging *t, const st_arc *arc, st_arc_scratch *scratch) {
    arc_state w = {t, arc, scratch, .core = {ST_NO_POINT, ST_NO_POINT}};
    ST_TRY(rank_arc(&w));
    if (arc->count >= ST_LONG_ARC) {
        st_vec_free(&scratch->points);
        st_vec_free(&scratch->ranking.work);
    }
    ST_TRY(st_vec_resize(&scratch->offsets, arc->count));
    w.start = scratch->start = st_guard_adopt(t->layer, arc, &scratch->ranking, &t->lineage);
    if (arc->count >= ST_LONG_ARC) {
        ST_TRY(tag_by_ranges(&w));
    } else {
        memset(scratch->offsets.at, 0, arc->count * sizeof *scratch->offsets.at);
        tag_in_order(&w);
    }
    if (arc->flags & ST_ARC_RING)
        tag_ring_core(t, arc, st_rank_area(t->method, scratch->ranking.tags.at[w.start]));
    return true;
}

bool st_tag_arc(const st_tagging *t, const st_arc *arc, st_arc_scratch *scratch) {
    assert(arc->count >= (arc->flags & ST_ARC_RING ? 4U : 2U));
    ST_TRY(arc->count <= 2 || tag_vertices(t, arc, scratch));
    if (!(arc->flags & ST_ARC_RING)) {
        lift(t->layer, st_arc_first(arc), ST_TAG_PINNED, ST_DETAIL_PINNED);
        lift(t->layer, st_arc_end(arc) - 1, ST_TAG_PINNED, ST_DETAIL_PINNED);
    }
    return true;
}

void st_arc_scratch_free(st_arc_scratch *scratch) {
    st_vec_free(&scratch->points);
    st_vec_free(&scratch->offsets);
    st_ranking_free(&scratch->ranking);
}
