#include "tag/exact.h"

#include "geometry/ground.h"

#include <math.h>

bool st_exact_check(st_xy point, bool degrees, st_error *error) {
    if (!(fabs(point.x) <= ST_EXACT_LIMIT && fabs(point.y) <= ST_EXACT_LIMIT))
        return st_fail(error, ST_ERROR_INPUT,
                       "a coordinate is not a number within ±1e15; rescale or remove it");
    if (degrees && fabs(point.y) > 90.001)
        return st_fail(
            error, ST_ERROR_INPUT,
            "a latitude is beyond ±90; give longitude first, or say that the coordinates are planar");
    return true;
}

double st_exact_tolerance(const st_xy *points, size_t count, const st_rank_options *options) {
    bool exact = options->method == ST_METHOD_AREA && !options->degrees;
    for (size_t i = 0; exact && i < count; i++)
        exact = points[i].x == floor(points[i].x) && points[i].y == floor(points[i].y);
    return exact ? 0 : 1e-9;
}

double st_exact_ring_area(const st_xy *points, size_t count, bool degrees) {
    double sum = 0, low = points[0].y, high = low;
    for (size_t i = 1; i < count; i++) {
        sum +=
            (points[i].x - points[i - 1].x) * (points[i].y - points[0].y + (points[i - 1].y - points[0].y));
        low = fmin(low, points[i].y);
        high = fmax(high, points[i].y);
    }
    st_xy scale = degrees ? st_ground_scale((low + high) / 2) : (st_xy){1, 1};
    return fabs(sum) / 2 * scale.x * scale.y;
}

uint32_t st_exact_cap_ring(const st_xy *points, uint32_t *levels, size_t count) {
    size_t best[3];
    for (size_t found = 0; found < 3; found++) {
        size_t top = count;
        for (size_t i = 0; i + 1 < count; i++)
            if ((top == count || levels[i] > levels[top]) &&
                !(found > 0 && st_xy_equal(points[i], points[best[0]])) &&
                !(found > 1 && st_xy_equal(points[i], points[best[1]])))
                top = i;
        if (top == count)
            return ST_TAG_PINNED;
        best[found] = top;
    }
    uint32_t cap = levels[best[2]];
    for (size_t i = 0; i < count; i++)
        levels[i] = ST_MIN(levels[i], cap);
    return levels[count - 1] = cap;
}
