/* A bitmap over one tile's frame, for asking quickly whether a box is near any of many others. */
#ifndef ST_CUT_REUSE_MASK_H
#define ST_CUT_REUSE_MASK_H

#include "model/zoom.h"

/* Starts zeroed, and the caller frees `bits`. */
typedef struct {
    st_box frame;   /* in world units, with a little to spare */
    int64_t margin; /* by which every box is grown */
    int shift;      /* from world units to a bit */
    size_t pitch;   /* words in a row */
    st_u64s bits;
    st_box bounds; /* round all that was added, and as far again as a box that meets it may lie */
} st_mask;

/* Empties the mask. Boxes will count as near if they may touch the same cell of a grid that is 2^coarseness
 * units wide. */
bool st_mask_start(st_mask *mask, const st_zoom *zoom, uint64_t tile, unsigned coarseness);

void st_mask_add(st_mask *mask, st_box box);

bool st_mask_has_bits(const st_mask *mask, st_box box);

/* It may also say so of a box that is not quite near. */
static inline bool st_mask_meets(const st_mask *mask, st_box box) {
    return st_box_meets(mask->bounds, box) && st_mask_has_bits(mask, box);
}

#endif
