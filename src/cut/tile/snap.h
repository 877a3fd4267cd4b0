/* Snap-rounds all of a layer's paths in one tile together; geometry/snap_round.h has the rules.
 *
 * Where a coverage is thinned, the grid may be coarser than the tile's units. A cell is then 2^coarseness
 * units wide, and centred on a multiple of that from the tile's corner. */
#ifndef ST_CUT_TILE_SNAP_H
#define ST_CUT_TILE_SNAP_H

#include "cut/tile/clip.h"
#include "cut/tile/hot.h"

/* Starts zeroed. */
typedef struct {
    int coarseness;
    int32_t bias;   /* cell = (unit + bias) >> coarseness */
    int32_t origin; /* the cell at the tile's corner */
    int32_t last;   /* the frame's last cell; its first is 0 */

    st_points cells; /* no two in a row of one path are equal */
    st_bytes bends;  /* for each cell, 1 if the path has no vertex there */
    st_paths paths;  /* one for each path; it may have a single cell */

    ST_VEC(int16_t) x, y; /* the cells of the units, and then of the pins */
    st_hot hot;
    st_pairs passed, spare;
} st_snapped;

static inline st_point st_snap_cell(const st_snapped *snapped, st_point unit) {
    return (st_point){(unit.x + snapped->bias) >> snapped->coarseness,
                      (unit.y + snapped->bias) >> snapped->coarseness};
}

/* A unit in the cell. */
static inline st_point st_snap_unit(const st_snapped *snapped, st_point cell) {
    int32_t width = 1 << snapped->coarseness;
    return (st_point){cell.x * width - snapped->bias, cell.y * width - snapped->bias};
}

void st_snap_set_grid(st_snapped *snapped, const st_zoom *zoom, int coarseness);

/* The units in `others` are hot as well: those of the layers that share borders with this one. */
bool st_snap(const st_clipped *clipped, const st_points *others, st_snapped *snapped);

void st_snapped_free(st_snapped *snapped);

#endif
