/* Between polygons that lie close together, as fields do, a square finds no room, and its area would be lost.
 * A *crowd* is a cell of the map that specks and other small islands nearly fill. There all of them become
 * specks, whose squares fit side by side. */
#ifndef ST_SELECT_CROWDS_H
#define ST_SELECT_CROWDS_H

#include "select/state.h"

typedef struct {
    double least_area; /* below which islands are specks anywhere */
    int cell_bits;
    st_pairs cells; /* in order: a curve key without its `cell_bits`, and the area covered there */
} st_crowds;

/* Fills `crowds`, which is zeroed but for its least area. `keys` are those of the pool's specks, which are in
 * order. The caller frees the cells, even after a failure. */
bool st_find_crowds(st_crowds *crowds, const st_thinning *t, const st_thinning_pool *pool,
                    const st_pairs *keys);

/* Whether an island is small enough to be part of a crowd, and lies in one. */
bool st_crowds_hold(const st_crowds *crowds, const st_island *island);

#endif
