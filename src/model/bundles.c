#include "model/bundles.h"

#include "base/hash.h"
#include "base/parallel.h"

enum { ARCS_A_TASK = 1 << 13 };

typedef struct {
    const st_layer *layer;
    uint32_t usual; /* points in a bundle; a power of two */
} bundler;

/* A bundle ends after an arc with a chance that follows its points, and also before a long one. */
static bool list_ends(void *context, size_t first, size_t end, void *list) {
    const bundler *b = context;
    const st_layer *layer = b->layer;
    for (const st_arc *arc = layer->arcs.at + first; arc < layer->arcs.at + end; arc++) {
        const st_point *points = layer->points.at + st_arc_first(arc);
        uint64_t lot = st_hash_both(st_point_key(points[0]), st_point_key(points[1])) & (b->usual - 1);
        if (lot < arc->count || arc == &st_vec_last(&layer->arcs) || arc[1].count >= b->usual)
            ST_TRY(st_vec_push((st_u32s *)list, (uint32_t)(arc - layer->arcs.at) + 1));
    }
    return true;
}

bool st_bundle_arcs(const st_layer *layer, uint32_t most, st_bundles *bundles) {
    bundler b = {layer, 1};
    /* About four times the root of all points: a small layer has small bundles, but not many. */
    while (b.usual < most && (uint64_t)b.usual * b.usual < 16 * (uint64_t)layer->points.count)
        b.usual *= 2;
    st_u32s ends = {0};
    bool ok = st_parallel_collect(&ends, layer->arcs.count, ARCS_A_TASK, list_ends, &b) &&
              st_vec_resize(bundles, ends.count);
    for (uint32_t i = 0, start = 0; ok && i < ends.count; start = ends.at[i++]) {
        const st_arc *first = &layer->arcs.at[start], *last = &layer->arcs.at[ends.at[i] - 1];
        bundles->at[i] = (st_bundle){start, ends.at[i] - start, st_arc_first(first),
                                     .count = st_arc_end(last) - st_arc_first(first)};
    }
    st_vec_free(&ends);
    return ok;
}
