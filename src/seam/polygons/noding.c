/* Gives a polygon's edge a vertex wherever a neighbour in its own sheet has one on it.
 *
 *      a-----------c          a-----b-----c
 *      a-----b-----c    =>    a-----b-----c
 *            |                      |
 *
 * Polygonised rasters and many cadastres leave out b on one side. The two sides would then be simplified
 * separately, and part. An edge is taken as straight in the source's coordinates, where b lies on it; on the
 * plane it may bend well away from a-c. Neighbours across a sheet edge are left to inserts.c.
 *
 * An edge that two neighbours share neither takes a vertex nor gives one, so most of an exact coverage need
 * not be searched at all. */
#include "geometry/rtree.h"
#include "seam/ground.h"
#include "seam/margins.h"
#include "seam/polygons/tally.h"

enum { SPAN_EDGES = 16, SPANS_A_TASK = 2048 };

/* A span whose box meets FEW spans is searched vertex by vertex. If even one vertex lies in so many boxes,
 * polygons are piled on each other there, and the span waits for a second search, in which the edges of such
 * spans have boxes of their own. A vertex that lies in PILE of those is passed over. */
enum { FEW = 64, PILE = 2048 };

typedef struct {
    st_seaming *s;
    st_edge_tally tally;
    st_point_spans spans; /* each box is grown by how far a vertex on its edges can lie from them */
    st_rtree tree;
    uint8_t *left; /* for each span, how many of its last vertices wait for the second search */
    /* In the second search, for each of the tree's items: key = its span, value = its edge or ST_NO_POINT. */
    st_pairs items;
    int8_t *windings; /* for each path: 1 if its polygon is on its right, -1 if left, 0 if not known yet */
} noder;

/* One thread's search. */
typedef struct {
    const noder *n;
    st_u32s found; /* all the spans whose boxes may hold the vertices that are being tried */
    st_pairs *inserts;
} search;

/* How far from the segments in a box a vertex may lie that is on one of them in the source. */
static double slack_of(const st_seaming *s, st_box box) {
    return st_seam_widest_rounding(s) + st_seam_bulge(s, M_SQRT2 * st_box_span(box));
}

static bool cut_spans(void *context, size_t first, size_t end, void *list) {
    const noder *n = context;
    const st_seaming *s = n->s;
    st_point_spans *spans = list;
    for (uint32_t feature = (uint32_t)first; feature < end; feature++) {
        size_t kept = spans->count;
        ST_TRY(!st_seam_is_kept(s, feature, ST_POLYGON) || st_seam_cut_spans(s, feature, SPAN_EDGES, spans));
        for (size_t i = kept; i < spans->count; i++) {
            st_point_span span = spans->at[i];
            if (st_edge_tally_all_shared(&n->tally, s->layer->points.at + span.first, span.count))
                continue;
            span.box = st_seam_grow(span.box, slack_of(s, span.box));
            spans->at[kept++] = span;
        }
        spans->count = kept;
    }
    return true;
}

static bool index_piles(noder *n) {
    const st_seaming *s = n->s;
    ST_VEC(st_box) boxes = {0};
    bool ok = true;
    for (uint32_t number = 0; ok && number < n->spans.count; number++) {
        const st_point_span *span = &n->spans.at[number];
        const st_point *points = s->layer->points.at + span->first;
        double slack = slack_of(s, span->box);
        for (uint32_t i = 0; ok && i < (n->left[number] ? span->count - 1 : 1); i++)
            ok = st_vec_push(&n->items, (st_pair){number, n->left[number] ? span->first + i : ST_NO_POINT}) &&
                 st_vec_push(&boxes,
                             n->left[number] ? st_seam_grow(st_box_of(points + i, 2), slack) : span->box);
    }
    ok =
        ok &&
        st_check_parts(s->layer->name, boxes.count / 2, "pairs of edges of overlapping polygons", s->error) &&
        st_rtree_build(&n->tree, boxes.at, boxes.count);
    st_vec_free(&boxes);
    return ok;
}

/* A vertex that is as good as at one end of the edge is not on it. */
static bool lies_on_edge(const st_seaming *s, size_t point, size_t from, double slack) {
    const st_point *points = s->layer->points.at;
    st_xy step = st_seam_step(points[from], points[from + 1]),
          way = st_seam_step(points[from], points[point]);
    double square = st_xy_dot(step, step), aside = step.x * way.y - step.y * way.x,
           along = st_xy_dot(step, way);
    if (aside * aside >= slack * slack * square || along <= 0 || along >= square)
        return false;
    double distance = st_seam_distance(s, point, from);
    double to_end = fmin(st_xy_length(way), st_seam_length(points[point], points[from + 1]));
    if (distance < ST_SEAM_ROUNDING)
        return to_end >= ST_SEAM_ROUNDING;
    double widest = st_seam_widest_rounding(s);
    return distance < widest && to_end >= widest && distance < st_seam_rounding(s, point, from);
}

static bool in_one_sheet(const st_seaming *s, size_t point, const st_point_span *a, const st_point_span *b) {
    const st_features *layer = s->layer;
    if (!st_seam_has_sheets(s))
        return true;
    uint32_t file = layer->features.at[a->feature].sheet;
    return file == layer->features.at[b->feature].sheet &&
           (!st_seam_touches_grid(s, point, 1) || st_seam_sheet_of(s, file, layer->paths.at[a->path]) ==
                                                      st_seam_sheet_of(s, file, layer->paths.at[b->path]));
}

static int winding_of(const noder *n, uint32_t path) {
    int8_t winding = __atomic_load_n(&n->windings[path], __ATOMIC_RELAXED);
    if (!winding) {
        winding = st_seam_runs_backward(n->s->layer, n->s->layer->paths.at[path]) ? -1 : 1;
        __atomic_store_n(&n->windings[path], winding, __ATOMIC_RELAXED);
    }
    return winding;
}

/* Whether a polygon on its other side has the same edge. An edge without length counts as shared. */
static bool is_shared(const search *w, uint32_t path, size_t from) {
    const st_point *points = w->n->s->layer->points.at, *edge = points + from;
    if (st_point_equal(edge[0], edge[1]))
        return true;
    for (size_t i = 0; i < w->found.count; i++) {
        const st_point_span *span = &w->n->spans.at[w->found.at[i]];
        if (!st_box_holds(span->box, edge[0]) || !st_box_holds(span->box, edge[1]))
            continue;
        for (const st_point *p = points + span->first; p + 1 < points + span->first + span->count; p++) {
            bool turned = !st_point_equal(p[0], edge[0]);
            if (st_point_equal(p[turned], edge[0]) && st_point_equal(p[!turned], edge[1]) &&
                (winding_of(w->n, span->path) == winding_of(w->n, path)) == turned)
                return true;
        }
    }
    return false;
}

static bool ends_unshared_edge(const search *w, const st_point_span *span, size_t point) {
    return (point > span->first && !is_shared(w, span->path, point - 1)) ||
           (point + 1 < span->first + span->count && !is_shared(w, span->path, point));
}

static bool meet_span(const search *w, size_t point, const st_point_span *own, const st_point_span *other) {
    const st_seaming *s = w->n->s;
    const st_point *points = s->layer->points.at;
    size_t end = other->first + other->count;
    bool has_it = false;
    for (size_t i = other->first; i < end; i++)
        has_it |= st_point_equal(points[i], points[point]);
    if (has_it)
        return true;
    double slack = slack_of(s, other->box);
    for (size_t from = other->first; from + 1 < end; from++)
        if (lies_on_edge(s, point, from, slack) && in_one_sheet(s, point, own, other) &&
            !is_shared(w, other->path, from) && ends_unshared_edge(w, own, point))
            ST_TRY(st_vec_push(w->inserts, (st_pair){from, point}));
    return true;
}

/* Tries the points `first` to `end` - 1 of `own` against one of the spans that were found. */
static bool meet_points(const search *w, const st_point_span *own, size_t first, size_t end,
                        const st_point_span *other) {
    const st_point *points = w->n->s->layer->points.at;
    for (size_t point = first; other->path != own->path && point < end; point++)
        ST_TRY(!st_box_holds(other->box, points[point]) || meet_span(w, point, own, other));
    return true;
}

static bool meet_found(const search *w, const st_point_span *own, size_t first, size_t end) {
    for (size_t i = 0; i < w->found.count; i++)
        ST_TRY(meet_points(w, own, first, end, &w->n->spans.at[w->found.at[i]]));
    return true;
}

static bool find_spans(search *w, st_box box, size_t most) {
    w->found.count = 0;
    return st_rtree_search_some(&w->n->tree, box, most, &w->found);
}

static bool find_spans_at(search *w, size_t point, size_t most) {
    return find_spans(w, st_box_of(w->n->s->layer->points.at + point, 1), most);
}

static bool search_span(search *w, const st_point_span *own) {
    size_t end = own->first + own->count;
    ST_TRY(find_spans(w, own->box, FEW));
    if (w->found.count < FEW)
        return meet_found(w, own, own->first, end);
    size_t point = own->first;
    for (; point < end; point++) {
        ST_TRY(find_spans_at(w, point, FEW));
        if (w->found.count == FEW)
            break;
        ST_TRY(meet_found(w, own, point, point + 1));
    }
    w->n->left[own - w->n->spans.at] = (uint8_t)(end - point);
    return true;
}

/* The spans of one leaf of the tree lie close together, so one search usually serves them all. */
static bool search_leaf(search *w, size_t leaf) {
    const st_rtree *tree = &w->n->tree;
    const st_point_span *spans = w->n->spans.at;
    const uint32_t *members = tree->items.at + leaf * ST_RTREE_FANOUT;
    size_t count = ST_MIN(tree->items.count - leaf * ST_RTREE_FANOUT, ST_RTREE_FANOUT);
    st_box all = ST_BOX_EMPTY;
    for (size_t i = 0; i < count; i++)
        all = st_box_union(all, st_rtree_child(tree->nodes.at + leaf, i));
    ST_TRY(find_spans(w, all, FEW));
    if (w->found.count == FEW) {
        for (size_t i = 0; i < count; i++)
            ST_TRY(search_span(w, &spans[members[i]]));
        return true;
    }
    for (size_t i = 0; i < w->found.count; i++) {
        const st_point_span *other = &spans[w->found.at[i]];
        for (unsigned near = st_rtree_node_meets(tree->nodes.at + leaf, other->box); near; near &= near - 1) {
            const st_point_span *own = &spans[members[__builtin_ctz(near)]];
            ST_TRY(meet_points(w, own, own->first, own->first + own->count, other));
        }
    }
    return true;
}

static bool search_range(void *context, size_t first, size_t end, void *inserts) {
    search w = {.n = context, .inserts = inserts};
    bool ok = true;
    for (size_t i = first; ok && i < end; i += ST_RTREE_FANOUT)
        ok = search_leaf(&w, i / ST_RTREE_FANOUT);
    st_vec_free(&w.found);
    return ok;
}

/* Turns the items that were found into their spans, but for edges whose lines pass too far from `point`. */
static void keep_near_spans(search *w, size_t point) {
    const noder *n = w->n;
    const st_point *points = n->s->layer->points.at;
    size_t kept = 0;
    for (size_t i = 0; i < w->found.count; i++) {
        st_pair item = n->items.at[w->found.at[i]];
        if (item.value == ST_NO_POINT ||
            fabs((double)st_cross(points[item.value], points[item.value + 1], points[point])) <=
                slack_of(n->s, n->spans.at[item.key].box) *
                    st_seam_length(points[item.value], points[item.value + 1]))
            w->found.at[kept++] = (uint32_t)item.key;
    }
    w->found.count = kept;
}

static bool search_piled_span(search *w, const st_point_span *own, size_t left) {
    for (size_t end = own->first + own->count, point = end - left; point < end; point++) {
        ST_TRY(find_spans_at(w, point, PILE));
        if (w->found.count == PILE)
            continue;
        keep_near_spans(w, point);
        ST_TRY(meet_found(w, own, point, point + 1));
    }
    return true;
}

static bool search_piled(void *context, size_t first, size_t end, void *inserts) {
    search w = {.n = context, .inserts = inserts};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++)
        ok = search_piled_span(&w, &w.n->spans.at[i], w.n->left[i]);
    st_vec_free(&w.found);
    return ok;
}

static bool find_inserts(noder *n, st_pairs *inserts) {
    st_seaming *s = n->s;
    size_t count = n->spans.count;
    ST_TRY((n->left = st_array_new(count, sizeof *n->left)) && st_rtree_build_items(&n->tree, &n->spans) &&
           st_job_collect(s->job, inserts, count, SPANS_A_TASK, search_range, n, s->error));
    bool any_left = false;
    for (size_t i = 0; i < count; i++)
        any_left |= n->left[i] > 0;
    return !any_left || (index_piles(n) &&
                         st_job_collect(s->job, inserts, count, SPANS_A_TASK, search_piled, n, s->error));
}

bool st_seam_node_polygons(st_seaming *s) {
    noder n = {.s = s, .windings = st_array_new(s->layer->paths.count, sizeof *n.windings)};
    st_pairs inserts = {0};
    bool ok = n.windings && st_edge_tally_make(&n.tally, s) &&
              st_parallel_collect(&n.spans, s->layer->features.count, SPANS_A_TASK, cut_spans, &n) &&
              find_inserts(&n, &inserts);
    st_vec_free(&n.tally.sums);
    st_vec_free(&n.spans);
    st_rtree_free(&n.tree);
    st_array_free(n.left);
    st_vec_free(&n.items);
    st_array_free(n.windings);
    ok = ok && st_seam_add_vertices(s, &inserts, &s->report->noded);
    st_vec_free(&inserts);
    return ok;
}
