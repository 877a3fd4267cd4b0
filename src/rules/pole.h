/* A point well inside a polygon: near its pole of inaccessibility, the point furthest from its outline. */
#ifndef ST_RULES_POLE_H
#define ST_RULES_POLE_H

#include "base/error.h"
#include "geometry/point.h"

typedef struct {
    st_box box;
    size_t first;
    uint32_t count; /* its edges start at these points */
} st_edge_block;

typedef struct {
    st_xy centre;
    double half;  /* of its side */
    double bound; /* no point in it is further than this from the outline */
} st_pole_cell;

/* Working memory to reuse; starts zeroed. */
typedef struct {
    ST_VEC(st_edge_block) blocks;
    ST_VEC(st_pole_cell) heap;
    ST_VEC(double) crossings;
} st_pole_finder;

/* Takes a valid shell and its holes. The result is inside, unless the polygon is everywhere thinner than a
 * unit. */
bool st_find_pole(st_pole_finder *finder, const st_point *points, const st_path *rings, size_t count,
                  st_point *pole);

void st_pole_finder_free(st_pole_finder *finder);

#endif
