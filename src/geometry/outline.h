/* From the directed edges of one polygon to valid rings.
 *
 *     paths in            stretches          rings out
 *    +-->--+-->--+       +-->--+-->--+      +-->--+-->--+
 *    ^    v^     v   =>  ^           v  =>  ^           v
 *    +--<--+--<--+       +--<--+--<--+      +--<--+--<--+
 *
 * The paths must be noded (they meet only at vertices, as after snap rounding) and together closed, with
 * the inside on their right. They are split into stretches wherever a point comes twice; edges that run both
 * ways cancel; and the rest are linked by always turning as far right as possible, so that each circuit
 * bounds one connected piece of the inside. A circuit that touches itself is split there into a shell and
 * holes. That is what OGC validity asks for. */
#ifndef ST_GEOMETRY_OUTLINE_H
#define ST_GEOMETRY_OUTLINE_H

#include "base/hash_table.h"
#include "geometry/sweep.h"

typedef enum {
    ST_FILL_AS_DIRECTED, /* the paths wind round every place once or not at all */
    ST_FILL_SHELLS,      /* inside is where shells wind more often than holes, whichever way */
    ST_FILL_STRAY_HOLES, /* the same, and holes that have no shell left to cut are shells and holes by turns
                          */
} st_fill;

/* The part of a path from one junction to the next. */
typedef struct {
    uint32_t first, count; /* points */
    uint32_t from, to;     /* junctions, each named by the first point at its place */
    int32_t shells, holes; /* how many of each run along it, less those that run against it */
    int32_t direction;     /* in the result: 1, -1, or 0 if it bounds nothing */
    uint32_t next;         /* the stretch that follows it there */
} st_stretch;

typedef struct {
    int32_t shells, holes;
} st_winding;

/* Starts zeroed. Fill `points` and `paths`, call st_outline_build, and read the result. */
typedef struct {
    st_points points; /* no two in a row of one path are equal */
    st_paths paths;

    st_points ring_points; /* each ring's last repeats its first */
    st_u32s origins;       /* for each of those, its number in `points` */
    st_paths rings;        /* each shell (clockwise), followed by its holes */
    bool changed;          /* an edge was dropped or turned */

    /* Working memory. */
    ST_VEC(st_stretch) stretches;
    ST_VEC(st_winding) windings; /* on the left of each line in the sweep */
    st_hash_table table;         /* of the points, by their coordinates */
    st_u32s places;              /* for each point, the first one with the same coordinates */
    st_bytes junctions;          /* 1 for such a first point if another path, or the same, passes it again */
    st_u32s stack;               /* the stretches of the circuit being traced */
    st_u32s depths;              /* for each junction on that circuit, where on the stack it was left */
    st_u32s shells;              /* for each ring, the shell that it belongs to */
    st_paths unsorted;           /* the rings before they were nested */
    st_pairs pairs, spare;
    st_sweep sweep;
} st_outline;

bool st_outline_build(st_outline *outline, st_fill fill);

void st_outline_free(st_outline *outline);

/* The two halves of st_outline_build. */
bool st_outline_find_stretches(st_outline *outline, st_fill fill);
bool st_outline_link_rings(st_outline *outline);

#endif
