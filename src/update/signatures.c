#include "update/signatures.h"

#include "base/parallel.h"
#include "base/tables/align.h"
#include "update/marks.h"

#include <stdatomic.h>

typedef struct {
    const st_signing *signing;
    st_signed_tiles *now;
    uint8_t *moved; /* for each feature */
    st_pairs old; /* the keys of the last build's parts, sorted; a value is set once that part is met again */
    st_tile_sums delta; /* this build's signatures less the last one's */
    atomic_bool lost;

    /* Of the layer in hand. */
    st_signer signers[ST_MAX_ZOOM + 1];
    size_t zoom_count;
    st_bundles bundles;
} comparison;

static void start_layer(comparison *c, size_t number, size_t first_feature) {
    const st_tiling *tiling = c->signing->tiling;
    const st_layer *layer = &c->signing->layers[number];
    c->zoom_count = 0;
    for (unsigned z = tiling->maxzoom + 1; z-- > tiling->minzoom;) {
        st_zoom zoom = st_zoom_at(tiling, z);
        const uint64_t facts[] = {
            c->signing->seed,      z,
            zoom.is_maximum,       (uint64_t)zoom.extent,
            (uint64_t)zoom.buffer, tiling->max_bytes,
            tiling->max_features,  number,
            layer->group,          st_selection_cutoff(&layer->selection, z).coarseness};
        if (st_zoom_shows(&zoom, layer->minzoom, layer->maxzoom))
            c->signers[c->zoom_count++] = (st_signer){layer,
                                                      c->signing->identities->at + first_feature,
                                                      c->moved + first_feature,
                                                      zoom,
                                                      st_zoom_filter(&zoom, layer),
                                                      st_hash_bytes(facts, sizeof facts)};
    }
}

/* Sets `kept` if the last build had this part, and its sums are still there for the next. */
static bool keep_part(const comparison *c, uint64_t key, bool *kept) {
    size_t place = st_pairs_find(&c->old, key);
    *kept = place < c->old.count && c->old.at[place].key == key;
    ST_TRY(!*kept || st_memo_keep(c->signing->memo, key, kept));
    *kept = *kept && !__atomic_exchange_n(&c->old.at[place].value, 1, __ATOMIC_RELAXED);
    return true;
}

/* The signatures among combined sums. The caller frees them. */
static bool list_signatures(const st_tile_sums *sums, st_signatures *signatures) {
    ST_TRY(st_vec_resize(signatures, sums->count));
    for (size_t i = 0; i < sums->count; i++)
        signatures->at[i] = sums->at[i].signature;
    return true;
}

static bool add_part(const comparison *c, uint64_t key, const st_tile_sums *sums, st_tile_sums *delta) {
    st_signatures signatures = {0};
    bool ok = list_signatures(sums, &signatures) &&
              st_memo_put(c->signing->memo, key, (st_result){&ST_VEC_REF(signatures), 1}) &&
              (!c->signing->before || st_vec_append(delta, sums->at, sums->count));
    st_vec_free(&signatures);
    return ok;
}

static bool take_parts_away(void *context, size_t first, size_t end, void *list) {
    comparison *c = context;
    st_signatures signatures = {0};
    bool ok = true, found = true;
    for (const st_pair *part = c->old.at + first; ok && found && part < c->old.at + end; part++) {
        if (part->value)
            continue;
        ok = st_memo_peek(c->signing->memo, part->key, (st_result){&ST_VEC_REF(signatures), 1}, &found);
        for (size_t i = 0; ok && found && i < signatures.count; i++) {
            st_signature old = signatures.at[i];
            ok = st_vec_push((st_tile_sums *)list,
                             (st_tile_sum){.signature = {old.tile, -old.own, -old.fill}});
        }
    }
    if (!found)
        c->lost = true;
    st_vec_free(&signatures);
    return ok;
}

static bool sign_bundle(void *context, size_t item, size_t end, void *delta) {
    (void)end;
    const comparison *c = context;
    st_bundle *bundle = &c->bundles.at[item];
    bool moved = false, kept = false, ok = true;
    bundle->key = st_hash_bundle(c->signers, c->zoom_count, bundle, &moved);
    ST_TRY(moved || keep_part(c, bundle->key, &kept));
    if (kept)
        return true;
    st_tile_sums sums = {0};
    for (size_t i = 0; ok && i < c->zoom_count; i++)
        ok = st_sign_bundle(&c->signers[i], bundle, &sums);
    ok = ok && st_combine_sums(&sums) && add_part(c, bundle->key, &sums, delta);
    st_vec_free(&sums);
    return ok;
}

/* Telling whether points have changed takes as long as signing them, so their key is a hash of their sums.
 * `coverage` may be NULL. */
static bool sign_boxes(comparison *c, const st_signer *signer, st_coverage *coverage) {
    st_tile_sums sums = {0};
    bool moved = false, kept = false;
    bool ok = (!coverage ||
               (st_coverage_follow(coverage, signer->zoom.z) && st_sign_faces(signer, coverage, &sums))) &&
              st_sign_boxes(signer, &sums) && st_combine_sums(&sums);
    uint64_t key = 0;
    for (size_t i = 0; ok && i < sums.count; i++) {
        key = st_hash_both(st_hash_both(key, sums.at[i].signature.tile), sums.at[i].signature.own);
        moved |= sums.at[i].moved;
    }
    if (ok && sums.count)
        ok = st_vec_push(&c->now->parts, key) && (moved || keep_part(c, key, &kept)) &&
             (kept || add_part(c, key, &sums, &c->delta));
    st_vec_free(&sums);
    return ok;
}

/* Any change to a face makes all the tiles in its box stale, so a layer with a wide one is signed by its
 * arcs. */
static bool sign_layer(comparison *c, st_coverage *coverage, const st_job *job, st_error *error) {
    enum { WIDEST_FACE = 8 }; /* in tiles */
    if (!coverage->layer || coverage->widest >> (ST_WORLD_BITS - c->signers->zoom.z) >= WIDEST_FACE)
        coverage = NULL;
    c->bundles.count = 0;
    ST_TRY(coverage || (st_bundle_pieces(c->signers->layer, ST_BUNDLE_POINTS, &c->bundles) &&
                        st_job_collect(job, &c->delta, c->bundles.count, 1, sign_bundle, c, error)));
    for (size_t i = 0; i < c->bundles.count; i++)
        ST_TRY(st_vec_push(&c->now->parts, c->bundles.at[i].key));
    for (size_t i = 0; i < c->zoom_count; i++)
        ST_TRY(st_job_progress(job, 1, error) && sign_boxes(c, &c->signers[i], coverage));
    return true;
}

/* Lists the identities of all layers in the order of drawing, and finds those that have moved in it. */
static bool find_moved(const comparison *c) {
    const st_signing *signing = c->signing;
    st_pairs order = {0};
    bool ok = true;
    for (uint32_t i = 0; ok && i < signing->layer_count; i++)
        for (size_t k = 0; ok && k < signing->layers[i].features.count; k++) {
            uint32_t place = st_feature_place(signing->layers[i].features.at, k);
            ok = st_vec_push(&order, (st_pair){st_pack(i, place), order.count});
        }
    assert(!ok || order.count == c->signing->identities->count);
    st_u32s places = {0};
    ok = ok && st_sort(&order, NULL) && st_vec_resize(&c->now->identities, order.count);
    for (size_t i = 0; ok && i < c->signing->identities->count; i++)
        c->now->identities.at[i] = c->signing->identities->at[order.at[i].value];
    ok = ok && (!signing->before || st_align(&signing->before->identities, &c->now->identities, &places));
    for (size_t i = 0; ok && i < places.count; i++)
        if (places.at[i] == ST_MOVED)
            c->moved[order.at[i].value] = true;
    st_vec_free(&order);
    st_vec_free(&places);
    return ok;
}

static bool compare(comparison *c, const st_job *job, st_error *error) {
    const st_signing *signing = c->signing;
    ST_TRY((c->moved = st_array_new(c->signing->identities->count, 1)) && find_moved(c));
    for (size_t i = 0; signing->before && i < signing->before->parts.count; i++)
        ST_TRY(st_vec_push(&c->old, (st_pair){signing->before->parts.at[i], 0}));
    ST_TRY(st_sort(&c->old, NULL));
    for (size_t i = 0, first = 0; i < signing->layer_count; first += signing->layers[i++].features.count) {
        start_layer(c, i, first);
        ST_TRY(!c->zoom_count || sign_layer(c, &signing->coverages[i], job, error));
    }
    return st_job_collect(job, &c->delta, c->old.count, 16, take_parts_away, c, error);
}

bool st_sign_tiles(const st_signing *signing, st_signed_tiles *now, st_tile_ranges *stale, bool *known,
                   const st_job *job, st_error *error) {
    comparison c = {signing, .now = now};
    bool ok = compare(&c, job, error);
    *known = signing->before && !c.lost;
    ok = ok && (!*known || (st_combine_sums(&c.delta) && st_list_stale(&c.delta, stale)));
    st_array_free(c.moved);
    st_vec_free(&c.old);
    st_vec_free(&c.delta);
    st_vec_free(&c.bundles);
    return ok;
}

void st_signed_tiles_free(st_signed_tiles *tiles) {
    st_vec_free(&tiles->parts);
    st_vec_free(&tiles->identities);
}
