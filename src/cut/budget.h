/* Thins a tile that is over its budget, and by little more than it must. */
#ifndef ST_CUT_BUDGET_H
#define ST_CUT_BUDGET_H

#include "cut/tile.h"

/* Working memory; starts zeroed. */
typedef struct {
    st_pairs steps, spare;
    st_drawing trial;
} st_budget;

/* `drawing` holds the builder's tile with nothing thinned, and is replaced by one that fits; that may be
 * empty. */
bool st_budget_fit(st_budget *budget, st_tile_builder *builder, size_t limit, st_drawing *drawing,
                   st_thinning *thinning);

/* Whatever the limit, readers refuse a tile that inflates to more than ST_MAX_TILE_SIZE. */
static inline bool st_budget_holds(const st_drawing *drawing, size_t limit) {
    return !limit || (drawing->tile.count <= limit && drawing->plain_size <= ST_MAX_TILE_SIZE);
}

void st_budget_free(st_budget *budget);

#endif
