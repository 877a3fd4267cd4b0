/* Lets the trials of a build with a cache draw only those faces of a coverage that may have changed. At low
 * zooms any edit changes a coverage's largest tiles, but little of each. drawing.h has the method. */
#ifndef ST_CUT_REUSE_REUSE_H
#define ST_CUT_REUSE_REUSE_H

#include "cut/plan.h"
#include "cut/reuse/drawing.h"

struct st_reuse {
    st_reuse_options options;
    ST_VEC(st_coverage_index) layers; /* empty until the first trial */
    bool any;                         /* some layer is indexed */
};

/* Indexes the layers, if that has not been done. */
bool st_reuse_prepare(const st_cut_options *options);

/* NULL unless the layer is indexed. Its visits are then listed by st_redrawing_start. */
static inline const st_coverage_index *st_reuse_index(const st_reuse *reuse, size_t layer) {
    return reuse && reuse->layers.at[layer].chains.count ? &reuse->layers.at[layer] : NULL;
}

/* One thread's working memory; starts zeroed. */
typedef struct {
    ST_VEC(st_drawing) drawings; /* more than the tile has, so that their memory is kept */
    size_t count;
    st_stripe stripe; /* with the visits of all layers */
} st_redrawing;

/* Sets up a trial of the one tile in `stripe`. A coverage gets no drawing if it has `most` figures or more.
 */
bool st_redrawing_start(st_redrawing *redrawing, const st_cut_options *options, const st_stripe *stripe,
                        size_t most);

void st_redrawing_free(st_redrawing *redrawing);

#endif
