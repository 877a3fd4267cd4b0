#include "update/identities.h"

#include "base/parallel.h"
#include "base/tables/align.h"

enum { STEP = 1 << 12 };

typedef struct {
    const st_layer *layer;
    uint64_t *identities;
} identifier;

static bool identify(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const identifier *d = context;
    const st_layer *layer = d->layer;
    uint64_t name = st_hash_bytes(layer->name, strlen(layer->name));
    for (size_t i = first; i < end; i++) {
        const st_feature *feature = &layer->features.at[i];
        uint64_t hash =
            st_hash_both(name + feature->kind,
                         st_attributes_hash(&layer->attributes, feature->attributes, &layer->key_zooms));
        hash = feature->flags & ST_FEATURE_HAS_ID ? st_hash_both(hash, feature->id) : hash;
        if (feature->chain_count) {
            const st_link *link = &layer->links.at[layer->chains.at[feature->first_chain].first_link];
            const st_point *points = layer->points.at + st_arc_first(&layer->arcs.at[link->arc]);
            hash = st_hash_both(
                hash, st_point_key(points[link->reversed ? layer->arcs.at[link->arc].count - 1 : 0]));
        }
        d->identities[i] = hash;
    }
    return true;
}

/* Adds each point to its feature's identity, with its place among that feature's points. */
static bool add_points(const st_layer *layer, uint64_t *identities) {
    if (!layer->point_features.count)
        return true;
    /* ~ of the least `order` of each feature's points; inverted, so that a zeroed array will do. */
    uint32_t *firsts = st_array_new(layer->features.count, sizeof *firsts);
    ST_TRY(firsts);
    const st_point_feature *end = layer->point_features.at + layer->point_features.count;
    for (const st_point_feature *point = layer->point_features.at; point < end; point++)
        firsts[point->feature] = ST_MAX(firsts[point->feature], ~point->order);
    for (const st_point_feature *point = layer->point_features.at; point < end; point++)
        identities[point->feature] +=
            st_hash_both(st_point_key(point->at), point->order - ~firsts[point->feature]);
    st_array_free(firsts);
    return true;
}

/* Makes equal identities differ: each becomes a hash of the one before it. */
static bool number_twins(uint64_t *identities, size_t count) {
    st_pairs sorted = {0};
    bool ok = st_sort_words(identities, count, &sorted);
    for (size_t i = 1; ok && i < count; i++)
        if (sorted.at[i].key == sorted.at[i - 1].key)
            identities[sorted.at[i].value] = st_hash_both(identities[sorted.at[i - 1].value], 0);
    st_vec_free(&sorted);
    return ok;
}

bool st_identify_features(const st_layer *layer, st_u64s *identities) {
    size_t first = identities->count, count = layer->features.count;
    return !count ||
           (st_vec_resize(identities, first + count) &&
            st_parallel_for(count, STEP, identify, &(identifier){layer, identities->at + first}) &&
            add_points(layer, identities->at + first) && number_twins(identities->at + first, count));
}
