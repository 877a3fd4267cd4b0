/* Ranking and filtering a file's own coordinates, which are doubles. */
#ifndef ST_TAG_EXACT_H
#define ST_TAG_EXACT_H

#include "base/error.h"
#include "model/layer.h"
#include "seamtile/line.h"
#include "tag/rank.h"

#include <float.h>

/* Within this, every area fits a float. */
#define ST_EXACT_LIMIT 1e15

/* Fails unless the point can be measured. */
bool st_exact_check(st_xy point, bool degrees, st_error *error);

/* The tolerance for ranking these points: none where integers give exact areas. */
double st_exact_tolerance(const st_xy *points, size_t count, const st_rank_options *options);

/* The area inside a closed path; in square metres if it is in `degrees`. */
double st_exact_ring_area(const st_xy *points, size_t count, bool degrees);

/* A tag or a threshold, given as an area, in the form in which the two are compared. That is a float's
 * bits, so a tag that misses a threshold by rounding error reaches it. */
static inline uint32_t st_exact_level(double area) {
    return area > DBL_MAX ? ST_TAG_PINNED : st_tag_from_area(area > 0 ? ST_MIN(area, FLT_MAX) : 0);
}

static inline double st_exact_area(uint32_t level) {
    float area;
    memcpy(&area, &level, sizeof area);
    return area;
}

/* Lowers the levels of a closed path to the last at which it has three distinct vertices, gives that one to
 * its closing point, and returns it. A path that never has three is left as it is. */
uint32_t st_exact_cap_ring(const st_xy *points, uint32_t *levels, size_t count);

/* seamtile_line_new, for use inside the library. `options` need no tolerance. */
seamtile_line *st_line_new(const st_xy *points, size_t count, bool keep_ends, st_rank_options options);

#endif
