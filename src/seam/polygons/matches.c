/* Finds the edges of different sheets that face, repeat or cross each other.
 *
 * Each edge is tried against all that it touches, but across a gap only against the nearest few, so the work
 * does not grow with the tolerance. Where those few are not all, it is also tried against the nearest longer
 * edges, and an edge at a corner against the nearest corners, which may lie far along the seam. */
#include "seam/neighbours.h"
#include "seam/polygons/edges.h"

enum { EDGES_A_TASK = 1024, NEAREST = 12, FEW = 48, MOST_BLOCKERS = 256 };

/* A wedge between two edges may be due to rounding if it is this many times as long as wide. */
enum { SLIVER_OF_ROUNDING = 20 };

/* Seen from across a gap, an edge hides another if it lies within this share of the distance to it. */
#define BLOCKING_SHARE 0.75

typedef struct {
    const st_seaming *s;
    const st_edge *edges;
    st_neighbours index; /* of all edges, with their lengths as sizes */
    st_u32s corners;     /* the edges at corners */
    st_neighbours corner_index;
} finder;

typedef struct {
    const finder *finder;
    st_u32s found;
    st_edge_matches *matches;
} task;

static st_point at(const st_seaming *s, size_t point) {
    return s->layer->points.at[point];
}

/* How far along the edge from `ends[0]` to `ends[1]` a point lies, from 0 to 1. */
static double along(const st_seaming *s, size_t point, const size_t ends[2]) {
    st_point start = at(s, ends[0]);
    return st_xy_along(st_seam_step(start, at(s, point)), st_seam_step(start, at(s, ends[1])));
}

static double shared_length(const st_seaming *s, const size_t base[2], const size_t other[2]) {
    double share = fmin(along(s, other[1], base), 1) - fmax(along(s, other[0], base), 0);
    return share * st_seam_length(at(s, base[0]), at(s, base[1]));
}

static void measure(const finder *f, st_edge_match *match) {
    double distances[2][2], gaps[2];
    for (int side = 0; side < 2; side++)
        for (int end = 0; end < 2; end++)
            distances[side][end] =
                st_seam_distance(f->s, match->ends[side][end], f->edges[match->edges[!side]].from);
    /* Edges that do not run side by side at all are measured from both ends of the nearer one. */
    int nearer = fmax(distances[1][0], distances[1][1]) < fmax(distances[0][0], distances[0][1]);
    for (int end = 0; end < 2; end++) {
        int side = match->length > 0 ? distances[1][end] < distances[0][end] : nearer;
        match->limits[end] = match->ends[side][end];
        gaps[end] = distances[side][end];
    }
    match->widest = match->limits[gaps[1] > gaps[0]];
    match->gap = (float)fmax(gaps[0], gaps[1]);
}

static bool is_parallel(const st_seaming *s, const st_edge *a, const st_edge *b) {
    return fabs(st_xy_cosine(st_edge_step(s, a), st_edge_step(s, b))) > M_SQRT1_2;
}

/* The vector from a place to the nearest point of an edge. */
static st_xy way_to(const st_seaming *s, st_xy place, const st_edge *edge) {
    return st_xy_to_nearest(st_xy_between(st_xy_of(at(s, st_edge_start(edge))), place),
                            st_edge_step(s, edge));
}

/* The distance from a place to the infinite line through the edge. */
static double distance_across(const st_seaming *s, st_xy place, const st_edge *edge) {
    st_xy step = st_edge_step(s, edge), offset = st_xy_between(st_xy_of(at(s, edge->from)), place);
    return fabs(step.x * offset.y - step.y * offset.x) / st_xy_length(step);
}

static bool lies_beside(const st_seaming *s, st_xy place, const st_edge *edge) {
    double share =
        st_xy_along(st_xy_between(st_xy_of(at(s, st_edge_start(edge))), place), st_edge_step(s, edge));
    return share >= 0 && share <= 1;
}

typedef struct {
    const finder *finder;
    const st_edge *edge;
    st_xy viewpoint;
    double nearer;
    unsigned visits;
    bool hidden;
} blocker_search;

/* An edge with very many of its sheet's edges before it is hidden, whichever way those run. */
static double try_blocker(void *context, uint32_t item, double distance, double radius) {
    (void)distance;
    blocker_search *b = context;
    const st_seaming *s = b->finder->s;
    const st_edge *other = &b->finder->edges[item];
    b->hidden = ++b->visits == MOST_BLOCKERS ||
                ((other->on_seam || !other->closed) && lies_beside(s, b->viewpoint, other) &&
                 is_parallel(s, other, b->edge) && distance_across(s, b->viewpoint, other) < b->nearer);
    return b->hidden ? -1 : radius;
}

/* Whether, seen from across the gap, another edge of its sheet lies before the edge on `side`. */
static bool is_hidden(const finder *f, const st_edge_match *match, int side) {
    const st_seaming *s = f->s;
    st_xy from = st_xy_of(at(s, match->limits[0])), to = st_xy_of(at(s, match->limits[1]));
    st_xy middle = {(from.x + to.x) / 2, (from.y + to.y) / 2},
          way = way_to(s, middle, &f->edges[match->edges[!side]]);
    blocker_search b = {f, &f->edges[match->edges[side]], .viewpoint = {middle.x + way.x, middle.y + way.y}};
    b.nearer = BLOCKING_SHARE * fmin(match->gap, distance_across(s, b.viewpoint, b.edge));
    st_point centre = {(int32_t)b.viewpoint.x, (int32_t)b.viewpoint.y};
    st_neighbour_query query = {st_box_of(&centre, 1), b.nearer + 2, b.edge->sheet, .only_sheet = true};
    st_neighbours_visit(&f->index, query, try_blocker, &b);
    return b.hidden;
}

static bool cross(const st_seaming *s, const st_edge *a, const st_edge *b) {
    st_point p = at(s, a->from), q = at(s, a->from + 1), u = at(s, b->from), v = at(s, b->from + 1);
    return st_sign(st_cross(p, q, u)) * st_sign(st_cross(p, q, v)) < 0 &&
           st_sign(st_cross(u, v, p)) * st_sign(st_cross(u, v, q)) < 0;
}

/* The least distance from an end of either edge to the other edge. */
static double nearest_end(const st_seaming *s, const st_edge *a, const st_edge *b) {
    const st_point *p = s->layer->points.at + a->from, *q = s->layer->points.at + b->from;
    if (st_point_equal(p[0], q[0]) | st_point_equal(p[0], q[1]) | st_point_equal(p[1], q[0]) |
        st_point_equal(p[1], q[1]))
        return 0;
    return fmin(fmin(st_seam_distance(s, a->from, b->from), st_seam_distance(s, a->from + 1, b->from)),
                fmin(st_seam_distance(s, b->from, a->from), st_seam_distance(s, b->from + 1, a->from)));
}

/* A shift leaves an edge parallel to its copy, as far as rounding lets it. */
static bool is_shifted_copy(const finder *f, const st_edge_match *match) {
    const st_edge *a = &f->edges[match->edges[0]], *b = &f->edges[match->edges[1]];
    double cosine = st_xy_cosine(st_edge_step(f->s, a), st_edge_step(f->s, b));
    double widening = match->length * sqrt(fmax(0, 1 - cosine * cosine));
    return widening < match->gap / 4 && match->gap < st_seam_shift_radius(f->s, at(f->s, a->from));
}

/* Coarse rounding of the vertex at which a sheet was clipped turns an edge a little against its copy. */
static bool is_turned_copy(const finder *f, const st_edge_match *match) {
    const st_edge *a = &f->edges[match->edges[0]], *b = &f->edges[match->edges[1]];
    return !match->joins && f->s->classes.at[a->feature] == f->s->classes.at[b->feature] &&
           match->length > SLIVER_OF_ROUNDING * match->gap && !is_shifted_copy(f, match) &&
           match->gap < st_seam_shift_radius(f->s, at(f->s, a->from));
}

/* Whether two edges that do not coincide stand for one border all the same. */
static bool match_across_gap(const finder *f, const st_edge_match *match, double radius) {
    const st_edge *a = &f->edges[match->edges[0]], *b = &f->edges[match->edges[1]];
    bool plausible =
        match->relation == ST_EDGES_FACE
            ? !a->closed && !b->closed && match->gap <= radius && (match->joins || match->length > 0)
            : match->length > ST_SEAM_SLIVER * match->gap &&
                  (match->joins || match->turned || is_shifted_copy(f, match));
    return plausible && !is_hidden(f, match, 0) && !is_hidden(f, match, 1);
}

/* Copies of an edge that do not coincide are joined only if their polygons agree. If they are not joined,
 * their gap is the whole shift, along the edge too, since that is what a tolerance has to span. */
static void judge_repeat(const finder *f, st_edge_match *match) {
    const st_seaming *s = f->s;
    const st_edge *a = &f->edges[match->edges[0]], *b = &f->edges[match->edges[1]];
    match->joins =
        match->gap < ST_SEAM_ROUNDING || (s->classes.at[a->feature] == s->classes.at[b->feature] &&
                                          match->gap < st_seam_overlap_tolerance(s, at(s, a->from)));
    st_xy starts = st_seam_step(at(s, match->ends[0][0]), at(s, match->ends[1][0])),
          ends = st_seam_step(at(s, match->ends[0][1]), at(s, match->ends[1][1]));
    double shift = fmax(st_xy_length(starts), st_xy_length(ends));
    if (!match->joins && st_xy_length(st_xy_between(starts, ends)) < shift / 4 &&
        shift < st_seam_shift_radius(s, at(s, a->from)))
        match->gap = (float)fmax(match->gap, shift);
    match->turned = is_turned_copy(f, match);
}

/* A number that sorts edges as they came in the input. */
static uint64_t input_order(const finder *f, uint32_t edge) {
    return st_pack(st_feature_place(f->s->layer->features.at, f->edges[edge].feature), edge);
}

static bool try_pair(task *t, uint32_t one, uint32_t other) {
    const st_seaming *s = t->finder->s;
    bool turned = input_order(t->finder, other) < input_order(t->finder, one);
    st_edge_match match = {.edges = {turned ? other : one, turned ? one : other}};
    const st_edge *a = &t->finder->edges[match.edges[0]], *b = &t->finder->edges[match.edges[1]];
    st_point start = at(s, a->from);
    if (a->sheet == b->sheet && !st_seam_across_sheets(s, a, b, 0))
        return true;
    if (s->layer->features.at[a->feature].sheet != s->layer->features.at[b->feature].sheet &&
        cross(s, a, b) && nearest_end(s, a, b) >= st_seam_overlap_tolerance(s, start))
        return st_vec_push(t->matches, (st_edge_match){{match.edges[0], match.edges[1]},
                                                       .limits = {a->from, a->from + 1},
                                                       .relation = ST_EDGES_CROSS});
    if (!is_parallel(s, a, b))
        return true;
    double radius = st_seam_search_radius(s, start, ST_SEAM_EDGE_MISS_METRES);
    if (a->sheet != b->sheet && !st_seam_across_sheets(s, a, b, radius))
        return true;
    bool opposed = st_xy_dot(st_edge_step(s, a), st_edge_step(s, b)) < 0;
    match.relation = opposed ? ST_EDGES_FACE : ST_EDGES_REPEAT;
    match.ends[0][0] = st_edge_start(a);
    match.ends[0][1] = st_edge_end(a);
    match.ends[1][opposed] = st_edge_start(b);
    match.ends[1][!opposed] = st_edge_end(b);
    match.length = (float)fmax(0, fmin(shared_length(s, match.ends[0], match.ends[1]),
                                       shared_length(s, match.ends[1], match.ends[0])));
    measure(t->finder, &match);
    if (opposed)
        match.joins = match.gap < st_seam_tolerance(s, start);
    else
        judge_repeat(t->finder, &match);
    return !st_seam_across_sheets(s, a, b, match.gap) ||
           (match.gap >= ST_SEAM_ROUNDING && !match_across_gap(t->finder, &match, radius)) ||
           st_vec_push(t->matches, match);
}

typedef struct {
    const finder *finder;
    uint32_t edge;
    const uint32_t *edges; /* what the index's items stand for; NULL if they are edges */
} edge_search;

static double distance_to_edge(const void *context, uint32_t item) {
    const edge_search *e = context;
    const st_seaming *s = e->finder->s;
    const st_edge *a = &e->finder->edges[e->edge], *b = &e->finder->edges[e->edges ? e->edges[item] : item];
    return cross(s, a, b) ? 0 : nearest_end(s, a, b);
}

/* Edges that touch this one have been tried already. Sets `all` if no other is within the query's radius. */
static bool try_nearest(task *t, const st_neighbours *index, st_neighbour_query query, edge_search e,
                        bool *all) {
    st_nearest nearest;
    st_neighbours_nearest(index, query, NEAREST, distance_to_edge, &e, &nearest);
    *all = nearest.count < NEAREST;
    for (size_t i = 0; i < nearest.count; i++)
        ST_TRY(nearest.distances[i] <= ST_SEAM_ROUNDING ||
               try_pair(t, e.edge, e.edges ? e.edges[nearest.items[i]] : nearest.items[i]));
    return true;
}

/* Whether the ring turns sharply at an end of the edge, or may do: it goes on with an edge that is not
 * listed. */
static bool is_at_corner(const finder *f, size_t edge) {
    const st_edge *own = &f->edges[edge];
    if (!edge || edge + 1 == f->index.boxes.count)
        return true;
    for (const st_edge *other = own - 1; other <= own + 1; other += 2) {
        bool follows = other->path == own->path && st_point_equal(at(f->s, ST_MIN(own, other)->from + 1),
                                                                  at(f->s, ST_MAX(own, other)->from));
        if (!follows || other->closed != own->closed ||
            st_xy_cosine(st_edge_step(f->s, own), st_edge_step(f->s, other)) <= M_SQRT1_2)
            return true;
    }
    return false;
}

static bool try_touching(task *t, uint32_t edge, st_box touching) {
    for (size_t i = 0; i < t->found.count; i++)
        ST_TRY(t->found.at[i] <= edge || !st_box_meets(touching, t->finder->index.boxes.at[t->found.at[i]]) ||
               try_pair(t, edge, t->found.at[i]));
    return true;
}

/* `found` holds all edges whose boxes may lie within the query's radius, and is overwritten. If fewer than
 * NEAREST are of other sheets, all of those are among the nearest; then it tries them and sets `all`. */
static bool try_few(task *t, uint32_t edge, st_neighbour_query query, bool *all) {
    const finder *f = t->finder;
    size_t kept = 0;
    for (size_t i = 0; i < t->found.count; i++) {
        t->found.at[kept] = t->found.at[i];
        kept += f->index.labels.at[t->found.at[i]].sheet != query.sheet;
    }
    *all = kept < NEAREST;
    for (const uint32_t *other = t->found.at; *all && other < t->found.at + kept; other++) {
        double distance = st_neighbours_distance(&f->index, *other, query.box);
        if (distance <= query.radius)
            distance = fmax(distance, distance_to_edge(&(edge_search){f, edge, NULL}, *other));
        ST_TRY(distance <= ST_SEAM_ROUNDING || distance > query.radius || try_pair(t, edge, *other));
    }
    return true;
}

/* Most edges have few others round them, and then one plain search finds both those that touch and the
 * nearest.
 */
static bool search_from(task *t, uint32_t edge) {
    const finder *f = t->finder;
    double radius = f->edges[edge].closed ? st_seam_shift_radius(f->s, at(f->s, f->edges[edge].from))
                                          : f->edges[edge].radius;
    st_neighbour_query query = {f->index.boxes.at[edge], radius, .sheet = f->edges[edge].sheet},
                       longer = query;
    longer.least_size = f->index.labels.at[edge].size;
    st_box touching = st_seam_grow(query.box, ST_SEAM_ROUNDING);
    t->found.count = 0;
    ST_TRY(st_rtree_search_some(&f->index.tree, st_seam_grow(query.box, fmax(radius, ST_SEAM_ROUNDING)), FEW,
                                &t->found));
    bool few = t->found.count < FEW, all = radius <= ST_SEAM_ROUNDING;
    if (!few) {
        t->found.count = 0;
        ST_TRY(st_rtree_search(&f->index.tree, touching, &t->found));
    }
    ST_TRY(try_touching(t, edge, touching) && (all || !few || try_few(t, edge, query, &all)) &&
           (all || try_nearest(t, &f->index, query, (edge_search){f, edge, NULL}, &all)));
    return all || (try_nearest(t, &f->index, longer, (edge_search){f, edge, NULL}, &all) &&
                   (!f->corners.count || !is_at_corner(f, edge) ||
                    try_nearest(t, &f->corner_index, query, (edge_search){f, edge, f->corners.at}, &all)));
}

static bool search_range(void *context, size_t first, size_t end, void *matches) {
    task t = {.finder = context, .matches = matches};
    bool ok = true;
    for (size_t edge = first; ok && edge < end; edge++)
        ok = search_from(&t, (uint32_t)edge);
    st_vec_free(&t.found);
    return ok;
}

static bool box_edges(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const finder *f = context;
    for (size_t i = first; i < end; i++) {
        st_point a = at(f->s, f->edges[i].from), b = at(f->s, f->edges[i].from + 1);
        double length = st_seam_length(a, b);
        f->index.boxes.at[i] = st_seam_grow(st_box_of_segment(a, b), st_seam_bulge(f->s, length));
        f->index.labels.at[i] = (st_neighbour_label){f->edges[i].sheet, (float)length};
    }
    return true;
}

/* Corners matter only to welds, which need a tolerance. */
static bool index_edges(finder *f, size_t count) {
    ST_TRY(st_neighbours_resize(&f->index, count) && st_parallel_for(count, ST_SEAM_STEP, box_edges, f));
    for (uint32_t i = 0; f->s->options->tolerance > 0 && i < count; i++)
        ST_TRY(!is_at_corner(f, i) ||
               (st_vec_push(&f->corners, i) && st_vec_push(&f->corner_index.boxes, f->index.boxes.at[i]) &&
                st_vec_push(&f->corner_index.labels, f->index.labels.at[i])));
    return st_neighbours_build(&f->index) && st_neighbours_build(&f->corner_index);
}

/* A pair may have been found from both its edges. */
static bool keep_each_once(const st_edge_matches *found, st_borders *borders) {
    st_pairs order = {0};
    ST_TRY(st_vec_resize(&order, found->count));
    for (size_t i = 0; i < found->count; i++)
        order.at[i] = (st_pair){st_pack(found->at[i].edges[0], found->at[i].edges[1]), i};
    bool ok = st_sort(&order, NULL);
    for (size_t i = 0; ok && i < order.count; i = st_pairs_run_end(&order, i)) {
        const st_edge_match *match = &found->at[order.at[i].value];
        st_edge_matches *list = match->relation == ST_EDGES_CROSS ? &borders->crossings : &borders->matches;
        ok = st_vec_push(list, *match);
    }
    st_vec_free(&order);
    return ok;
}

bool st_seam_match_edges(st_seaming *s, st_borders *borders) {
    size_t count = borders->edges.count;
    finder f = {.s = s, .edges = borders->edges.at};
    st_edge_matches found = {0};
    st_vec_free(&borders->matches);
    st_vec_free(&borders->crossings);
    bool ok = index_edges(&f, count) &&
              st_job_collect(s->job, &found, count, EDGES_A_TASK, search_range, &f, s->error);
    st_neighbours_free(&f.index);
    st_neighbours_free(&f.corner_index);
    st_vec_free(&f.corners);
    ok = ok && keep_each_once(&found, borders);
    st_vec_free(&found);
    return ok;
}
