/* Finds what lies north of what, among lines that do not cross, in O(n log n).
 *
 * Lines are split into monotone *strands* that only run east (or due south, which counts as east). A sweep
 * from the west then finds, for each line, the strand directly north of where it starts:
 *
 *        ____a____________
 *       /   __c__         \        north of c is a, of d is c, of b is a
 *       \   \_d_/         /
 *        \___b___________/
 *
 * Only strands that pass north or south of such a start take part, which on a long coast are few.
 * Lines may touch at shared vertices, but not run along each other. */
#ifndef ST_GEOMETRY_SWEEP_H
#define ST_GEOMETRY_SWEEP_H

#include "base/sort.h"
#include "geometry/point.h"

typedef struct {
    uint32_t owner; /* the caller's number for it */
    uint32_t north; /* the line directly north of its westmost point, or ST_NONE */
    int8_t step; /* 1 if it runs east from that point, -1 if west to it; the northern one if it does both */
    int8_t north_step; /* the same for the line north of it, where that passes */
} st_swept_line;

typedef struct {
    const st_point *at, *last; /* `at` advances with the sweep */
    int8_t step;
    uint32_t line;
    uint32_t children[2]; /* in the tree of strands under the sweep */
} st_strand;

typedef ST_VEC(st_strand) st_strands;

typedef struct {
    const st_point *points;
    uint32_t count, line;
} st_sweep_piece;

/* Starts zeroed, and may be used again after st_sweep_clear. */
typedef struct {
    ST_VEC(st_swept_line) lines; /* as they were added */
    st_u32s order;               /* of the lines: each after the one north of it */

    ST_VEC(st_sweep_piece) pieces;
    size_t point_count;
    st_strands strands;
    st_pairs starts, queue, spare;
} st_sweep;

/* Borrows `points`: two or more, of which no two in a row are equal. */
bool st_sweep_add(st_sweep *sweep, const st_point *points, size_t count, uint32_t owner);

bool st_sweep_run(st_sweep *sweep);

void st_sweep_clear(st_sweep *sweep);
void st_sweep_free(st_sweep *sweep);

#endif
