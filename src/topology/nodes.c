/* Most places are visited once. A pair of Bloom filters ("seen", "seen again") rules those out, and only the
 * rest are sorted to bring equal places together. Each region of the map has its own part of the filters, so
 * points that lie near each other are looked up near each other. */
#include "topology/nodes.h"

#include "base/hash.h"
#include "base/parallel.h"
#include "geometry/regions.h"

#include <stdatomic.h>

enum { SLICE = 1 << 14, BATCH = 64, REGION_POINTS = 1 << 17, SAMPLE_STEP = 1 << 10 };

typedef struct {
    const st_features *features;
    const st_u32s *chains;
    const st_topology_options *options;
    uint8_t *vertex_flags;
    _Atomic uint32_t *table; /* the low half of a word is "seen", the high half "seen again" */
    st_regions regions;
    size_t words;        /* for each region */
    st_pairs candidates; /* key = st_region_key, value = st_pack(path, point) */
} finder;

typedef bool visit_fn(finder *f, uint32_t path, st_vertices vertices, uint32_t first, uint32_t end,
                      st_pairs *candidates);

/* Calls `visit` on the part of each line or ring that lies among the points `first` to `end` - 1. */
static bool each_part(finder *f, size_t first, size_t end, visit_fn *visit, st_pairs *candidates) {
    const st_path *paths = f->features->paths.at;
    size_t low = 0, high = f->chains->count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(paths[f->chains->at[middle]].first <= first ? &low : &high) = middle;
    }
    for (; low < f->chains->count && paths[f->chains->at[low]].first < end; low++) {
        uint32_t path = f->chains->at[low];
        st_vertices c = st_vertices_of(f->features, paths[path]);
        ST_TRY(visit(f, path, c, (uint32_t)ST_MAX(c.first, first), (uint32_t)ST_MIN(c.first + c.count, end),
                     candidates));
    }
    return true;
}

/* Where a point is in the filters. */
typedef struct {
    _Atomic uint32_t *word;
    uint32_t bits;
} probe;

/* The region that holds all of some points, or SIZE_MAX. */
static size_t common_region(const finder *f, const st_point *points, size_t count) {
    if (f->regions.count == 1)
        return 0;
    st_box box = st_box_of(points, count);
    size_t region = st_region_of(&f->regions, st_region_key((st_point){box.min_x, box.min_y}));
    bool holds = region + 1 == f->regions.count ||
                 st_region_key((st_point){box.max_x, box.max_y}) < f->regions.at[region + 1];
    return holds ? region : SIZE_MAX;
}

/* Hashes a batch of points and prefetches their words, so that the waits for memory overlap. */
static size_t fetch_words(const finder *f, size_t first, size_t end, probe *probes) {
    const st_point *points = f->features->points.at + first;
    size_t count = ST_MIN(end - first, BATCH), common = common_region(f, points, count);
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = st_hash_word(st_point_key(points[i]));
        size_t region = common != SIZE_MAX ? common : st_region_of(&f->regions, st_region_key(points[i]));
        probes[i] = (probe){&f->table[region * f->words + ((hash >> 32) * f->words >> 32)],
                            1U << (hash & 15) | 1U << (hash >> 4 & 15)};
        __builtin_prefetch((const void *)probes[i].word);
    }
    return count;
}

static bool note_places(finder *f, uint32_t path, st_vertices vertices, uint32_t first, uint32_t end,
                        st_pairs *candidates) {
    (void)path, (void)vertices, (void)candidates;
    for (probe probes[BATCH]; first < end; first += BATCH) {
        for (size_t i = 0, count = fetch_words(f, first, end, probes); i < count; i++) {
            probe p = probes[i];
            if ((atomic_fetch_or_explicit(p.word, p.bits, memory_order_relaxed) & p.bits) == p.bits)
                atomic_fetch_or_explicit(p.word, p.bits << 16, memory_order_relaxed);
        }
    }
    return true;
}

/* The points before and after one that is not the end of a line. */
static void neighbours(const finder *f, st_vertices c, uint32_t i, st_point *before, st_point *after) {
    *before = f->features->points.at[i > c.first ? i - 1 : c.first + c.count - 1];
    *after = f->features->points.at[i + 1];
}

static bool leaves_world_edge(int32_t before, int32_t at, int32_t after) {
    return abs(at) == ST_WORLD_EDGE && (before != at || after != at);
}

/* Whether a point is a node whatever other paths do. The tip of a spike counts as an end. */
static bool is_node_alone(const finder *f, st_vertices c, uint32_t i) {
    if (c.closed ? i == c.first && f->options->keep_ends : i == c.first || i == c.first + c.count - 1)
        return true;
    st_point before, at = f->features->points.at[i], after;
    neighbours(f, c, i, &before, &after);
    return st_point_equal(before, after) ||
           (f->options->pin_world_edge &&
            (leaves_world_edge(before.x, at.x, after.x) || leaves_world_edge(before.y, at.y, after.y)));
}

static bool collect_candidates(finder *f, uint32_t path, st_vertices vertices, uint32_t first, uint32_t end,
                               st_pairs *candidates) {
    for (probe probes[BATCH]; first < end; first += BATCH) {
        uint32_t count = (uint32_t)fetch_words(f, first, end, probes);
        for (uint32_t i = first; i < first + count; i++)
            if (is_node_alone(f, vertices, i))
                f->vertex_flags[i] = ST_VERTEX_NODE;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t bits = probes[i].bits << 16;
            if ((atomic_load_explicit(probes[i].word, memory_order_relaxed) & bits) == bits)
                ST_TRY(st_vec_push(candidates, (st_pair){st_region_key(f->features->points.at[first + i]),
                                                         st_pack(path, first + i)}));
        }
    }
    return true;
}

static bool note_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    return each_part(context, first, end, note_places, NULL);
}

static bool collect_slice(void *context, size_t first, size_t end, void *candidates) {
    return each_part(context, first, end, collect_candidates, candidates);
}

/* The visits are all to one place. */
static bool paths_diverge(const finder *f, const st_pair *visits, size_t count) {
    st_point one = {0}, other = {0};
    for (size_t k = 0; k < count; k++) {
        uint32_t i = st_low(visits[k].value);
        if (f->vertex_flags[i] & ST_VERTEX_NODE)
            return true;
        st_point before, after;
        neighbours(f, st_vertices_of(f->features, f->features->paths.at[st_high(visits[k].value)]), i,
                   &before, &after);
        if (k && !(st_point_equal(before, one) && st_point_equal(after, other)) &&
            !(st_point_equal(before, other) && st_point_equal(after, one)))
            return true;
        one = before;
        other = after;
    }
    return false;
}

static bool flag_repeats(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    finder *f = context;
    const st_pair *candidates = f->candidates.at;
    first = st_pairs_run_start(&f->candidates, first, end);
    for (size_t next; first < end; first = next) {
        next = st_pairs_run_end(&f->candidates, first);
        if (next - first == 1)
            continue;
        uint8_t flags =
            ST_VERTEX_SHARED | (paths_diverge(f, candidates + first, next - first) ? ST_VERTEX_NODE : 0);
        for (size_t k = first; k < next; k++)
            f->vertex_flags[st_low(candidates[k].value)] = flags;
    }
    return true;
}

/* Points of point features are sampled too, and so leave their share of the filters empty. */
static bool make_filters(finder *f) {
    const st_points *points = &f->features->points;
    size_t regions = points->count / REGION_POINTS + 1;
    st_pairs sample = {0};
    bool ok = st_vec_resize(&sample, points->count / SAMPLE_STEP);
    for (size_t i = 0; ok && i < sample.count; i++)
        sample.at[i] =
            (st_pair){st_region_key(points->at[i * SAMPLE_STEP + st_hash_word(i) % SAMPLE_STEP]), 0};
    ok = ok && st_regions_make(&f->regions, &sample, regions);
    st_vec_free(&sample);
    f->words = points->count / regions / 2 + 1;
    return ok && (f->table = st_array_new(regions * f->words, sizeof *f->table));
}

bool st_find_nodes(const st_features *features, const st_u32s *chains, const st_topology_options *options,
                   const st_job *job, uint8_t *vertex_flags, st_error *error) {
    size_t count = features->points.count;
    finder f = {.features = features, .chains = chains, .options = options};
    f.vertex_flags = vertex_flags;
    bool ok = make_filters(&f) && st_job_ranges(job, count, SLICE, note_slice, &f, error) &&
              st_job_collect(job, &f.candidates, count, SLICE, collect_slice, &f, error);
    st_array_free(f.table);
    st_vec_free(&f.regions);
    ok = ok && st_sort(&f.candidates, NULL) &&
         st_job_ranges(job, f.candidates.count, SLICE / 8, flag_repeats, &f, error);
    st_vec_free(&f.candidates);
    return ok;
}
