/* Visits to one place are found with a hash table. One for the whole map would miss the cache at every point,
 * so the map is divided into small regions, and each is searched by itself. The points go in blocks of 64,
 * and each block is first dealt to the regions that it lies in, with a bit for each of its points there.
 *
 * Along most lines no place is visited twice. A table of bits shows that for nearly all points, and is much
 * quicker than the hash table, which then takes only the rest. */
#include "topology/nodes.h"

#include "base/bits.h"
#include "base/hash.h"
#include "base/hash_table.h"
#include "base/parallel.h"
#include "geometry/regions.h"

enum { BLOCK = 64, REGION_POINTS = 3 << 13, SAMPLE_STEP = 1 << 9, FILTER_BITS = 19 };

/* For 64 values of a short hash: whether a point has it, and whether a second does. */
typedef struct {
    uint64_t once, twice;
} filter_word;

/* One thread's working memory. */
typedef struct {
    ST_VEC(filter_word) filter;
    st_u32s hashes;       /* the short ones of the region's vertices */
    st_hash_table places; /* the first visit to each, as its share in the region * BLOCK + its bit */
    st_pair *shares;      /* of the region */
    const st_point *points;
    st_pairs repeats; /* key = a later visit, value = the first */
    ST_KEEP_APART;
} workspace;

typedef struct {
    const st_features *features;
    const st_u32s *chains;
    const st_topology_options *options;
    uint8_t *vertex_flags;
    uint64_t
        *is_vertex; /* a bit for each point; not set for a point feature, or the repeat that closes a ring */
    size_t *own_starts; /* for each slice, where the first path that starts in it does */
    st_regions regions;
    st_pairs shares; /* key = st_pack(region, block), value = the bits of its vertices there */
    workspace *workspaces;
} finder;

static bool leaves_world_edge(int32_t before, int32_t at, int32_t after) {
    return abs(at) == ST_WORLD_EDGE && (before != at || after != at);
}

/* Whether a vertex is a node whatever other paths do. The tip of a spike counts as an end. */
static inline bool is_node_alone(bool pin_world_edge, st_point before, st_point at, st_point after) {
    return st_point_equal(before, after) || (pin_world_edge && (leaves_world_edge(before.x, at.x, after.x) ||
                                                                leaves_world_edge(before.y, at.y, after.y)));
}

/* Marks the vertices `first` to `end` - 1 of one path. */
static void mark_vertices(const finder *f, st_vertices path, size_t first, size_t end) {
    const st_point *points = f->features->points.at;
    bool pin = f->options->pin_world_edge;
    size_t last = path.first + path.count - 1;
    st_bits_set(f->is_vertex, first, end - first);
    if (first == path.first) {
        bool is_node = !path.closed || f->options->keep_ends ||
                       is_node_alone(pin, points[last], points[first], points[first + 1]);
        f->vertex_flags[first++] = is_node ? ST_VERTEX_NODE : ST_VERTEX_OPENS_RING;
    }
    if (!path.closed && end > last)
        f->vertex_flags[--end] = ST_VERTEX_NODE;
    uint32_t suspects = 0; /* a loop without branches shows that most paths have no such node */
    for (size_t i = first; i < end; i++)
        suspects |= (uint32_t)((points[i - 1].x == points[i + 1].x) & (points[i - 1].y == points[i + 1].y)) |
                    !(points[i].x & (ST_WORLD_EDGE - 1)) | !(points[i].y & (ST_WORLD_EDGE - 1));
    for (size_t i = first; suspects && i < end; i++)
        if (is_node_alone(pin, points[i - 1], points[i], points[i + 1]))
            f->vertex_flags[i] = ST_VERTEX_NODE;
}

size_t st_first_chain_from(const st_features *features, const st_u32s *chains, size_t point) {
    size_t low = 0, high = chains->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (features->paths.at[chains->at[middle]].first < point)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void mark_slice(const finder *f, size_t first, size_t end) {
    const st_path *paths = f->features->paths.at;
    size_t low = st_first_chain_from(f->features, f->chains, first);
    f->own_starts[first / ST_SLICE_POINTS] = low < f->chains->count ? paths[f->chains->at[low]].first : end;
    for (low -= low > 0; low < f->chains->count && paths[f->chains->at[low]].first < end; low++) {
        st_vertices path = st_vertices_of(f->features, paths[f->chains->at[low]]);
        if (path.first + path.count > first)
            mark_vertices(f, path, ST_MAX(path.first, first), ST_MIN(path.first + path.count, end));
    }
}

/* Most blocks lie in one region, which their box shows. A region may get several shares of one block. */
static bool deal_block(const finder *f, size_t block, st_pairs *shares) {
    const st_regions *regions = &f->regions;
    const st_point *points = f->features->points.at + block * BLOCK;
    uint64_t bits = f->is_vertex[block];
    st_box box = st_box_of(points, BLOCK - (size_t)__builtin_clzll(bits));
    size_t region = st_region_of(regions, st_region_key((st_point){box.min_x, box.min_y}));
    if (st_region_holds(regions, region, st_region_key((st_point){box.max_x, box.max_y})))
        return st_vec_push(shares, (st_pair){st_pack((uint32_t)region, (uint32_t)block), bits});
    for (size_t known = shares->count; bits; bits &= bits - 1) {
        uint64_t key = st_region_key(points[__builtin_ctzll(bits)]);
        if (shares->count == known || !st_region_holds(regions, region, key)) {
            region = st_region_of(regions, key);
            ST_TRY(st_vec_push(shares, (st_pair){st_pack((uint32_t)region, (uint32_t)block), 0}));
        }
        st_vec_last(shares).value |= bits & -bits;
    }
    return true;
}

static bool deal_slice(void *context, size_t first, size_t end, void *shares) {
    const finder *f = context;
    mark_slice(f, first, end);
    for (size_t block = first / BLOCK; block * BLOCK < end; block++)
        ST_TRY(!f->is_vertex[block] || deal_block(f, block, shares));
    return true;
}

/* The vertex before one that is not a node. For the first of a ring that is the ring's last. */
static st_point vertex_before(const finder *f, size_t i) {
    if (!(f->vertex_flags[i] & ST_VERTEX_OPENS_RING))
        return f->features->points.at[i - 1];
    size_t block = i / BLOCK;
    uint64_t gaps = ~f->is_vertex[block] & UINT64_MAX << i % BLOCK;
    while (!gaps)
        gaps = ~f->is_vertex[++block];
    return f->features->points.at[block * BLOCK + (size_t)__builtin_ctzll(gaps) - 1];
}

static bool paths_diverge(const finder *f, size_t one, size_t other) {
    if ((f->vertex_flags[one] | f->vertex_flags[other]) & ST_VERTEX_NODE)
        return true;
    const st_point *points = f->features->points.at;
    st_point a = vertex_before(f, one), b = points[one + 1], c = vertex_before(f, other),
             d = points[other + 1];
    return !(st_point_equal(a, c) && st_point_equal(b, d)) && !(st_point_equal(a, d) && st_point_equal(b, c));
}

static size_t vertex_of(const workspace *w, uint32_t visit) {
    return (size_t)st_low(w->shares[visit / BLOCK].key) * BLOCK + visit % BLOCK;
}

static bool same_place(const void *context, uint32_t visit, const void *wanted) {
    const workspace *w = context;
    return st_point_equal(w->points[vertex_of(w, visit)], *(const st_point *)wanted);
}

static uint32_t short_hash(st_point p, int bits) {
    uint64_t word;
    memcpy(&word, &p, sizeof word);
    return (uint32_t)(word * 0x9e3779b97f4a7c15U >> (64 - bits));
}

/* Takes out of the region's `count` shares most vertices whose place no other has, and lowers `vertices`. */
static bool keep_repeated(workspace *w, size_t count, size_t *vertices) {
    enum { AHEAD = 4, POINTS_A_LINE = 8 };
    int width = ST_MIN(64 - __builtin_clzll(*vertices) + 5, FILTER_BITS);
    ST_TRY(st_vec_resize(&w->filter, ((size_t)1 << width) / 64) && st_vec_resize(&w->hashes, *vertices));
    filter_word *filter = memset(w->filter.at, 0, w->filter.count * sizeof *filter);
    uint32_t *hash = w->hashes.at;
    for (uint32_t share = 0; share < count; share++) {
        const st_point *points = w->points + vertex_of(w, share * BLOCK);
        uint32_t later = (uint32_t)ST_MIN(share + AHEAD, count - 1);
        for (uint32_t i = 0; i < BLOCK && w->shares[later].value >> i; i += POINTS_A_LINE)
            __builtin_prefetch(w->points + vertex_of(w, later * BLOCK + i));
        for (uint64_t bits = w->shares[share].value; bits; bits &= bits - 1) {
            uint32_t own = *hash++ = short_hash(points[__builtin_ctzll(bits)], width);
            filter[own / 64].twice |= filter[own / 64].once & (uint64_t)1 << own % 64;
            filter[own / 64].once |= (uint64_t)1 << own % 64;
        }
    }
    *vertices = 0;
    hash = w->hashes.at;
    for (uint32_t share = 0; share < count; share++) {
        uint64_t kept = 0;
        for (uint64_t bits = w->shares[share].value; bits; bits &= bits - 1, hash++)
            kept |= bits & -bits & -(filter[*hash / 64].twice >> *hash % 64 & 1);
        w->shares[share].value = kept;
        *vertices += (size_t)__builtin_popcountll(kept);
    }
    return true;
}

static bool are_spread(const finder *f, size_t one, size_t other) {
    return (one / ST_SLICE_POINTS != other / ST_SLICE_POINTS) |
           (ST_MIN(one, other) < f->own_starts[one / ST_SLICE_POINTS]);
}

/* Each later visit to a place is compared with the first, which gathers the result. */
static bool visit_places(const finder *f, workspace *w, uint32_t share) {
    const st_point *points = w->points;
    st_hash_table places = w->places;
    size_t start = vertex_of(w, share * BLOCK);
    for (uint64_t bits = w->shares[share].value; bits; bits &= bits - 1) {
        uint32_t bit = (uint32_t)__builtin_ctzll(bits);
        size_t i = start + bit;
        uint32_t hash = (uint32_t)st_hash_word(st_point_key(points[i]));
        st_slot *slot = st_hash_table_find(&places, (st_hash_query){hash, same_place, w, &points[i]});
        if (!*slot) {
            *slot = st_slot_of(hash, share * BLOCK + bit);
            continue;
        }
        size_t first = vertex_of(w, st_slot_item(*slot));
        f->vertex_flags[first] |= ST_VERTEX_SHARED | (paths_diverge(f, first, i) ? ST_VERTEX_NODE : 0) |
                                  (are_spread(f, first, i) ? ST_VERTEX_SPREAD : 0);
        ST_TRY(st_vec_push(&w->repeats, (st_pair){i, first}));
    }
    return true;
}

static bool search_region(void *context, size_t region, unsigned worker, st_error *error) {
    const finder *f = context;
    workspace *w = &f->workspaces[worker];
    size_t first = st_pairs_find(&f->shares, st_pack((uint32_t)region, 0)), end = first, vertices = 0;
    for (; end < f->shares.count && st_high(f->shares.at[end].key) == region; end++)
        vertices += (size_t)__builtin_popcountll(f->shares.at[end].value);
    if (!vertices)
        return true;
    if (end - first >= UINT32_MAX / BLOCK)
        return st_fail(error, ST_ERROR_INPUT,
                       "layer %s: over %u lines and rings pass one place; check their coordinates",
                       f->features->name, UINT32_MAX / BLOCK);
    w->shares = f->shares.at + first;
    w->points = f->features->points.at;
    w->repeats.count = 0;
    ST_TRY(keep_repeated(w, end - first, &vertices) && st_hash_table_reset(&w->places, vertices));
    for (uint32_t share = 0; share < end - first; share++)
        ST_TRY(visit_places(f, w, share));
    for (size_t i = 0; i < w->repeats.count; i++)
        f->vertex_flags[w->repeats.at[i].key] |=
            f->vertex_flags[w->repeats.at[i].value] & (ST_VERTEX_SHARED | ST_VERTEX_NODE | ST_VERTEX_SPREAD);
    return true;
}

/* Point features are sampled too, and so leave some regions smaller. */
static bool divide_map(finder *f) {
    const st_points *points = &f->features->points;
    st_pairs sample = {0};
    bool ok = st_vec_resize(&sample, points->count / SAMPLE_STEP);
    for (size_t i = 0; ok && i < sample.count; i++)
        sample.at[i] =
            (st_pair){st_region_key(points->at[i * SAMPLE_STEP + st_hash_word(i) % SAMPLE_STEP]), 0};
    ok = ok && st_regions_make(&f->regions, &sample, points->count / REGION_POINTS + 1);
    st_vec_free(&sample);
    return ok;
}

bool st_find_nodes(const st_features *features, const st_u32s *chains, const st_topology_options *options,
                   const st_job *job, uint8_t *vertex_flags, st_error *error) {
    size_t count = features->points.count;
    finder f = {features,
                chains,
                options,
                .is_vertex = st_array_new(count / BLOCK + 1, sizeof *f.is_vertex),
                .own_starts = st_array_new(count / ST_SLICE_POINTS + 1, sizeof *f.own_starts),
                .workspaces = calloc(job->threads, sizeof *f.workspaces)};
    f.vertex_flags = vertex_flags;
    bool ok = f.is_vertex && f.own_starts && f.workspaces && divide_map(&f) &&
              st_job_collect(job, &f.shares, count, ST_SLICE_POINTS, deal_slice, &f, error) &&
              st_sort(&f.shares, NULL) && st_job_each(job, f.regions.count, search_region, &f, error);
    for (unsigned i = 0; f.workspaces && i < job->threads; i++) {
        st_vec_free(&f.workspaces[i].filter);
        st_vec_free(&f.workspaces[i].hashes);
        st_vec_free(&f.workspaces[i].places);
        st_vec_free(&f.workspaces[i].repeats);
    }
    free(f.workspaces);
    st_array_free(f.is_vertex);
    st_array_free(f.own_starts);
    st_vec_free(&f.regions);
    st_vec_free(&f.shares);
    return ok;
}
