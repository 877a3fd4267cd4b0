#include "seam/polygons/tally.h"

#include "geometry/segment.h"
#include "seam/ground.h"

/* The table stays in the processor's cache. Long rings, such as coasts, are seldom shared and are cheap to
 * search, so a layer of those is not tallied. */
enum { MOST_SLOTS = 1 << 18, LONGEST_MEAN_RING = 64 };

typedef struct {
    const st_seaming *s;
    size_t slots;
    uint32_t *tables; /* one for each thread */
} counter;

static size_t slot_of(uint64_t hash, size_t slots) {
    return st_high(hash) * (uint64_t)slots >> 32;
}

static void add_ring(const counter *c, st_path ring, uint32_t *table) {
    const st_point *points = c->s->layer->points.at + ring.first;
    int side = st_seam_runs_backward(c->s->layer, ring) ? -1 : 1;
    for (size_t i = 0; i + 1 < ring.count; i++) {
        uint64_t hash = st_segment_hash(points[i], points[i + 1]);
        uint64_t from = st_point_key(points[i]), to = st_point_key(points[i + 1]);
        table[slot_of(hash, c->slots)] += (st_low(hash) | 1) * (uint32_t)(side * ((from < to) - (from > to)));
    }
}

static bool add_features(void *context, size_t first, size_t end, unsigned worker) {
    const counter *c = context;
    const st_features *layer = c->s->layer;
    for (size_t i = first; i < end; i++) {
        const st_feature *f = &layer->features.at[i];
        for (uint32_t p = 0; st_seam_is_kept(c->s, i, ST_POLYGON) && p < f->path_count; p++)
            add_ring(c, layer->paths.at[f->first_path + p], c->tables + worker * c->slots);
    }
    return true;
}

bool st_edge_tally_make(st_edge_tally *tally, const st_seaming *s) {
    size_t points = s->layer->points.count, threads = st_pool_size();
    if (!points || points > LONGEST_MEAN_RING * s->layer->paths.count)
        return true;
    counter c = {s, ST_MIN(points, MOST_SLOTS), NULL};
    c.tables = st_array_new(threads * c.slots, sizeof *c.tables);
    tally->sums = (st_u32s){c.tables, c.slots, threads * c.slots};
    ST_TRY(c.tables && st_parallel_for(s->layer->features.count, ST_SEAM_STEP, add_features, &c));
    for (size_t thread = 1; thread < threads; thread++)
        for (size_t i = 0; i < c.slots; i++)
            c.tables[i] += c.tables[thread * c.slots + i];
    return true;
}

bool st_edge_tally_all_shared(const st_edge_tally *tally, const st_point *points, size_t count) {
    uint32_t sums = !tally->sums.count;
    for (size_t i = 0; !sums && i + 1 < count; i++)
        sums = tally->sums.at[slot_of(st_segment_hash(points[i], points[i + 1]), tally->sums.count)];
    return !sums;
}
