#include "tag/stored_ranks.h"

#include "base/hash.h"

#include <string.h>

/* What is stored besides the bundle's share of the layer's arrays. */
typedef struct {
    st_u32s starts;
    st_far_vertices far;
} extras;

uint64_t st_ranks_key(const st_tagging *t, const st_bundle *bundle) {
    const st_layer *layer = t->layer;
    uint64_t key =
        st_hash_both(st_hash_bytes(layer->points.at + bundle->first, bundle->count * sizeof(st_point)),
                     st_pack(t->method, t->favour));
    uint8_t flags = t->favour == ST_FAVOUR_NONE ? ST_ARC_RING : ST_ARC_RING | ST_ARC_TURNED;
    for (const st_arc *arc = layer->arcs.at + bundle->first_arc, *end = arc + bundle->arc_count; arc < end;
         arc++)
        key = st_hash_both(key, st_pack(arc->count, arc->flags & flags));
    return key;
}

/* Stores the bundle if `found` is NULL, and otherwise loads it. */
static bool transfer(const st_tagging *t, const st_bundle *bundle, extras *e, bool *found) {
    const st_array_ref arrays[] = {ST_ITEMS_REF(t->layer->tags.at + bundle->first, bundle->count),
                                   ST_ITEMS_REF(t->layer->details.at + bundle->first, bundle->count),
                                   ST_ITEMS_REF(t->lineage.near + bundle->first, bundle->count),
                                   ST_VEC_REF(e->starts), ST_VEC_REF(e->far)};
    return found ? st_memo_get(t->memo, bundle->key, ST_RESULT(arrays), found)
                 : st_memo_put(t->memo, bundle->key, ST_RESULT(arrays));
}

static void restore(const st_tagging *t, const st_bundle *bundle, const extras *e) {
    const st_layer *layer = t->layer;
    const uint32_t *start = e->starts.at;
    for (const st_arc *arc = layer->arcs.at + bundle->first_arc, *end = arc + bundle->arc_count; arc < end;
         arc++)
        if (arc->flags & ST_ARC_RING)
            st_rotate_ring(layer->points.at + st_arc_first(arc), arc->count - 1, *start++);
    st_lineage_restore_far(&t->lineage, bundle->first, &e->far);
}

bool st_ranks_load(const st_tagging *t, const st_bundle *bundle, bool *found) {
    extras e = {0};
    bool ok = transfer(t, bundle, &e, found);
    if (*found) {
        restore(t, bundle, &e);
    } else { /* a damaged file may have been read into them */
        memset(t->layer->tags.at + bundle->first, 0, bundle->count * sizeof *t->layer->tags.at);
        memset(t->layer->details.at + bundle->first, 0, bundle->count);
        memset(t->lineage.near + bundle->first, 0, bundle->count * sizeof *t->lineage.near);
    }
    st_vec_free(&e.starts);
    st_vec_free(&e.far);
    return ok;
}

bool st_ranks_store(const st_tagging *t, const st_bundle *bundle, st_u32s starts) {
    extras e = {.starts = starts};
    bool ok = st_lineage_list_far(&t->lineage, bundle->first, bundle->count, &e.far) &&
              transfer(t, bundle, &e, NULL);
    st_vec_free(&e.far);
    return ok;
}
