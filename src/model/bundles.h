/* Divides a layer's arcs into *bundles*: a few thousand points, in whole arcs that follow each other.
 *
 * Whether a bundle ends at an arc depends on that arc, the next one's length, and the rough size of the
 * layer. So after most edits, the bundles that were not touched hold the same arcs as before, though under
 * other numbers, and what is known of them still holds. */
#ifndef ST_MODEL_BUNDLES_H
#define ST_MODEL_BUNDLES_H

#include "model/layer.h"

typedef struct {
    uint32_t first_arc, arc_count;
    size_t first, count; /* points */
    uint64_t key;        /* for the caller: a hash of what the bundle holds */
} st_bundle;

typedef ST_VEC(st_bundle) st_bundles;

enum { ST_BUNDLE_POINTS = 1 << 14 };

/* A quick hash of a vertex's place. A line that is divided where this is low is divided at the same vertices
 * after an edit elsewhere. */
static inline uint64_t st_vertex_lot(st_point p) {
    return st_point_key(p) * 0x9e3779b97f4a7c15U;
}

/* Fills an empty list. The usual bundle grows with the layer, up to `most` points, which is a power of two.
 */
bool st_bundle_arcs(const st_layer *layer, uint32_t most, st_bundles *bundles);

/* The same, but a long arc is divided into *pieces* of about that size. Where one ends depends only on the
 * place of the next vertex. */
bool st_bundle_pieces(const st_layer *layer, uint32_t most, st_bundles *bundles);

#endif
