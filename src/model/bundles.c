#include "model/bundles.h"

#include "base/hash.h"
#include "base/parallel.h"

enum { ARCS_A_TASK = 1 << 13, BUNDLES_A_TASK = 8, LONG_ARC = 4 /* in usual bundles */ };

typedef struct {
    const st_layer *layer;
    uint32_t usual;         /* points in a bundle; a power of two */
    const st_bundle *whole; /* those that are being divided */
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

/* About four times the root of all points: a small layer has small bundles, but not many. */
static uint32_t usual_size(const st_layer *layer, uint32_t most) {
    uint32_t usual = 1;
    while (usual < most && (uint64_t)usual * usual < 16 * (uint64_t)layer->points.count)
        usual *= 2;
    return usual;
}

bool st_bundle_arcs(const st_layer *layer, uint32_t most, st_bundles *bundles) {
    bundler b = {layer, usual_size(layer, most), NULL};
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

/* A piece starts at a vertex whose place has a certain hash. */
static bool divide_bundles(void *context, size_t first, size_t end, void *list) {
    const bundler *b = context;
    const st_point *points = b->layer->points.at;
    uint64_t most = UINT64_MAX / b->usual;
    st_bundles *pieces = list;
    for (size_t i = first; i < end; i++) {
        st_bundle rest = b->whole[i];
        size_t stop = rest.first + rest.count;
        bool is_long = rest.arc_count == 1 && rest.count >= (size_t)LONG_ARC * b->usual;
        for (size_t v = is_long ? rest.first + 1 : stop; v < stop; v++) {
            if (st_vertex_lot(points[v]) > most)
                continue;
            ST_TRY(st_vec_push(pieces, (st_bundle){rest.first_arc, 1, rest.first, .count = v - rest.first}));
            rest = (st_bundle){rest.first_arc, 1, v, .count = stop - v};
        }
        ST_TRY(st_vec_push(pieces, rest));
    }
    return true;
}

bool st_bundle_pieces(const st_layer *layer, uint32_t most, st_bundles *bundles) {
    st_bundles whole = {0};
    bool ok = st_bundle_arcs(layer, most, &whole) &&
              st_parallel_collect(bundles, whole.count, BUNDLES_A_TASK, divide_bundles,
                                  &(bundler){layer, usual_size(layer, most), whole.at});
    st_vec_free(&whole);
    return ok;
}
