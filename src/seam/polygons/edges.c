/* Lists the polygon edges near another file's polygons or along the grid, and finds those that coincide. */
#include "seam/polygons/edges.h"

#include "geometry/segment.h"
#include "seam/margins.h"

enum { SPAN_EDGES = 32, SPANS_A_TASK = 1024 };

/* What the edges of one ring share, from its first span on. */
typedef struct {
    size_t span;
    uint64_t sheet_key;
    st_edge edge;
} ring;

typedef ST_VEC(ring) ring_list;
typedef struct {
    const st_seaming *s;
    st_point_spans spans;
    ring_list rings;
} lister;

static bool cut_spans(void *context, size_t first, size_t end, void *spans) {
    const lister *l = context;
    for (uint32_t feature = (uint32_t)first; feature < end; feature++)
        ST_TRY(!st_seam_is_kept(l->s, feature, ST_POLYGON) ||
               st_seam_cut_spans(l->s, feature, SPAN_EDGES, spans));
    return true;
}

static bool measure(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const lister *l = context;
    for (st_point_span *span = l->spans.at + first; span < l->spans.at + end; span++) {
        const st_point *points = l->s->layer->points.at + span->first;
        st_box box = span->box;
        double radius = st_seam_search_radius(l->s, points[0], ST_SEAM_EDGE_MISS_METRES),
               diagonal = M_SQRT2 * st_box_span(box);
        span->box = st_seam_grow(box, radius / 2 + st_seam_bulge(l->s, diagonal));
        span->near_grid = st_seam_off_grid(l->s, span->first, span->first) <= 2 * diagonal + radius;
    }
    return true;
}

static bool find_spans(lister *l) {
    const st_seaming *s = l->s;
    return st_parallel_collect(&l->spans, s->layer->features.count, SPANS_A_TASK, cut_spans, l) &&
           st_job_ranges(s->job, l->spans.count, SPANS_A_TASK, measure, l, s->error) &&
           st_seam_keep_near_sheets(s, &l->spans) && st_seam_keep_near_spans(s, &l->spans);
}

/* Turns what the edges of the last ring share into what those of a later one do. A hole is of its shell's
 * sheet. */
static void enter_ring(const st_seaming *s, const st_point_span *span, ring *r) {
    const st_path *paths = s->layer->paths.at;
    const st_feature *f = &s->layer->features.at[span->feature];
    uint32_t shell = span->path;
    while (paths[shell].hole && shell > f->first_path && shell != r->edge.path)
        shell--;
    if (shell != r->edge.path)
        r->sheet_key = st_seam_sheet_of(s, f->sheet, paths[shell]);

    r->edge.feature = span->feature;
    r->edge.path = span->path;
    r->edge.backward = st_seam_runs_backward(s->layer, paths[span->path]);
}

static bool list_rings(void *context, size_t first, size_t end, void *list) {
    const lister *l = context;
    ring_list *rings = list;
    const st_point_span *spans = l->spans.at;
    for (ring r = {first, .edge.path = ST_NONE}; r.span < end; r.span++) {
        if (r.span && spans[r.span].path == spans[r.span - 1].path)
            continue;
        enter_ring(l->s, &spans[r.span], &r);
        ST_TRY(st_vec_push(rings, r));
    }
    return true;
}

/* Numbers the sheets as they come. For each, key = the place of its first feature in the input, value = that
 * number. */
static bool list_sheets(const st_seaming *s, const ring_list *rings, st_pairs *firsts) {
    st_dictionary sheets = {0};
    bool ok = true;
    for (ring *r = rings->at; ok && r < rings->at + rings->count; r++) {
        uint32_t place = st_feature_place(s->layer->features.at, r->edge.feature), *number = &r->edge.sheet;
        ok = st_dictionary_add(&sheets, &r->sheet_key, sizeof r->sheet_key, number) &&
             (*number < firsts->count || st_vec_push(firsts, (st_pair){place, *number}));
        if (ok)
            firsts->at[*number].key = ST_MIN(firsts->at[*number].key, place);
    }
    st_dictionary_free(&sheets);
    return ok;
}

static bool number_sheets(const st_seaming *s, const ring_list *rings) {
    st_pairs firsts = {0};
    st_u32s ranks = {0};
    bool ok = list_sheets(s, rings, &firsts) && st_sort(&firsts, NULL) && st_vec_resize(&ranks, firsts.count);
    for (uint32_t i = 0; ok && i < firsts.count; i++)
        ranks.at[firsts.at[i].value] = i;
    for (size_t i = 0; ok && ranks.at && i < rings->count; i++)
        rings->at[i].edge.sheet = ranks.at[rings->at[i].edge.sheet];
    st_vec_free(&firsts);
    st_vec_free(&ranks);
    return ok;
}

/* No sliver beside a ring is longer than the ring. So a house need not look across the street, which counts
 * where the houses of several files lie among each other. */
static double widest_sliver(const st_seaming *s, const st_point_span *span) {
    if (span->count < s->layer->paths.at[span->path].count)
        return ST_SEAM_EDGE_MISS_METRES;
    const st_point *points = s->layer->points.at + span->first;
    double length = 0;
    for (uint32_t i = 1; i < span->count; i++)
        length += st_seam_length(points[i - 1], points[i]);
    return fmin(length * st_seam_unit(s, *points) / ST_SEAM_SLIVER, ST_SEAM_EDGE_MISS_METRES);
}

static bool add_edges(const st_seaming *s, const st_point_span *span, st_edge edge, st_edges *edges) {
    const st_point *points = s->layer->points.at;
    double radius = st_seam_search_radius(s, points[span->first], ST_SEAM_EDGE_MISS_METRES);
    edge.radius = (float)st_seam_search_radius(s, points[span->first], widest_sliver(s, span));
    for (edge.from = span->first; edge.from + 1 < span->first + span->count; edge.from++) {
        if (st_point_equal(points[edge.from], points[edge.from + 1]))
            continue;
        edge.off_grid = span->near_grid ? (float)st_seam_off_grid(s, edge.from, edge.from + 1) : INFINITY;
        if (span->near_file || edge.off_grid <= radius)
            ST_TRY(st_vec_push(edges, edge));
    }
    return true;
}

static bool list_edges(void *context, size_t first, size_t end, void *edges) {
    const lister *l = context;
    size_t low = 0, high = l->rings.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(l->rings.at[middle].span <= first ? &low : &high) = middle;
    }
    for (size_t i = first; i < end; i++) {
        low += l->spans.at[i].path != l->rings.at[low].edge.path;
        ST_TRY(add_edges(l->s, &l->spans.at[i], l->rings.at[low].edge, edges));
    }
    return true;
}

bool st_seam_across_sheets(const st_seaming *s, const st_edge *a, const st_edge *b, double gap) {
    if (s->layer->features.at[a->feature].sheet != s->layer->features.at[b->feature].sheet)
        return true;
    double off_grid = ST_MAX(a->off_grid, b->off_grid);
    if (a->sheet != b->sheet)
        return off_grid <= gap || off_grid <= st_seam_tolerance(s, s->layer->points.at[a->from]);
    /* Rings that cover several cells of the grid may have their middles in the same one. */
    return ST_MAX(off_grid, gap) <= ST_SEAM_ROUNDING && a->path != b->path &&
           st_xy_dot(st_edge_step(s, a), st_edge_step(s, b)) < 0;
}

static bool runs_between(const st_seaming *s, const st_edge *edge, size_t start, size_t end) {
    const st_point *points = s->layer->points.at;
    return st_point_equal(points[st_edge_start(edge)], points[start]) &&
           st_point_equal(points[st_edge_end(edge)], points[end]);
}

static void close_edge(const st_seaming *s, st_edge *edge, const st_edge *opposite) {
    edge->closed = true;
    edge->on_seam = st_seam_across_sheets(s, edge, opposite, 0);
}

/* Takes edges whose ends have one hash. */
static void link_twins(const st_seaming *s, st_edge *edges, const st_pair *run, size_t count) {
    st_edge *first = &edges[run[0].value];
    const st_edge *opposite = NULL;
    for (size_t i = 1; i < count; i++) {
        st_edge *edge = &edges[run[i].value];
        if (runs_between(s, edge, st_edge_end(first), st_edge_start(first))) {
            close_edge(s, edge, first);
            opposite = edge;
        } else if (!runs_between(s, edge, st_edge_start(first), st_edge_end(first))) {
            continue;
        }
        edge->twin = first->twin;
        first->twin = (uint32_t)run[i].value;
    }
    for (size_t i = 0; opposite && i < count; i++)
        if (runs_between(s, &edges[run[i].value], st_edge_start(first), st_edge_end(first)))
            close_edge(s, &edges[run[i].value], opposite);
}

/* Only the next few are tried: where more lie on each other, those of one file mostly follow each other. */
static void mark_inner_edges(const st_seaming *s, st_edge *edges, const st_pair *run, size_t count) {
    enum { FEW = 16 };
    for (size_t i = 0; i < count; i++)
        for (size_t k = i + 1; k < ST_MIN(count, i + FEW); k++) {
            st_edge *a = &edges[run[i].value], *b = &edges[run[k].value];
            if (runs_between(s, a, st_edge_end(b), st_edge_start(b)) && !st_seam_across_sheets(s, a, b, 0))
                a->inner = b->inner = true;
        }
}

typedef struct {
    const st_seaming *s;
    st_edge *edges;
    st_pairs order;
} twinning;

static bool hash_ends(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const twinning *t = context;
    for (size_t i = first; i < end; i++) {
        const st_point *ends = t->s->layer->points.at + t->edges[i].from;
        t->order.at[i] = (st_pair){st_segment_hash(ends[0], ends[1]), i};
        t->edges[i].twin = (uint32_t)i;
    }
    return true;
}

static bool link_runs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const twinning *t = context;
    for (size_t i = st_pairs_run_start(&t->order, first, end), next; i < end; i = next) {
        next = st_pairs_run_end(&t->order, i);
        link_twins(t->s, t->edges, t->order.at + i, next - i);
        mark_inner_edges(t->s, t->edges, t->order.at + i, next - i);
    }
    return true;
}

/* In the order of their hashes, the runs would jump all over the layer. This keys each by its first edge. */
static bool sort_runs_by_edge(st_pairs *order) {
    for (size_t first = 0, end; first < order->count; first = end) {
        end = st_pairs_run_end(order, first);
        for (size_t i = first; i < end; i++)
            order->at[i].key = order->at[first].value;
    }
    return st_sort(order, NULL);
}

static bool find_twins(const st_seaming *s, const st_edges *edges) {
    twinning t = {s, edges->at, {0}};
    bool ok = st_vec_resize(&t.order, edges->count) &&
              st_parallel_for(edges->count, ST_SEAM_STEP, hash_ends, &t) && st_sort(&t.order, NULL) &&
              sort_runs_by_edge(&t.order) && st_parallel_for(edges->count, ST_SEAM_STEP, link_runs, &t);
    st_vec_free(&t.order);
    return ok;
}

bool st_seam_list_edges(st_seaming *s, st_borders *borders) {
    lister l = {.s = s};
    borders->edges.count = 0;
    bool ok = find_spans(&l) &&
              st_parallel_collect(&l.rings, l.spans.count, SPANS_A_TASK / 4, list_rings, &l) &&
              number_sheets(s, &l.rings) &&
              st_parallel_collect(&borders->edges, l.spans.count, SPANS_A_TASK / 4, list_edges, &l);
    st_vec_free(&l.rings);
    st_vec_free(&l.spans);
    return ok &&
           st_check_parts(s->layer->name, borders->edges.count, "polygon edges beside other sheets",
                          s->error) &&
           find_twins(s, &borders->edges);
}
