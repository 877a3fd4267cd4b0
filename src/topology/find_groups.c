/* Finds which layers have a segment in common.
 *
 * From the smallest layer to the largest, each looks its segments up in a Bloom filter of the layers before
 * it, and then adds them. The largest is only read, once. The few segments that pass go into a hash table, in
 * which the other layers then look for their own. */
#include "base/hash_table.h"
#include "base/parallel.h"
#include "geometry/segment.h"
#include "topology/groups.h"

enum { FEATURES_A_TASK = 1024, BATCH = 64, SEGMENTS_A_WORD = 4 };

typedef struct {
    const st_point *ends;
    uint32_t layer, hash;
} segment;

typedef ST_VEC(segment) segment_list;
typedef struct finder finder;

/* Takes `count` segments in a row, with their hashes. */
typedef bool batch_fn(const finder *f, const st_point *points, const uint64_t *hashes, size_t count,
                      segment_list *list);

struct finder {
    const st_features *layers;
    const uint32_t *families;
    st_pairs order; /* key = its size, value = a layer with lines or polygons */
    uint64_t *filter;
    size_t words;
    segment_list suspects;
    st_hash_table table; /* of `suspects` */
    /* The pass under way: */
    uint32_t layer;
    batch_fn *take;
    bool *shares; /* for each other layer */
};

static uint32_t family_of(const finder *f, uint32_t layer) {
    return f->families ? f->families[layer] : 0;
}

static uint64_t *word_for(const finder *f, uint64_t hash) {
    return &f->filter[(hash >> 32) * f->words >> 32];
}

static uint64_t bits_for(uint64_t hash) {
    return 1ULL << (hash & 63) | 1ULL << (hash >> 6 & 63) | 1ULL << (hash >> 12 & 63) |
           1ULL << (hash >> 18 & 63);
}

static bool add_to_filter(const finder *f, const st_point *points, const uint64_t *hashes, size_t count,
                          segment_list *list) {
    (void)points, (void)list;
    for (size_t i = 0; i < count; i++)
        __atomic_fetch_or(word_for(f, hashes[i]), bits_for(hashes[i]), __ATOMIC_RELAXED);
    return true;
}

static bool list_suspects(const finder *f, const st_point *points, const uint64_t *hashes, size_t count,
                          segment_list *list) {
    for (size_t i = 0; i < count; i++)
        if ((*word_for(f, hashes[i]) & bits_for(hashes[i])) == bits_for(hashes[i]))
            ST_TRY(st_vec_push(list, (segment){points + i, f->layer, st_high(hashes[i])}));
    return true;
}

static bool same_segment(const void *items, uint32_t item, const void *wanted) {
    const finder *f = items;
    const segment *a = &f->suspects.at[item], *b = wanted;
    bool turned = !st_point_equal(a->ends[0], b->ends[0]);
    return st_point_equal(a->ends[0], b->ends[turned]) && st_point_equal(a->ends[1], b->ends[!turned]) &&
           family_of(f, a->layer) == family_of(f, b->layer);
}

static bool confirm_suspects(const finder *f, const st_point *points, const uint64_t *hashes, size_t count,
                             segment_list *list) {
    (void)list;
    for (size_t i = 0; i < count; i++) {
        segment own = {points + i, f->layer, st_high(hashes[i])};
        st_slot slot = *st_hash_table_find(&f->table, (st_hash_query){own.hash, same_segment, f, &own});
        bool *shares = slot ? &f->shares[f->suspects.at[st_slot_item(slot)].layer] : NULL;
        if (shares && !__atomic_load_n(shares, __ATOMIC_RELAXED))
            __atomic_store_n(shares, true, __ATOMIC_RELAXED);
    }
    return true;
}

static bool scan_path(const finder *f, st_path path, segment_list *list) {
    const st_point *points = f->layers[f->layer].points.at + path.first;
    uint64_t hashes[BATCH], salt = st_hash_word(family_of(f, f->layer));
    for (size_t first = 0; first + 1 < path.count; first += BATCH) {
        size_t count = ST_MIN(path.count - 1 - first, BATCH);
        for (size_t i = 0; i < count; i++) {
            hashes[i] = st_segment_hash(points[first + i], points[first + i + 1]) + salt;
            if (f->filter)
                __builtin_prefetch(word_for(f, hashes[i]));
        }
        ST_TRY(f->take(f, points + first, hashes, count, list));
    }
    return true;
}

static bool scan_features(void *context, size_t first, size_t end, void *list) {
    const finder *f = context;
    const st_features *layer = &f->layers[f->layer];
    for (const st_feature *feature = layer->features.at + first; feature < layer->features.at + end;
         feature++)
        for (uint32_t i = 0; feature->kind != ST_POINT && i < feature->path_count; i++)
            ST_TRY(scan_path(f, layer->paths.at[feature->first_path + i], list));
    return true;
}

/* Scans the layer that is `rank`th by size. */
static bool scan_layer(finder *f, size_t rank, batch_fn *take, const st_job *job, st_error *error) {
    f->layer = (uint32_t)f->order.at[rank].value;
    f->take = take;
    segment_list found = {0};
    bool ok = st_job_collect(job, &found, f->layers[f->layer].features.count, FEATURES_A_TASK, scan_features,
                             f, error) &&
              st_vec_append(&f->suspects, found.at, found.count);
    st_vec_free(&found);
    return ok;
}

static bool has_segments(const st_features *layer) {
    for (size_t i = 0; i < layer->features.count; i++)
        if (layer->features.at[i].kind != ST_POINT && layer->features.at[i].path_count)
            return true;
    return false;
}

static bool find_suspects(finder *f, const st_job *job, st_error *error) {
    size_t last = f->order.count - 1;
    for (size_t i = 0; i < last; i++)
        f->words += f->order.at[i].key / SEGMENTS_A_WORD;
    f->words = ST_MIN(ST_MAX(f->words, 1 << 12), UINT32_MAX);
    f->filter = st_array_new(f->words, sizeof *f->filter);
    bool ok = f->filter != NULL;
    for (size_t i = 0; ok && i <= last; i++)
        ok = (!i || scan_layer(f, i, list_suspects, job, error)) &&
             (i == last || scan_layer(f, i, add_to_filter, job, error));
    st_array_free(f->filter);
    f->filter = NULL;
    return ok;
}

/* Of equal segments the table keeps the last, since the largest layer will not look for its own. */
static bool index_suspects(finder *f) {
    ST_TRY(f->suspects.count < ST_NONE && st_hash_table_reset(&f->table, f->suspects.count));
    for (uint32_t i = 0; i < f->suspects.count; i++) {
        const segment *own = &f->suspects.at[i];
        *st_hash_table_find(&f->table, (st_hash_query){own->hash, same_segment, f, own}) =
            st_slot_of(own->hash, i);
    }
    return true;
}

/* Each of `firsts` names the first layer of its group. */
static void unite(uint32_t *firsts, size_t count, size_t a, size_t b) {
    uint32_t low = ST_MIN(firsts[a], firsts[b]), high = ST_MAX(firsts[a], firsts[b]);
    for (size_t i = 0; i < count; i++)
        firsts[i] = firsts[i] == high ? low : firsts[i];
}

static bool confirm(finder *f, size_t count, uint32_t *firsts, const st_job *job, st_error *error) {
    ST_TRY(index_suspects(f));
    for (size_t i = 0; i + 1 < f->order.count; i++) {
        memset(f->shares, 0, count * sizeof *f->shares);
        ST_TRY(scan_layer(f, i, confirm_suspects, job, error));
        for (size_t other = 0; other < count; other++)
            if (f->shares[other])
                unite(firsts, count, f->layer, other);
    }
    return true;
}

static void number_groups(const uint32_t *firsts, size_t count, uint32_t *groups) {
    uint32_t last = 0;
    for (size_t first = 0; first < count; first++)
        for (size_t i = first + 1; i < count; i++)
            if (firsts[i] == first)
                groups[i] = groups[first] = groups[first] ? groups[first] : ++last;
}

bool st_find_groups(const st_features *layers, const uint32_t *families, size_t count, const st_job *job,
                    uint32_t *groups, st_error *error) {
    memset(groups, 0, count * sizeof *groups);
    if (count < 2)
        return true;
    finder f = {layers, families, .shares = calloc(count, sizeof *f.shares)};
    uint32_t *firsts = calloc(count, sizeof *firsts);
    st_pool *pool = st_pool_start(job->threads);
    bool ok = f.shares && firsts && pool;
    for (uint32_t i = 0; ok && i < count; i++) {
        firsts[i] = i;
        ok = !has_segments(&layers[i]) || st_vec_push(&f.order, (st_pair){layers[i].points.count, i});
    }
    ok = ok && st_sort(&f.order, NULL) && (f.order.count < 2 || find_suspects(&f, job, error)) &&
         (!f.suspects.count || confirm(&f, count, firsts, job, error));
    if (ok)
        number_groups(firsts, count, groups);
    st_pool_stop(pool);
    st_vec_free(&f.order);
    st_vec_free(&f.suspects);
    st_vec_free(&f.table);
    free(f.shares);
    free(firsts);
    return ok;
}
