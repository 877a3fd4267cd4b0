/* Finds which layers have a segment in common.
 *
 * From the smallest layer to the largest, each looks its segments up in a Bloom filter of the layers before
 * it, and then adds them. The largest is only read, once. The segments that pass are sorted, and the other
 * layers then look for their own among them. Each region of the map has its own part of the filter, so that
 * near segments are looked up near each other. */
#include "base/parallel.h"
#include "geometry/segment.h"
#include "topology/groups.h"

enum {
    FEATURES_A_TASK = 1024,
    SEGMENTS_A_WORD = 4,
    LEAST_WORDS = 1 << 12,
    REGION_POINTS = 1 << 17,
    SAMPLE_STEP = 1 << 11
};

typedef struct finder finder;

/* A segment of the layer in hand, and where it is in the filter. */
typedef struct {
    size_t from;
    uint64_t *word, bits;
} probe;

typedef bool segment_fn(const finder *f, probe p, st_pairs *list);

struct finder {
    const st_features *layers;
    const uint32_t *families;
    st_pairs order; /* key = its size, value = a layer with lines or polygons */
    st_regions regions;
    uint64_t *filter;
    size_t words;      /* for each region */
    st_pairs suspects; /* key = st_segment_key, value = its name */
    /* The pass under way: */
    uint32_t layer;
    segment_fn *take;
    bool *shares; /* for each other layer */
};

static uint32_t family_of(const finder *f, uint32_t layer) {
    return f->families ? f->families[layer] : 0;
}

/* A segment is named by its layer and its first point. */
enum { POINT_BITS = 40 };

static uint64_t name_of(uint32_t layer, size_t from) {
    return (uint64_t)layer << POINT_BITS | from;
}

static uint32_t layer_of(uint64_t segment) {
    return (uint32_t)(segment >> POINT_BITS);
}

static size_t start_of(uint64_t segment) {
    return segment % ((uint64_t)1 << POINT_BITS);
}

static const st_point *ends_of(const finder *f, uint64_t segment) {
    return f->layers[layer_of(segment)].points.at + start_of(segment);
}

/* `region` is a guess, and is put right. */
static inline probe probe_for(const finder *f, uint64_t segment, size_t *region) {
    const st_point *ends = ends_of(f, segment);
    if (f->regions.count > 1) {
        uint64_t key = st_segment_key(ends[0], ends[1]);
        *region = st_region_holds(&f->regions, *region, key) ? *region : st_region_of(&f->regions, key);
    }
    uint64_t hash = st_segment_hash(ends[0], ends[1]) + family_of(f, layer_of(segment)) * 0x9e3779b97f4a7c15U;
    return (probe){start_of(segment), &f->filter[*region * f->words + ((hash >> 32) * f->words >> 32)],
                   1ULL << (hash & 63) | 1ULL << (hash >> 6 & 63) | 1ULL << (hash >> 12 & 63) |
                       1ULL << (hash >> 18 & 63)};
}

static bool passes(probe p) {
    return (*p.word & p.bits) == p.bits;
}

static bool add_to_filter(const finder *f, probe p, st_pairs *list) {
    (void)f, (void)list;
    __atomic_fetch_or(p.word, p.bits, __ATOMIC_RELAXED);
    return true;
}

static st_pair segment_of(const finder *f, probe p) {
    const st_point *ends = f->layers[f->layer].points.at + p.from;
    return (st_pair){st_segment_key(ends[0], ends[1]), name_of(f->layer, p.from)};
}

static bool list_suspect(const finder *f, probe p, st_pairs *list) {
    return !passes(p) || st_vec_push(list, segment_of(f, p));
}

static bool same_segment(const finder *f, st_pair one, st_pair other) {
    const st_point *a = ends_of(f, one.value), *b = ends_of(f, other.value);
    if (one.key != other.key || family_of(f, layer_of(one.value)) != family_of(f, layer_of(other.value)))
        return false;
    bool turned = !st_point_equal(a[0], b[0]);
    return st_point_equal(a[0], b[turned]) && st_point_equal(a[1], b[!turned]);
}

static bool confirm_suspect(const finder *f, probe p, st_pairs *list) {
    (void)list;
    if (!passes(p))
        return true;
    st_pair own = segment_of(f, p);
    for (size_t i = st_pairs_find(&f->suspects, own.key);
         i < f->suspects.count && f->suspects.at[i].key == own.key; i++) {
        bool *shares = &f->shares[layer_of(f->suspects.at[i].value)];
        if (!__atomic_load_n(shares, __ATOMIC_RELAXED) && same_segment(f, own, f->suspects.at[i]))
            __atomic_store_n(shares, true, __ATOMIC_RELAXED);
    }
    return true;
}

static bool scan_features(void *context, size_t first, size_t end, void *list) {
    const finder *f = context;
    const st_features *layer = &f->layers[f->layer];
    size_t region = 0;
    for (const st_feature *feature = layer->features.at + first; feature < layer->features.at + end;
         feature++) {
        for (uint32_t i = 0; feature->kind != ST_POINT && i < feature->path_count; i++) {
            st_path path = layer->paths.at[feature->first_path + i];
            for (size_t from = path.first; from + 1 < path.first + path.count; from++)
                ST_TRY(f->take(f, probe_for(f, name_of(f->layer, from), &region), list));
        }
    }
    return true;
}

/* Scans the layer that is `rank`th by size. */
static bool scan_layer(finder *f, size_t rank, segment_fn *take, st_pairs *found, const st_job *job,
                       st_error *error) {
    f->layer = (uint32_t)f->order.at[rank].value;
    f->take = take;
    return st_job_collect(job, found, f->layers[f->layer].features.count, FEATURES_A_TASK, scan_features, f,
                          error);
}

static bool has_segments(const st_features *layer) {
    for (size_t i = 0; i < layer->features.count; i++)
        if (layer->features.at[i].kind != ST_POINT && layer->features.at[i].path_count)
            return true;
    return false;
}

/* For the segments of all layers but the largest. */
static bool make_filter(finder *f) {
    st_pairs sample = {0};
    size_t count = 0;
    bool ok = true;
    for (size_t rank = 0; rank + 1 < f->order.count; rank++) {
        const st_points *points = &f->layers[f->order.at[rank].value].points;
        for (size_t i = 0; ok && i < points->count; i += SAMPLE_STEP)
            ok = st_vec_push(&sample, (st_pair){st_region_key(points->at[i]), 0});
        count += points->count;
    }
    ok = ok && st_regions_make(&f->regions, &sample, count / REGION_POINTS + 1);
    st_vec_free(&sample);
    f->words = ST_MAX(count / (count / REGION_POINTS + 1) / SEGMENTS_A_WORD, LEAST_WORDS);
    return ok && (f->filter = st_array_new(f->regions.count * f->words, sizeof *f->filter));
}

static bool find_suspects(finder *f, const st_job *job, st_error *error) {
    ST_TRY(make_filter(f));
    for (size_t i = 0; i < f->order.count; i++)
        ST_TRY((!i || scan_layer(f, i, list_suspect, &f->suspects, job, error)) &&
               (i + 1 == f->order.count || scan_layer(f, i, add_to_filter, &f->suspects, job, error)));
    return true;
}

/* Sorts them, drops those that a layer repeats, and makes the filter hold the rest alone. */
static bool index_suspects(finder *f) {
    ST_TRY(st_sort(&f->suspects, NULL));
    st_parallel_fill(f->filter, 0, f->regions.count * f->words * sizeof *f->filter);
    st_pair *suspects = f->suspects.at;
    size_t kept = 0, region = 0;
    for (size_t i = 0; i < f->suspects.count; i++) {
        if (kept && layer_of(suspects[i].value) == layer_of(suspects[kept - 1].value) &&
            same_segment(f, suspects[i], suspects[kept - 1]))
            continue;
        add_to_filter(f, probe_for(f, suspects[i].value, &region), NULL);
        suspects[kept++] = suspects[i];
    }
    f->suspects.count = kept;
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
        ST_TRY(scan_layer(f, i, confirm_suspect, &(st_pairs){0}, job, error));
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
    st_vec_free(&f.regions);
    st_array_free(f.filter);
    free(f.shares);
    free(firsts);
    return ok;
}
