/* Gives a polygon's edge a vertex wherever a neighbour in its own sheet has one on it.
 *
 *      a-----------c          a-----b-----c
 *      a-----b-----c    =>    a-----b-----c
 *            |                      |
 *
 * Polygonised rasters and many cadastres leave out b on one side. The two sides would then be simplified
 * separately, and part. An edge is taken as straight in the source's coordinates, where b lies on it; on the
 * plane it may bend well away from a-c. Neighbours across a sheet edge are left to inserts.c. */
#include "base/hash.h"
#include "geometry/rtree.h"
#include "geometry/segment.h"
#include "seam/ground.h"
#include "seam/margins.h"

enum { SPAN_EDGES = 16, SPANS_A_TASK = 2048 };

/* A span whose box meets more spans than FEW is searched vertex by vertex. A vertex that lies in the boxes of
 * PILE spans is in a heap of overlapping polygons, not in a coverage, and is passed over. */
enum { FEW = 64, PILE = 1024 };

/* Vertex `point` lies on the edge from point `from` of ring `path`. */
typedef struct {
    uint32_t point, from, path;
} contact;

typedef ST_VEC(contact) contact_list;

typedef struct {
    st_seaming *s;
    st_point_spans spans; /* each box is grown by how far a vertex on its edges can lie from them */
    st_rtree tree;
    contact_list contacts;
    int8_t *windings; /* for each path: 1 if its polygon is on its right, -1 if left, 0 if not known yet */
} noder;

static bool cut_spans(void *context, size_t first, size_t end, void *spans) {
    const st_seaming *s = context;
    for (uint32_t feature = (uint32_t)first; feature < end; feature++)
        ST_TRY(!st_seam_is_kept(s, feature, ST_POLYGON) || st_seam_cut_spans(s, feature, SPAN_EDGES, spans));
    return true;
}

/* How far from a segment on the plane a vertex may lie that is on it in the source. */
static double slack_of(const st_seaming *s, double length) {
    return ST_SEAM_ROUNDING + st_seam_bulge(s, length);
}

static bool index_spans(noder *n) {
    ST_VEC(st_box) boxes = {0};
    ST_TRY(st_vec_resize(&boxes, n->spans.count));
    for (size_t i = 0; i < boxes.count; i++) {
        st_box *box = &n->spans.at[i].box;
        boxes.at[i] = *box = st_seam_grow(*box, slack_of(n->s, M_SQRT2 * st_box_span(*box)));
    }
    bool ok = st_rtree_build(&n->tree, boxes.at, boxes.count);
    st_vec_free(&boxes);
    return ok;
}

/* A vertex that is as good as at one end of the edge is not on it. */
static bool lies_on_edge(const st_seaming *s, uint32_t point, uint32_t from, double slack) {
    const st_point *points = s->layer->points.at;
    st_xy step = st_seam_step(points[from], points[from + 1]),
          way = st_seam_step(points[from], points[point]);
    double square = st_xy_dot(step, step), aside = step.x * way.y - step.y * way.x,
           along = st_xy_dot(step, way);
    return aside * aside < slack * slack * square && along > 0 && along < square &&
           st_xy_length(way) >= ST_SEAM_ROUNDING &&
           st_seam_length(points[point], points[from + 1]) >= ST_SEAM_ROUNDING &&
           st_seam_distance(s, point, from) < ST_SEAM_ROUNDING;
}

static bool in_one_sheet(const st_seaming *s, uint32_t point, const st_point_span *a,
                         const st_point_span *b) {
    const st_features *layer = s->layer;
    return layer->features.at[a->feature].sheet == layer->features.at[b->feature].sheet &&
           !st_seam_touches_grid(s, point, 1);
}

static bool meet_span(const st_seaming *s, uint32_t point, const st_point_span *own,
                      const st_point_span *other, contact_list *contacts) {
    const st_point *points = s->layer->points.at;
    uint32_t end = other->first + other->count;
    for (uint32_t i = other->first; i < end; i++)
        if (st_point_equal(points[i], points[point]))
            return true;
    double slack = slack_of(s, M_SQRT2 * st_box_span(other->box));
    for (uint32_t from = other->first; from + 1 < end; from++)
        if (lies_on_edge(s, point, from, slack) && in_one_sheet(s, point, own, other))
            ST_TRY(st_vec_push(contacts, (contact){point, from, other->path}));
    return true;
}

/* Tries the points `first` to `end` - 1 of `own` against the spans in `found`. */
static bool meet_spans(const noder *n, const st_point_span *own, uint32_t first, uint32_t end,
                       const st_u32s *found, contact_list *contacts) {
    const st_point *points = n->s->layer->points.at;
    for (size_t i = 0; i < found->count; i++) {
        const st_point_span *other = &n->spans.at[found->at[i]];
        if (!st_box_meets(other->box, own->box) || other->path == own->path)
            continue;
        for (uint32_t point = first; point < end; point++)
            ST_TRY(!st_box_holds(other->box, points[point]) || meet_span(n->s, point, own, other, contacts));
    }
    return true;
}

static bool search_from(const noder *n, const st_point_span *own, st_u32s *found, contact_list *contacts) {
    uint32_t end = own->first + own->count - 1; /* its last point is the first of another span */
    found->count = 0;
    ST_TRY(st_rtree_search_some(&n->tree, own->box, FEW, found));
    if (found->count < FEW)
        return meet_spans(n, own, own->first, end, found, contacts);
    for (uint32_t point = own->first; point < end; point++) {
        found->count = 0;
        ST_TRY(st_rtree_search_some(&n->tree, st_box_of(n->s->layer->points.at + point, 1), PILE, found));
        ST_TRY(found->count == PILE || meet_spans(n, own, point, point + 1, found, contacts));
    }
    return true;
}

/* The spans of one leaf of the tree lie close together, so one search usually serves them all. */
static bool search_leaf(const noder *n, const uint32_t *members, size_t count, st_u32s *found,
                        contact_list *contacts) {
    st_box all = ST_BOX_EMPTY;
    for (size_t i = 0; i < count; i++)
        all = st_box_union(all, n->spans.at[members[i]].box);
    found->count = 0;
    ST_TRY(st_rtree_search_some(&n->tree, all, FEW, found));
    bool complete = found->count < FEW;
    for (size_t i = 0; i < count; i++) {
        const st_point_span *own = &n->spans.at[members[i]];
        ST_TRY(complete ? meet_spans(n, own, own->first, own->first + own->count - 1, found, contacts)
                        : search_from(n, own, found, contacts));
    }
    return true;
}

static bool search_range(void *context, size_t first, size_t end, void *contacts) {
    const noder *n = context;
    st_u32s found = {0};
    bool ok = true;
    for (size_t i = first; ok && i < end; i += ST_RTREE_FANOUT)
        ok = search_leaf(n, n->tree.items.at + i, ST_MIN(end - i, ST_RTREE_FANOUT), &found, contacts);
    st_vec_free(&found);
    return ok;
}

/* Which side of the edge its polygon is on, as seen from the edge's lesser end. */
static bool side_of(const noder *n, contact c) {
    const st_features *layer = n->s->layer;
    if (!n->windings[c.path])
        n->windings[c.path] = st_seam_runs_backward(layer, layer->paths.at[c.path]) ? -1 : 1;
    return (n->windings[c.path] > 0) ==
           (st_point_key(layer->points.at[c.from]) < st_point_key(layer->points.at[c.from + 1]));
}

/* `run` holds the contacts of one place with edges that have the same two ends. An edge that two neighbours
 * share already needs nothing, whatever else comes close to it. */
static bool add_inserts(const noder *n, const st_pair *run, size_t count, st_pairs *inserts) {
    contact first = n->contacts.at[run[0].value];
    for (size_t i = 1; i < count; i++) {
        contact other = n->contacts.at[run[i].value];
        if (other.from != first.from && side_of(n, other) != side_of(n, first))
            return true;
    }
    for (size_t i = 0; i < count; i++)
        ST_TRY(st_vec_push(inserts,
                           (st_pair){n->contacts.at[run[i].value].from, n->contacts.at[run[i].value].point}));
    return true;
}

static bool choose_inserts(noder *n, st_pairs *inserts) {
    const st_point *points = n->s->layer->points.at;
    st_pairs order = {0};
    n->windings = st_array_new(n->s->layer->paths.count, sizeof *n->windings);
    bool ok = n->windings && st_vec_resize(&order, n->contacts.count);
    for (size_t i = 0; i < order.count; i++) {
        contact c = n->contacts.at[i];
        uint64_t edge = st_segment_hash(points[c.from], points[c.from + 1]);
        order.at[i] = (st_pair){st_hash_word(edge) + st_point_key(points[c.point]), i};
    }
    ok = ok && st_sort(&order, NULL);
    for (size_t first = 0, end; ok && first < order.count; first = end) {
        end = st_pairs_run_end(&order, first);
        ok = add_inserts(n, order.at + first, end - first, inserts);
    }
    st_vec_free(&order);
    free(n->windings);
    return ok;
}

bool st_seam_node_polygons(st_seaming *s) {
    noder n = {.s = s};
    st_pairs inserts = {0};
    bool ok = st_parallel_collect(&n.spans, s->layer->features.count, SPANS_A_TASK, cut_spans, s) &&
              index_spans(&n) &&
              st_job_collect(s->job, &n.contacts, n.spans.count, SPANS_A_TASK, search_range, &n, s->error);
    st_vec_free(&n.spans);
    st_rtree_free(&n.tree);
    ok = ok && choose_inserts(&n, &inserts);
    st_vec_free(&n.contacts);
    ok = ok && st_seam_add_vertices(s, &inserts, &s->report->noded);
    st_vec_free(&inserts);
    return ok;
}
