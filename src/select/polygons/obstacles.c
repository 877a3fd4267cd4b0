#include "select/polygons/obstacles.h"

#include "base/parallel.h"
#include "geometry/rtree.h"

enum { STEP = 1 << 7 };

typedef struct {
    const st_thinning *thinning;
    const st_box *boxes;
    st_filter filter;
    st_rtree tree;
} finder;

typedef struct {
    const finder *finder;
    st_u32s found;
    st_pairs *edges;
} search;

static size_t end_of(st_pair edge) {
    return edge.value + st_low(edge.key);
}

/* How far some points lie to either side of the line through two, as cross products. */
typedef struct {
    int64_t least, most;
} band;

static band band_of(st_point a, st_point b, const st_point *points, size_t count) {
    band sides = {INT64_MAX, INT64_MIN};
    for (size_t i = 0; i < count; i++) {
        int64_t side = st_cross(a, b, points[i]);
        sides = (band){ST_MIN(sides.least, side), ST_MAX(sides.most, side)};
    }
    return sides;
}

/* An edge concerns the boxes that meet both the box and the band of the vertices that it replaces. Without
 * the band, every speck beside a long diagonal would be tested against all of those. */
static bool add_edge(search *s, size_t from, size_t to) {
    const st_point *points = s->finder->thinning->layer->points.at;
    size_t count = to - from + 1;
    s->found.count = 0;
    ST_TRY(st_rtree_search(&s->finder->tree, st_box_of(points + from, count), &s->found));
    band edge = band_of(points[from], points[to], points + from, s->found.count ? count : 0);
    for (size_t i = 0; i < s->found.count; i++) {
        st_box box = s->finder->boxes[s->found.at[i]];
        st_point corners[] = {
            {box.min_x, box.min_y}, {box.max_x, box.min_y}, {box.min_x, box.max_y}, {box.max_x, box.max_y}};
        band own = band_of(points[from], points[to], corners, ST_COUNT(corners));
        ST_TRY(own.least > edge.most || own.most < edge.least ||
               st_vec_push(s->edges, (st_pair){st_pack(s->found.at[i], (uint32_t)(to - from)), from}));
    }
    return true;
}

/* Adds the edges that start in `run`. The last ends in the run `last` or before. */
static bool search_run(search *s, const st_run *run, const st_run *last) {
    const st_layer *layer = s->finder->thinning->layer;
    st_box box = run->box;
    for (const st_run *next = run + 1; next <= last; next++)
        box = st_box_union(box, next->box);
    s->found.count = 0;
    ST_TRY(st_rtree_search_some(&s->finder->tree, box, 1, &s->found));
    if (!s->found.count)
        return true;
    size_t from = ST_NO_POINT, end = st_run_end(run);
    for (size_t v = st_run_first(run); v < st_run_end(last) && (from == ST_NO_POINT || from < end); v++) {
        if (!st_filter_keeps(s->finder->filter, layer->tags.at[v], layer->details.at[v]))
            continue;
        ST_TRY(from == ST_NO_POINT || add_edge(s, from, v));
        from = v;
    }
    return true;
}

static bool search_arc(search *s, uint32_t number) {
    const st_thinning *t = s->finder->thinning;
    const st_arc *arc = &t->layer->arcs.at[number];
    const st_run *run = &t->layer->runs.at[t->first_runs.at[number]];
    if (!(arc->flags & ST_ARC_POLYGONS) || !st_zoom_shows(&t->zoom, arc->minzoom, arc->maxzoom))
        return true;
    if (!st_filter_keeps_run(s->finder->filter, run)) /* a hole that has closed */
        return add_edge(s, st_arc_first(arc), st_arc_end(arc) - 1);
    for (const st_run *next; run; run = next) {
        next = st_filter_next_run(s->finder->filter, t->layer, run);
        ST_TRY(search_run(s, run, next ? next : run));
    }
    return true;
}

static bool search_arcs(void *context, size_t first, size_t end, void *list) {
    search s = {context, .edges = list};
    bool ok = true;
    for (size_t i = first; ok && i < end; i++)
        ok = search_arc(&s, s.finder->thinning->arcs.at[i].number);
    st_vec_free(&s.found);
    return ok;
}

bool st_find_obstacles(const st_thinning *t, const st_box *boxes, size_t count, st_pairs *edges) {
    assert(!t->arcs_stale);
    if (!count || !t->arcs.count)
        return true;
    finder f = {t, boxes, st_zoom_filter(&t->zoom, t->layer), .tree = {.levels = 0}};
    bool ok = st_rtree_build(&f.tree, boxes, count) &&
              st_parallel_collect(edges, t->arcs.count, STEP, search_arcs, &f) && st_sort(edges, NULL);
    st_rtree_free(&f.tree);
    return ok;
}

static bool crosses_ray(st_point a, st_point b, st_point p) {
    return (a.y > p.y) != (b.y > p.y) && (st_cross(a, b, p) > 0) == (b.y > a.y);
}

/* An edge and the vertices that it replaces make a loop round what it has moved over. */
bool st_obstacles_cover(const st_layer *layer, const st_pair *edges, size_t count, st_point point) {
    const st_point *points = layer->points.at;
    bool inside = false;
    for (size_t i = 0; i < count; i++) {
        size_t from = edges[i].value, to = end_of(edges[i]);
        inside ^= crosses_ray(points[to], points[from], point);
        for (size_t v = from; v < to; v++)
            inside ^= crosses_ray(points[v], points[v + 1], point);
    }
    return inside;
}

static bool straddles(st_point a, st_point b, st_point one, st_point other) {
    band sides = band_of(a, b, (st_point[]){one, other}, 2);
    return sides.least <= 0 && sides.most >= 0;
}

bool st_obstacles_part(const st_layer *layer, const st_pair *edges, size_t count, st_point one,
                       st_point other) {
    for (size_t i = 0; i < count; i++) {
        st_point a = layer->points.at[edges[i].value], b = layer->points.at[end_of(edges[i])];
        if (straddles(a, b, one, other) && straddles(one, other, a, b))
            return true;
    }
    return false;
}

bool st_obstacles_meet(const st_layer *layer, const st_pair *edges, size_t count, st_box box,
                       int64_t margin) {
    int64_t west = box.min_x - margin, east = box.max_x + margin, north = box.min_y - margin,
            south = box.max_y + margin;
    for (size_t i = 0; i < count; i++) {
        st_point a = layer->points.at[edges[i].value], b = layer->points.at[end_of(edges[i])];
        if (ST_MAX(a.x, b.x) < west || ST_MIN(a.x, b.x) > east || ST_MAX(a.y, b.y) < north ||
            ST_MIN(a.y, b.y) > south)
            continue;
        /* The line passes through the box unless all four corners are on one side of it. */
        int64_t dx = (int64_t)b.x - a.x, dy = (int64_t)b.y - a.y;
        st_wide offset =
            (st_wide)dx * (north + south - 2 * (int64_t)a.y) - (st_wide)dy * (west + east - 2 * (int64_t)a.x);
        st_wide limit = (st_wide)llabs(dx) * (south - north) + (st_wide)llabs(dy) * (east - west);
        if (-limit <= offset && offset <= limit)
            return true;
    }
    return false;
}
