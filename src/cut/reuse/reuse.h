/* Lets the trials of a build with a cache draw only those faces of a coverage that may have changed. At low
 * zooms any edit changes a coverage's largest tiles, but little of each. drawing.h has the method. */
#ifndef ST_CUT_REUSE_REUSE_H
#define ST_CUT_REUSE_REUSE_H

#include "cut/plan.h"
#include "cut/reuse/drawing.h"

/* The trial of one tile. It is one thread's working memory, and starts zeroed. */
typedef struct {
    ST_VEC(st_drawing) drawings; /* more than the tile has, so that their memory is kept */
    size_t count;
    uint64_t hash;    /* of all that the tile shows, if that is only drawings; else 0 */
    st_stripe stripe; /* with the visits of all layers */
    st_pairs order, spare;
} st_redrawing;

/* Lists the figures of the one tile in `stripe`. A coverage gets no drawing if it has `most` or more. */
bool st_redrawing_start(st_redrawing *redrawing, const st_cut_options *options, const st_stripe *stripe,
                        size_t most);

/* If the output may hold this very tile, its `size` is `found`, and there is nothing more to do. */
bool st_redrawing_recall(const st_redrawing *redrawing, const st_reuse *reuse, st_tile_size *size,
                         bool *found);

/* Finds what can be kept, and fills its own stripe with the visits that the rest needs. */
bool st_redrawing_plan(st_redrawing *redrawing, const st_cut_options *options, const st_stripe *stripe);

/* Once the tile is built, stores what the next build needs. */
bool st_redrawing_finish(st_redrawing *redrawing, const st_reuse *reuse, st_tile_size size);

void st_redrawing_free(st_redrawing *redrawing);

#endif
