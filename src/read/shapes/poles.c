#include "read/shapes/poles.h"

#include <math.h>

/* Gives the latitudes, south and north, beyond which a vertex counts as the pole. Rounding in the file may
 * leave it a thousandth of a degree off; less is allowed in a path that is all so near. Returns whether any
 * vertex is beyond them. */
static bool find_limits(const st_projector *projector, const st_xy *degrees, size_t count, double limits[2]) {
    double south = 90, north = -90, lowest = 90;
    for (size_t i = 0; i < count; i++) {
        south = fmin(south, degrees[i].y), north = fmax(north, degrees[i].y);
        lowest = fmin(lowest, fabs(degrees[i].y));
    }
    double limit = 90 - 1e-3 * fmin(1, 90 - lowest);
    bool at_south = lowest < 90 && south < -limit && st_projector_pole_is_point(projector, -90);
    bool at_north = lowest < 90 && north > limit && st_projector_pole_is_point(projector, 90);
    limits[0] = at_south ? -limit : -INFINITY;
    limits[1] = at_north ? limit : INFINITY;
    return at_south || at_north;
}

/* -1 at the south pole, 1 at the north pole, and 0 elsewhere. */
static int pole_of(st_xy degrees, const double limits[2]) {
    return (degrees.y > limits[1]) - (degrees.y < limits[0]);
}

static bool add_vertex(st_pole_split *split, st_xy source, st_xy degrees) {
    return st_vec_push(&split->source, source) && st_vec_push(&split->degrees, degrees);
}

static bool end_piece(st_pole_split *split) {
    uint32_t end = (uint32_t)split->degrees.count;
    return (split->ends.count && st_vec_last(&split->ends) == end) || st_vec_push(&split->ends, end);
}

/* A ring from pole to pole, such as a time zone, may lie across 180° though only its edges along the poles
 * cross there. The place half way between its sides shows that, and its longitudes are then made to run on
 * past 180. */
static void unroll_zone(st_pole_split *split, const st_projector *projector) {
    st_xy *at = split->degrees.at, middle;
    size_t count = split->degrees.count - 1, i = 0;
    while (i < count && (!st_poles_is_along(at[i], at[i + 1]) || fabs(at[i].x - at[i + 1].x) <= 180))
        i++;
    if (i == count)
        return;
    st_xy a = split->source.at[(i + count - 1) % count], b = split->source.at[(i + 2) % count];
    if (!st_projector_try(projector, (st_xy){(a.x + b.x) / 2, (a.y + b.y) / 2}, &middle) ||
        (middle.x > fmin(at[i].x, at[i + 1].x) && middle.x < fmax(at[i].x, at[i + 1].x)))
        return;
    for (i = 0; i <= count; i++)
        at[i].x += at[i].x < 0 ? 360 : 0;
}

bool st_poles_split(st_pole_split *split, const st_projector *projector, const st_xy *source,
                    const st_xy *degrees, st_part part) {
    double limits[2];
    split->source.count = split->degrees.count = split->ends.count = 0;
    if (!find_limits(projector, degrees, part.count, limits))
        return true;
    bool ring = part.kind == ST_POLYGON;
    size_t last = part.count - 1 - ring;
    for (size_t i = 0; i <= last; i++) {
        int pole = pole_of(degrees[i], limits);
        if (!pole) {
            ST_TRY(add_vertex(split, source[i], degrees[i]));
            continue;
        }
        /* The end of a line is its own neighbour. */
        st_xy before = degrees[i ? i - 1 : ring ? last : 0], after = degrees[i < last || ring ? i + 1 : i];
        if (pole_of(before, limits) != pole)
            ST_TRY(add_vertex(split, source[i], (st_xy){before.x, 90 * pole}) && (ring || end_piece(split)));
        if (pole_of(after, limits) != pole)
            ST_TRY(add_vertex(split, source[i], (st_xy){after.x, 90 * pole}));
    }
    ST_TRY(!ring || add_vertex(split, split->source.at[0], split->degrees.at[0]));
    if (ring && isfinite(limits[0]) && isfinite(limits[1]))
        unroll_zone(split, projector);
    return end_piece(split);
}

void st_poles_free(st_pole_split *split) {
    st_vec_free(&split->source);
    st_vec_free(&split->degrees);
    st_vec_free(&split->ends);
}
