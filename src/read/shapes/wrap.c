#include "read/shapes/wrap.h"

#include "base/error.h"
#include "geometry/mercator.h"
#include "read/shapes/poles.h"

#include <math.h>

static const int64_t world = 2 * (int64_t)ST_WORLD_EDGE;
static const double slack = 1e-6; /* degrees: rounding that puts a point just past ±180° */

typedef struct {
    const st_xy *at;
    size_t count;
    bool ring, literal;
    size_t pole_edge;   /* the end of the edge along a pole that closes the ring, or 0 */
    int64_t pole_turns; /* what it needs for that */
} path;

/* A point of the unrolled path. */
typedef struct {
    int64_t x;
    int32_t y;
} vertex;

/* A box with corners at, say, ±170° could be either of two. It is the wide one, as RFC 7946 has it, if the
 * other is hardly narrower; or if it is tall, and either nearly world-wide or wound to be that one. Where
 * winding tells nothing, it must be very tall. */
st_box_width st_wrap_box_width(const st_xy *ring, st_part part, bool winding_tells) {
    double west = ring[0].x, east = west, south = ring[0].y, north = south;
    for (size_t i = 1; i < part.count; i++) {
        double step = fabs(ring[i].x - ring[i - 1].x);
        if (step > 0 && step <= 180)
            return ST_NOT_WIDE;
        west = fmin(west, ring[i].x), east = fmax(east, ring[i].x);
        south = fmin(south, ring[i].y), north = fmax(north, ring[i].y);
    }
    double gap = 360 - (east - west), height = north - south;
    if (gap <= slack || gap >= 90 || (height >= 10 && gap <= 2))
        return ST_WIDE;
    bool wide = winding_tells ? height >= 10 && st_draft_is_wound(ring, part) : height >= 90;
    return wide ? ST_LIKELY_WIDE : ST_NOT_WIDE;
}

static double side_of(st_xy a, st_xy b, st_xy p) {
    return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
}

bool st_wrap_is_sound_as_written(const st_xy *ring, size_t count) {
    enum { MAX_LONG_EDGES = 16 };
    unsigned long_edges = 0;
    double area = 0;
    for (size_t i = 1; i < count; i++) {
        st_xy a = ring[i - 1], b = ring[i];
        area += side_of(ring[0], a, b);
        if (fabs(b.x - a.x) <= 180 + slack)
            continue;
        ST_TRY(fabs(b.x - a.x) < 270 && ++long_edges <= MAX_LONG_EDGES);
        for (size_t j = 1; j < count; j++)
            ST_TRY(side_of(a, b, ring[j - 1]) * side_of(a, b, ring[j]) >= 0 ||
                   side_of(ring[j - 1], ring[j], a) * side_of(ring[j - 1], ring[j], b) >= 0);
    }
    return long_edges && fabs(area) > slack;
}

/* Whether the path, followed from point `i` forward or back, next takes an ordinary step east or west. */
static bool continues(const path *p, size_t i, bool forward) {
    enum { MAX_REPEATS = 8 };
    st_xy from = p->at[i];
    for (int tries = 0; tries < MAX_REPEATS; tries++) {
        if (i == (forward ? p->count - 1 : 0)) {
            if (!p->ring)
                return false;
            i = p->count - 1 - i;
        }
        i = forward ? i + 1 : i - 1;
        double step = fabs(p->at[i].x - from.x);
        if (step > slack || p->at[i].y != from.y)
            return step > slack && step < 90;
    }
    return false;
}

/* The multiple of 360° to add to the longitudes from point `i` on, so that the edge to it goes the shorter
 * way. Two edges stay as written: a ring's along a pole, and one from -180° to 180° that spans the map, not
 * merely stepping across on the path's way. */
static int64_t turns_of_edge(const path *p, size_t i) {
    if (i == p->pole_edge)
        return p->pole_turns;
    st_xy a = p->at[i - 1], b = p->at[i];
    double step = b.x - a.x;
    /* Wider than st_poles_is_along: data that was clipped for Web Mercator has its pole at the map's edge. */
    bool polar = p->ring && (fmin(a.y, b.y) >= ST_MAX_LATITUDE || fmax(a.y, b.y) <= -ST_MAX_LATITUDE);
    if (fabs(step) <= 180 + slack || p->literal || polar)
        return 0;
    if (fabs(fabs(step) - 360) <= 1e-3 && !continues(p, i - 1, false) && !continues(p, i, true))
        return 0;
    return -llrint(step / 360);
}

/* An edge along a pole has no length on the globe, so it may go either way, or right round. If a ring has
 * one, that edge undoes the turns of the others. */
static void close_along_pole(path *p) {
    int64_t turns = 0;
    size_t edge = 0;
    for (size_t i = 1; i < p->count; i++) {
        turns += turns_of_edge(p, i);
        edge = st_poles_is_along(p->at[i - 1], p->at[i]) ? i : edge;
    }
    p->pole_edge = turns ? edge : 0;
    p->pole_turns = -turns;
}

static vertex unroll(st_xy degrees, int64_t turns) {
    int beyond = (degrees.x > 180 + slack) - (degrees.x < -180 - slack);
    st_point point = st_mercator_project((st_xy){degrees.x - 360 * beyond, degrees.y});
    return (vertex){point.x + (turns + beyond) * world, point.y};
}

/* The strip of the first point that is not on the edge between two. */
static int64_t first_strip(const path *p) {
    int64_t turns = 0;
    for (size_t i = 0; i < p->count; i++) {
        turns += i ? turns_of_edge(p, i) : 0;
        int64_t x = unroll(p->at[i], turns).x;
        if ((x + ST_WORLD_EDGE) % world)
            return llrint((double)x / (double)world);
    }
    return 0;
}

static bool start_run(st_wrap *w, int64_t strip) {
    return st_vec_push(&w->runs, (st_wrap_run){strip, w->walked.count, 0});
}

static bool add_to_run(st_wrap *w, vertex v, uint32_t index) {
    st_wrap_run *run = &st_vec_last(&w->runs);
    run->count++;
    return st_vec_push(&w->walked, (st_wrapped){{(int32_t)(v.x - run->strip * world), v.y}, index});
}

/* The same for either direction, so that neighbours still share the edge. */
static vertex crossing(vertex a, vertex b, int64_t x) {
    vertex west = a.x < b.x ? a : b, east = a.x < b.x ? b : a;
    double share = (double)(x - west.x) / (double)(east.x - west.x);
    return (vertex){x, (int32_t)lrint(west.y + share * ((double)east.y - west.y))};
}

static bool walk_edge(st_wrap *w, vertex from, vertex to, uint32_t index) {
    for (;;) {
        int64_t strip = st_vec_last(&w->runs).strip, offset = to.x - strip * world;
        int64_t side = (offset > ST_WORLD_EDGE) - (offset < -ST_WORLD_EDGE);
        if (!side)
            return add_to_run(w, to, index);
        vertex edge = crossing(from, to, strip * world + side * ST_WORLD_EDGE);
        ST_TRY(edge.x == from.x || add_to_run(w, edge, ST_NONE));
        ST_TRY(start_run(w, strip + side) && add_to_run(w, edge, edge.x == from.x ? index - 1 : ST_NONE));
    }
}

/* `pole` is the y of the pole that a ring goes round, which is the nearer one; or 0. */
static bool walk(st_wrap *w, const path *p, int32_t *pole) {
    vertex from = unroll(p->at[0], 0);
    int64_t turns = 0, strip = first_strip(p), start = from.x;
    double southness = 0;
    if (llabs(from.x - strip * world) > ST_WORLD_EDGE)
        strip = llrint((double)from.x / (double)world);
    ST_TRY(start_run(w, strip) && add_to_run(w, from, 0));
    for (size_t i = 1; i < p->count; i++) {
        int64_t turn = turns_of_edge(p, i);
        w->guessed |= turn && i != p->pole_edge && fabs(fabs(p->at[i].x - p->at[i - 1].x) - 360) > 1e-3;
        turns += turn;
        vertex to = unroll(p->at[i], turns);
        ST_TRY(walk_edge(w, from, to, (uint32_t)i));
        southness += (double)(to.x - from.x) * ((double)from.y + to.y);
        from = to;
    }
    *pole = 0;
    if (p->ring && from.x != start)
        *pole = (southness > 0) == (from.x > start) ? ST_WORLD_EDGE : -ST_WORLD_EDGE;
    return true;
}

static bool add_run(st_wrap *w, st_wrap_run run) {
    return st_vec_append(&w->points, w->walked.at + run.first, run.count);
}

static bool end_piece(st_wrap *w) {
    return st_vec_push(&w->ends, (uint32_t)w->points.count);
}

static bool end_ring(st_wrap *w, size_t first) {
    st_wrapped start = w->points.at[first];
    bool closed = w->points.count - first > 1 && st_point_equal(start.point, st_vec_last(&w->points).point);
    return (closed || st_vec_push(&w->points, start)) && end_piece(w);
}

static bool join_through_pole(st_wrap *w, int32_t pole) {
    for (size_t i = 0; i < w->runs.count; i++) {
        ST_TRY(add_run(w, w->runs.at[i]));
        int32_t from = st_vec_last(&w->points).point.x;
        int32_t to = w->walked.at[w->runs.at[(i + 1) % w->runs.count].first].point.x;
        ST_TRY(from == to || (st_vec_push(&w->points, (st_wrapped){{from, pole}, ST_NONE}) &&
                              st_vec_push(&w->points, (st_wrapped){{to, pole}, ST_NONE})));
    }
    return end_ring(w, 0);
}

static int by_strip(const void *left, const void *right) {
    const st_wrap_run *a = left, *b = right;
    return a->strip != b->strip ? st_sign(a->strip - b->strip)
                                : (a->first > b->first) - (a->first < b->first);
}

static bool join_by_strip(st_wrap *w) {
    qsort(w->runs.at, w->runs.count, sizeof *w->runs.at, by_strip);
    for (size_t i = 0, first = 0; i < w->runs.count; i++) {
        ST_TRY(add_run(w, w->runs.at[i]));
        if (i + 1 == w->runs.count || w->runs.at[i + 1].strip != w->runs.at[i].strip) {
            ST_TRY(end_ring(w, first));
            first = w->points.count;
        }
    }
    return true;
}

bool st_wrap_path(st_wrap *w, const st_xy *degrees, st_part part, bool literal) {
    assert(part.count >= 2 && part.kind != ST_POINT);
    bool ring = part.kind == ST_POLYGON;
    path p = {degrees, part.count, ring, .literal = literal};
    if (ring)
        close_along_pole(&p);
    int32_t pole;
    w->points.count = w->ends.count = w->walked.count = w->runs.count = 0;
    w->guessed = false;
    ST_TRY(walk(w, &p, &pole));
    w->cut = pole || w->runs.count > 1;
    if (ring)
        return pole ? join_through_pole(w, pole) : join_by_strip(w);
    for (size_t i = 0; i < w->runs.count; i++)
        ST_TRY(w->runs.at[i].count < 2 || (add_run(w, w->runs.at[i]) && end_piece(w)));
    return true;
}

void st_wrap_rewind(st_wrap *w, bool hole) {
    st_wrapped *at = w->points.at;
    double clockwise = 0;
    for (uint32_t piece = 0, first = 0; piece < w->ends.count; first = w->ends.at[piece++])
        for (uint32_t i = first + 1; i < w->ends.at[piece]; i++)
            clockwise += (double)st_cross(at[first].point, at[i - 1].point, at[i].point);
    if (hole ? clockwise >= 0 : clockwise <= 0)
        return;
    for (uint32_t piece = 0, first = 0; piece < w->ends.count; first = w->ends.at[piece++]) {
        for (uint32_t i = first, j = w->ends.at[piece] - 1; i < j; i++, j--) {
            st_wrapped point = at[i];
            at[i] = at[j];
            at[j] = point;
        }
    }
}

void st_wrap_free(st_wrap *w) {
    st_vec_free(&w->points);
    st_vec_free(&w->ends);
    st_vec_free(&w->walked);
    st_vec_free(&w->runs);
}
