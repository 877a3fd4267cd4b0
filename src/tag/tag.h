/* Tags a layer's arcs for cutting into tiles. */
#ifndef ST_TAG_TAG_H
#define ST_TAG_TAG_H

#include "base/job.h"
#include "base/memo.h"
#include "model/layer.h"
#include "tag/rank.h"

/* Lets a build use the work of the last one, wherever their arcs are the same. */
typedef struct {
    st_memo *memo;
    uint64_t key;            /* the same for a layer in each build */
    uint64_t points, reused; /* st_tag adds to these: all points, and those that it did not rank again */
} st_tag_cache;

/* Ranks every arc, raises tags so that no filter makes a crossing, and fills the layer's tags, details and
 * runs. A debug build validates the layer before and after. `cache` may be NULL, and changes no result. */
bool st_tag(st_layer *layer, st_method method, st_favour favour, st_tag_cache *cache, const st_job *job,
            st_error *error);

/* The last step of that, for a layer that has its tags and details. */
bool st_make_runs(st_layer *layer, const st_job *job, st_error *error);

#endif
