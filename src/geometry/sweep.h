/* Finds what lies north of what, among lines that do not cross, in O(n log n).
 *
 * Lines are split into strands that only run east (or due south, which counts as east). A sweep from the
 * west then names, for each strand, the one directly north of its start:
 *
 *        ____a____________
 *       /   __c__         \        north of c is a, of d is c, of b is a
 *       \   \_d_/         /
 *        \___b___________/
 *
 * Lines may touch at shared vertices, but not run along each other. */
#ifndef ST_GEOMETRY_SWEEP_H
#define ST_GEOMETRY_SWEEP_H

#include "base/sort.h"
#include "geometry/point.h"

typedef struct {
    const st_point *at, *last; /* `at` follows the sweep */
    int step;                  /* 1 if the line runs east here, -1 if west */
    uint32_t owner;
    uint32_t north;       /* a strand, or ST_NONE */
    uint32_t children[2]; /* in the tree of strands under the sweep */
} st_strand;

/* Starts zeroed, and may be used again after st_sweep_clear. */
typedef struct {
    ST_VEC(st_strand) strands;
    st_pairs order; /* the values are strands, each after the one north of it */
    st_pairs spare;
} st_sweep;

/* Borrows `points`, of which no two in a row are equal. */
bool st_sweep_add(st_sweep *sweep, const st_point *points, size_t count, uint32_t owner);

bool st_sweep_run(st_sweep *sweep);

void st_sweep_clear(st_sweep *sweep);
void st_sweep_free(st_sweep *sweep);

#endif
