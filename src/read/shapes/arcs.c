#include "read/shapes/arcs.h"

#include "read/caps.h"

#include <math.h>
#include <string.h>

static const double step = 4 * M_PI / 180;

static bool same_place(st_xy a, st_xy b) {
    return a.x == b.x && a.y == b.y;
}

/* Appends the points after `a`, up to and including `c`. It always works from the lesser end. */
static bool add_arc(st_xys *out, st_xy a, st_xy b, st_xy c) {
    bool backwards = c.x < a.x || (c.x == a.x && c.y < a.y), circle = same_place(a, c);
    st_xy from = backwards ? c : a, to = backwards ? a : c;
    st_xy u = {b.x - from.x, b.y - from.y}, v = {to.x - from.x, to.y - from.y};
    double uu = u.x * u.x + u.y * u.y, vv = v.x * v.x + v.y * v.y, cross = u.x * v.y - u.y * v.x;
    if (!isfinite(uu * vv) || uu == 0 || (!circle && fabs(cross) <= 1e-9 * sqrt(uu * vv)))
        return st_vec_push(out, b) && st_vec_push(out, c); /* they are in a line */
    st_xy centre = circle ? (st_xy){u.x / 2, u.y / 2}      /* relative to `from` */
                          : (st_xy){(v.y * uu - u.y * vv) / (2 * cross), (u.x * vv - v.x * uu) / (2 * cross)};
    double radius = hypot(centre.x, centre.y), start = atan2(-centre.y, -centre.x);
    double sweep = circle ? 2 * M_PI : atan2(v.y - centre.y, v.x - centre.x) - start;
    if (!circle && (sweep > 0) != (cross > 0))
        sweep += copysign(2 * M_PI, cross);
    int steps = (int)fmin(fmax(2, ceil(fabs(sweep) / step)), 90);
    for (int i = 1; i < steps; i++) {
        double angle = start + sweep * (backwards ? steps - i : i) / steps;
        ST_TRY(st_vec_push(
            out, (st_xy){from.x + centre.x + radius * cos(angle), from.y + centre.y + radius * sin(angle)}));
    }
    return st_vec_push(out, c);
}

bool st_draft_straighten(st_draft *draft, size_t first, st_error *error) {
    st_xys *points = &draft->points;
    size_t end = points->count, count = end - first;
    if (!count)
        return true;
    if (count < 3 || count % 2 == 0)
        return st_fail(error, ST_ERROR_INPUT,
                       "a circular string needs an odd number of points, from 3; this has %zu", count);
    for (size_t i = first; i + 2 < end; i += 2) {
        if (points->count > ST_MAX_FEATURE_BYTES / sizeof(st_xy))
            return st_fail(error, ST_ERROR_INPUT, "its curves are past the limit of %d MB; split it",
                           ST_MAX_FEATURE_BYTES >> 20);
        ST_TRY(add_arc(points, points->at[i], points->at[i + 1], points->at[i + 2]));
    }
    memmove(points->at + first + 1, points->at + end, (points->count - end) * sizeof(st_xy));
    points->count -= count - 1;
    return true;
}

void st_draft_weld(st_draft *draft, size_t first, size_t joint) {
    st_xys *points = &draft->points;
    if (joint > first && joint < points->count && same_place(points->at[joint - 1], points->at[joint]))
        memmove(points->at + joint, points->at + joint + 1, (--points->count - joint) * sizeof(st_xy));
}
