#include "base/hash.h"
#include "rules/stages.h"

/* Six bytes in a tile, and exact in JavaScript. */
#define ID_MASK ((UINT64_C(1) << 42) - 1)

/* A sum, so that neither direction nor the first vertex of a ring matters. */
static uint64_t hash_geometry(const st_features *layer, const st_feature *feature) {
    uint64_t sum = feature->kind;
    for (uint32_t i = 0; i < feature->path_count; i++) {
        st_path path = layer->paths.at[feature->first_path + i];
        for (uint32_t k = feature->kind == ST_POLYGON; k < path.count; k++)
            sum += st_hash_word(st_point_key(layer->points.at[path.first + k]));
    }
    return sum;
}

typedef struct {
    st_dictionary ids;
    st_u32s tries; /* for each id: how often it has been asked for again */
} id_pool;

/* Features in one place all ask for one id, so the count of their tries is kept with it. */
static bool take_id(id_pool *pool, uint64_t hash, uint64_t *id) {
    for (uint32_t first = ST_NONE, number;; pool->tries.at[first]++) {
        *id = st_hash_word(hash + (first == ST_NONE ? 0 : st_hash_word(pool->tries.at[first]))) & ID_MASK;
        ST_TRY(st_dictionary_add(&pool->ids, id, sizeof *id, &number));
        if (number == pool->tries.count)
            return st_vec_push(&pool->tries, 0);
        first = first == ST_NONE ? number : first;
    }
}

bool st_generate_ids(st_features *layer) {
    id_pool pool = {0};
    st_feature *features = layer->features.at;
    bool ok = true;
    for (uint32_t i = 0, number; ok && i < layer->features.count; i++)
        if (features[i].flags & ST_FEATURE_HAS_ID)
            ok = st_dictionary_add(&pool.ids, &features[i].id, sizeof features[i].id, &number) &&
                 (number < pool.tries.count || st_vec_push(&pool.tries, 0));
    for (uint64_t i = 0, previous = 0; ok && i < layer->features.count; i++) {
        if (features[i].flags & ST_FEATURE_HAS_ID)
            continue;
        uint64_t hash = hash_geometry(layer, &features[i]);
        if (i && hash == previous && features[i - 1].maxzoom < features[i].minzoom)
            features[i].id = features[i - 1].id; /* the same feature, at further zooms */
        else
            ok = take_id(&pool, hash, &features[i].id);
        features[i].flags |= ST_FEATURE_HAS_ID;
        previous = hash;
    }
    st_dictionary_free(&pool.ids);
    st_vec_free(&pool.tries);
    return ok;
}
