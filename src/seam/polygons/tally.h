/* Tells cheaply which polygon edges a neighbour has too.
 *
 * Each edge adds its hash to one slot of a small table, or subtracts it if its polygon lies on its other
 * side. The two copies of a shared edge cancel. So an edge whose slot ends at 0 is shared, and any other may
 * or may not be. */
#ifndef ST_SEAM_TALLY_H
#define ST_SEAM_TALLY_H

#include "seam/seaming.h"

typedef struct {
    st_u32s sums; /* empty if the tally would not pay; the caller frees it */
} st_edge_tally;

bool st_edge_tally_make(st_edge_tally *tally, const st_seaming *s);

/* True only if every edge between `count` points of a ring is shared. */
bool st_edge_tally_all_shared(const st_edge_tally *tally, const st_point *points, size_t count);

#endif
