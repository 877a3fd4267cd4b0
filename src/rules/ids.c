#include "base/hash.h"
#include "base/sort.h"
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

/* Features in one place all ask for the same id first, so each is told how many came before it. */
static uint64_t id_for(uint64_t hash, uint64_t tries) {
    return st_hash_word(hash + (tries ? st_hash_word(tries) : 0)) & ID_MASK;
}

/* What a feature is to do about its id. Of two that ask for the same, the lesser gets it. */
typedef enum { KEEPS_OWN, HAS_TAKEN, ASKS, FOLLOWS /* it is the feature before, at further zooms */ } claim;

static void ask_first(st_features *layer, uint8_t *claims) {
    st_feature *features = layer->features.at;
    for (uint64_t i = 0, previous = 0; i < layer->features.count; i++) {
        if (features[i].flags & ST_FEATURE_HAS_ID)
            continue;
        uint64_t hash = hash_geometry(layer, &features[i]);
        claims[i] = i && hash == previous && features[i - 1].maxzoom < features[i].minzoom ? FOLLOWS : ASKS;
        features[i].id = id_for(hash, 0);
        features[i].flags |= ST_FEATURE_HAS_ID;
        previous = hash;
    }
}

/* Lists the features whose ids another has a better claim to, in order, each with how many do. */
static bool find_losers(const st_features *layer, const uint8_t *claims, st_pairs *losers) {
    st_pairs ids = {0};
    bool ok = true;
    for (unsigned wanted = KEEPS_OWN; wanted <= ASKS; wanted++)
        for (uint32_t i = 0; ok && i < layer->features.count; i++)
            ok = claims[i] != wanted ||
                 st_vec_push(&ids, (st_pair){layer->features.at[i].id, st_pack(wanted, i)});
    ok = ok && st_sort(&ids, NULL);
    losers->count = 0;
    for (size_t i = 1, before = 0; ok && i < ids.count; i++) {
        bool loses = ids.at[i].key == ids.at[i - 1].key && st_high(ids.at[i].value) == ASKS;
        before = loses ? before + 1 : 0;
        ok = !loses || st_vec_push(losers, (st_pair){st_low(ids.at[i].value), before});
    }
    st_vec_free(&ids);
    return ok && st_sort(losers, NULL);
}

/* Ids are compared by sorting, since a table of them would be probed at random. Two rounds are usually all.
 */
bool st_generate_ids(st_features *layer) {
    st_feature *features = layer->features.at;
    uint8_t *claims = st_array_new(layer->features.count, 1);
    ST_TRY(claims);
    ask_first(layer, claims);
    st_pairs losers = {0};
    bool ok;
    for (uint32_t round = 0; (ok = find_losers(layer, claims, &losers)) && losers.count; round++) {
        for (size_t i = 0; i < layer->features.count; i++)
            claims[i] = claims[i] == ASKS ? HAS_TAKEN : claims[i];
        for (const st_pair *loser = losers.at; loser < losers.at + losers.count; loser++) {
            st_feature *feature = &features[loser->key];
            feature->id = id_for(hash_geometry(layer, feature), st_pack(round, (uint32_t)loser->value));
            claims[loser->key] = ASKS;
        }
    }
    for (size_t i = 1; i < layer->features.count; i++)
        features[i].id = claims[i] == FOLLOWS ? features[i - 1].id : features[i].id;
    st_vec_free(&losers);
    st_array_free(claims);
    return ok;
}
