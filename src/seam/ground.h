/* Distances on the ground, and places in the source's coordinates. Points are named by their index. */
#ifndef ST_SEAM_GROUND_H
#define ST_SEAM_GROUND_H

#include "seam/seaming.h"

#include <math.h>

/* How far, in units, rounding to the fixed-point plane can part things that meet in the source. */
#define ST_SEAM_ROUNDING 2.0

/* Estimates `source_metres` from the points and their source coordinates. */
void st_seam_measure_source(st_seaming *s);

/* The length in metres of a unit at `p`. */
double st_seam_unit(const st_seaming *s, st_point p);

/* `units` in metres, somewhere between `a` and `b`. A unit's length differs by a hair from one to the other.
 */
static inline double st_seam_metres(const st_seaming *s, st_point a, st_point b, double units) {
    return units * fmax(st_seam_unit(s, a), st_seam_unit(s, b));
}

/* The tolerance at `p`, in units, and at least ST_SEAM_ROUNDING. */
double st_seam_tolerance(const st_seaming *s, st_point p);

/* The same for two copies of one line or border in overlapping sheets. It also allows for the rounding of the
 * vertex at which a sheet was clipped, which only one of the copies has. */
double st_seam_overlap_tolerance(const st_seaming *s, st_point p);

/* How far apart, in units, two such copies are still recognised, and reported as a near miss. */
double st_seam_shift_radius(const st_seaming *s, st_point p);

/* How far from `p` near misses are sought, in units: `metres`, or a few times the tolerance. */
double st_seam_search_radius(const st_seaming *s, st_point p, double metres);

/* How far a segment that is straight in the source can bulge on the plane, in units. */
double st_seam_bulge(const st_seaming *s, double length);

/* The distance in units from `point` to the segment from `from` to `from` + 1, taken as straight on the plane
 * or in the source, whichever is nearer. */
double st_seam_distance(const st_seaming *s, size_t point, size_t from);

/* How far from an edge, in units, rounding can put a vertex that was on it. The first is the most for any
 * vertex and edge; the second is for `point` and the segment from `from` to `from` + 1. */
double st_seam_widest_rounding(const st_seaming *s);
double st_seam_rounding(const st_seaming *s, size_t point, size_t from);

/* The least distance in units within which one line of the grid passes both points; infinite without a grid.
 */
double st_seam_off_grid(const st_seaming *s, size_t a, size_t b);

/* A box in the source's coordinates. */
typedef struct {
    st_xy low, high;
} st_source_box;

#define ST_SOURCE_BOX_EMPTY ((st_source_box){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}})

st_source_box st_seam_source_box(const st_seaming *s, size_t first, uint32_t count);

/* Ignores a NaN in `b`. */
static inline st_source_box st_source_box_union(st_source_box a, st_source_box b) {
    return (st_source_box){{ST_MIN(b.low.x, a.low.x), ST_MIN(b.low.y, a.low.y)},
                           {ST_MAX(b.high.x, a.high.x), ST_MAX(b.high.y, a.high.y)}};
}

/* Whether the segment from `from` to `from` + 1 lies on one side of `frame`, within the tolerance. */
bool st_seam_runs_along(const st_seaming *s, size_t from, st_source_box frame);

/* Whether a line of the grid touches the box of these points. */
bool st_seam_touches_grid(const st_seaming *s, size_t first, uint32_t count);

/* A number for the file together with the grid's cell that the middle of the path lies in. */
uint64_t st_seam_sheet_of(const st_seaming *s, uint32_t file, st_path path);

st_box st_seam_grow(st_box box, double units);

/* Whether a ring has its polygon on its left. */
static inline bool st_seam_runs_backward(const st_features *layer, st_path ring) {
    return (st_ring_area(layer->points.at + ring.first, ring.count) < 0) != (ring.hole != 0);
}

static inline st_xy st_xy_of(st_point p) {
    return (st_xy){p.x, p.y};
}

static inline st_xy st_xy_between(st_xy from, st_xy to) {
    return (st_xy){to.x - from.x, to.y - from.y};
}

static inline double st_xy_dot(st_xy a, st_xy b) {
    return a.x * b.x + a.y * b.y;
}

static inline double st_xy_length(st_xy v) {
    return sqrt(st_xy_dot(v, v));
}

static inline st_xy st_seam_step(st_point from, st_point to) {
    return st_xy_between(st_xy_of(from), st_xy_of(to));
}

static inline double st_seam_length(st_point a, st_point b) {
    return st_xy_length(st_seam_step(a, b));
}

/* Whether a move from `from` to `to` leaves `place` behind: it lies in the circle that spans them. */
static inline bool st_seam_passes(st_point from, st_point place, st_point to) {
    return st_xy_dot(st_seam_step(from, place), st_seam_step(place, to)) > 0;
}

/* How far along `step` the foot of `offset` lies: 0 at its start and 1 at its end. */
static inline double st_xy_along(st_xy offset, st_xy step) {
    return st_xy_dot(offset, step) / st_xy_dot(step, step);
}

/* The vector from the point `offset` to the nearest point of the segment from the origin to `step`. */
static inline st_xy st_xy_to_nearest(st_xy offset, st_xy step) {
    double along = st_xy_along(offset, step);
    along = along > 0 ? ST_MIN(along, 1) : 0;
    return (st_xy){step.x * along - offset.x, step.y * along - offset.y};
}

/* The place nearest to `p` on the segment from point `from` to `from` + 1. */
static inline st_point st_seam_nearest_place(const st_seaming *s, st_point p, size_t from) {
    const st_point *ends = s->layer->points.at + from;
    st_xy way = st_xy_to_nearest(st_seam_step(ends[0], p), st_seam_step(ends[0], ends[1]));
    return (st_point){(int32_t)lrint(p.x + way.x), (int32_t)lrint(p.y + way.y)};
}

static inline double st_xy_cosine(st_xy a, st_xy b) {
    return st_xy_dot(a, b) / sqrt(st_xy_dot(a, a) * st_xy_dot(b, b));
}

#endif
