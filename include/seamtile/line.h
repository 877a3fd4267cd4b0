/* Tag a line's vertices once, then filter it to any level of detail.
 *
 * Each line is tagged by itself, so a filtered line may cross itself or another. A tagged line never
 * changes: any number of threads may read it at once. */
#ifndef SEAMTILE_LINE_H
#define SEAMTILE_LINE_H

#include "common.h"

typedef struct seamtile_line seamtile_line;

typedef enum {
    SEAMTILE_METHOD_AREA,
    SEAMTILE_METHOD_WEIGHTED,
    SEAMTILE_METHOD_HEIGHT,
    SEAMTILE_METHOD_DOUGLAS_PEUCKER
} seamtile_method;

/* Flags to combine with |. One of the first two must be given. */
enum {
    SEAMTILE_LINE_PLANAR = 1,      /* x and y, with y growing north; measured in their own units */
    SEAMTILE_LINE_DEGREES = 2,     /* longitude and latitude; measured in metres on the ground */
    SEAMTILE_LINE_KEEP_ENDS = 4,   /* pin the ends of a closed line too */
    SEAMTILE_LINE_FAVOUR_LEFT = 8, /* that side tends to gain ground */
    SEAMTILE_LINE_FAVOUR_RIGHT = 16
};

/* Tags `count` vertices, given as x0, y0, x1, y1, ... Four or more whose last repeats the first are a ring,
 * which has no ends. `coordinates` is not kept. The caller frees `*line`, which is NULL after a failure. */
SEAMTILE_API seamtile_status seamtile_line_new(const double *coordinates, size_t count,
                                               seamtile_method method, unsigned flags, seamtile_line **line,
                                               seamtile_error *error);

/* Writes the indices of the vertices that `threshold` keeps, and returns their number. The threshold is an
 * area in every method. `indices` has room for the line's count, or is NULL to count only. A closed line
 * stays closed; where it would have fewer than three vertices, none is kept. */
SEAMTILE_API size_t seamtile_line_filter(const seamtile_line *line, double threshold, size_t *indices);

/* These three take a vertex's index, and return 0 for one out of range. */

/* An area, or a length for the last two methods. Infinite on a pinned end. */
SEAMTILE_API double seamtile_line_tag(const seamtile_line *line, size_t index);

/* 1 if the line turns right at the vertex as it leaves, -1 if left, and 0 if neither. */
SEAMTILE_API int seamtile_line_side(const seamtile_line *line, size_t index);

/* 1 for the first vertex to leave. Pinned ends come last. */
SEAMTILE_API size_t seamtile_line_rank(const seamtile_line *line, size_t index);

/* `line` may be NULL. */
SEAMTILE_API void seamtile_line_free(seamtile_line *line);

#endif
