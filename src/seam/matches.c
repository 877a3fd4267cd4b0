/* Finds the edges that face each other. */
#include "geometry/rtree.h"
#include "seam/edges.h"

enum { EDGES_A_TASK = 1024, DENSE = 256 };

/* Seen from across a gap, an edge hides another if it lies within this share of the distance to it. */
#define BLOCKING_SHARE 0.75

typedef struct {
    const st_seaming *s;
    const st_edge *edges;
    ST_VEC(st_box) boxes;
    st_rtree tree;
} finder;

typedef struct {
    const finder *finder;
    st_u32s found, between;
    st_edge_matches *matches;
} task;

static st_point at(const st_seaming *s, uint32_t point) {
    return s->layer->points.at[point];
}

/* How far along the edge from `ends[0]` to `ends[1]` a point lies, from 0 to 1. */
static double along(const st_seaming *s, uint32_t point, const uint32_t ends[2]) {
    st_point start = at(s, ends[0]);
    return st_xy_along(st_seam_step(start, at(s, point)), st_seam_step(start, at(s, ends[1])));
}

static double shared_length(const st_seaming *s, const uint32_t base[2], const uint32_t other[2]) {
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

/* Seeks within `radius` an edge that lies between `viewpoint` and `edge`, less than `nearer` away. */
static bool find_blocker(task *t, st_xy viewpoint, const st_edge *edge, double nearer, double radius,
                         bool *hidden) {
    const st_seaming *s = t->finder->s;
    st_point centre = {(int32_t)viewpoint.x, (int32_t)viewpoint.y};
    t->between.count = 0;
    ST_TRY(st_rtree_search(&t->finder->tree, st_seam_grow(st_box_of(&centre, 1), radius + 1), &t->between));
    for (size_t i = 0; i < t->between.count && !*hidden; i++) {
        const st_edge *other = &t->finder->edges[t->between.at[i]];
        *hidden = other->sheet == edge->sheet && (other->on_seam || !other->closed) &&
                  lies_beside(s, viewpoint, other) && is_parallel(s, other, edge) &&
                  distance_across(s, viewpoint, other) < nearer;
    }
    return true;
}

/* Whether, seen from across the gap, another edge of its sheet lies before the edge on `side`. In a wide gap
 * one usually does, close by, so the search starts small. */
static bool find_hidden(task *t, const st_edge_match *match, int side, bool *hidden) {
    const st_seaming *s = t->finder->s;
    const st_edge *edges = t->finder->edges, *edge = &edges[match->edges[side]];
    st_xy a = st_xy_of(at(s, match->limits[0])), b = st_xy_of(at(s, match->limits[1]));
    st_xy viewpoint = {(a.x + b.x) / 2, (a.y + b.y) / 2},
          way = way_to(s, viewpoint, &edges[match->edges[!side]]);
    viewpoint = (st_xy){viewpoint.x + way.x, viewpoint.y + way.y};
    double nearer = BLOCKING_SHARE * fmin(match->gap, distance_across(s, viewpoint, edge));
    for (int share = t->found.count > DENSE ? 16 : 1; share && !*hidden; share /= 4)
        ST_TRY(find_blocker(t, viewpoint, edge, nearer, nearer / share, hidden));
    return true;
}

static bool coincide(const st_seaming *s, const st_edge_match *match) {
    return st_point_equal(at(s, match->ends[0][0]), at(s, match->ends[1][0])) &&
           st_point_equal(at(s, match->ends[0][1]), at(s, match->ends[1][1]));
}

static bool try_pair(task *t, uint32_t first, uint32_t second, double tolerance, double radius) {
    const st_seaming *s = t->finder->s;
    const st_edge *a = &t->finder->edges[first], *b = &t->finder->edges[second];
    if (!st_seam_across_sheets(s, a, b, a->sheet == b->sheet ? 0 : radius) || !is_parallel(s, a, b))
        return true;
    bool opposed = st_xy_dot(st_edge_step(s, a), st_edge_step(s, b)) < 0;
    st_edge_match match = {.edges = {first, second}, .ends = {{st_edge_start(a), st_edge_end(a)}}};
    match.ends[1][opposed] = st_edge_start(b);
    match.ends[1][!opposed] = st_edge_end(b);
    if (coincide(s, &match) && s->classes.at[a->feature] != s->classes.at[b->feature])
        return true;
    match.length = (float)fmax(0, fmin(shared_length(s, match.ends[0], match.ends[1]),
                                       shared_length(s, match.ends[1], match.ends[0])));
    measure(t->finder, &match);
    match.joins = match.gap < tolerance;
    /* Sheets that overlap share edges with their polygons on one side; only a gap must be open on both. */
    bool hidden = !st_seam_across_sheets(s, a, b, match.gap);
    if (match.gap >= ST_SEAM_ROUNDING) {
        if (hidden || !opposed || a->closed || b->closed || match.gap > radius ||
            (!match.joins && match.length <= 0))
            return true;
        ST_TRY(find_hidden(t, &match, 0, &hidden) && (hidden || find_hidden(t, &match, 1, &hidden)));
    }
    return hidden || st_vec_push(t->matches, match);
}

static bool search_from(task *t, uint32_t edge) {
    const finder *f = t->finder;
    st_point start = at(f->s, f->edges[edge].from);
    double tolerance = st_seam_tolerance(f->s, start);
    double radius = f->edges[edge].closed ? ST_SEAM_ROUNDING
                                          : st_seam_search_radius(f->s, start, ST_SEAM_EDGE_MISS_METRES);
    t->found.count = 0;
    ST_TRY(st_rtree_search(&f->tree, st_seam_grow(f->boxes.at[edge], radius), &t->found));
    for (size_t i = 0; i < t->found.count; i++)
        ST_TRY(t->found.at[i] <= edge || try_pair(t, edge, t->found.at[i], tolerance, radius));
    return true;
}

static bool search_range(void *context, size_t first, size_t end, void *matches) {
    task t = {.finder = context, .matches = matches};
    bool ok = true;
    for (size_t edge = first; ok && edge < end; edge++)
        ok = search_from(&t, (uint32_t)edge);
    st_vec_free(&t.found);
    st_vec_free(&t.between);
    return ok;
}

static bool box_edges(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const finder *f = context;
    for (size_t i = first; i < end; i++) {
        st_point a = at(f->s, f->edges[i].from), b = at(f->s, f->edges[i].from + 1);
        f->boxes.at[i] = st_seam_grow(st_box_of_segment(a, b), st_seam_bulge(f->s, st_seam_length(a, b)));
    }
    return true;
}

bool st_seam_match_edges(st_seaming *s, st_borders *borders) {
    size_t count = borders->edges.count;
    finder f = {.s = s, .edges = borders->edges.at};
    borders->matches.count = 0;
    bool ok = st_vec_resize(&f.boxes, count) && st_parallel_for(count, ST_SEAM_STEP, box_edges, &f) &&
              st_rtree_build(&f.tree, f.boxes.at, count) &&
              st_job_collect(s->job, &borders->matches, count, EDGES_A_TASK, search_range, &f, s->error);
    st_vec_free(&f.boxes);
    st_rtree_free(&f.tree);
    return ok;
}
