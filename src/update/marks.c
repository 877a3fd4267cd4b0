#include "update/marks.h"

#include "base/memo.h"
#include "base/parallel.h"
#include "base/sort.h"

enum { POINTS_A_TASK = 1 << 15 };

static inline st_mark mark_feature(const st_signer *s, uint32_t number) {
    const st_selection *selection = &s->layer->selection;
    uint32_t sums = selection->summed.count ? st_selection_sums(selection, number, s->zoom.z) : ST_NONE;
    uint64_t hash = st_hash_both(s->seed, s->identities[number]);
    if (sums != ST_NONE) /* mixed in, or two polygons over one tile could exchange their sums unnoticed */
        hash = st_hash_both(hash, st_attributes_hash(&selection->attributes, sums, &s->layer->key_zooms));
    return (st_mark){hash, .moved = s->moved[number]};
}

/* A hash of a link's direction, whether it ends its chain, and where in its own feature it is. */
static uint64_t hash_place(const st_layer *layer, uint32_t number) {
    const st_link *link = &layer->links.at[number];
    const st_chain *chain = &layer->chains.at[link->chain];
    bool is_last = number + 1 == chain->first_link + chain->link_count;
    return st_hash_both(
        link->reversed | (uint32_t)is_last << 1,
        st_pack(link->chain - layer->features.at[chain->feature].first_chain, number - chain->first_link));
}

/* Adds to an arc's mark which feature draws a link, and where in its own feature the link is. */
static void mark_link(const st_signer *s, uint32_t number, st_mark *mark) {
    const st_layer *layer = s->layer;
    const st_link *link = &layer->links.at[number];
    const st_chain *chain = &layer->chains.at[link->chain];
    uint32_t owner = st_zoom_owner(&s->zoom, layer, link->chain);
    if (owner == ST_NONE)
        return;
    const st_feature *feature = &layer->features.at[chain->feature];
    st_mark drawer = mark_feature(s, owner);
    /* Whether its face has merged, and whether it may become a stub. */
    uint32_t flags = (uint32_t)st_selected(&layer->selection.chain_zooms, link->chain, s->zoom.z) |
                     (uint32_t)(2 * (int64_t)feature->size >= st_zoom_unit_width(&s->zoom)) << 1;
    mark->hash +=
        st_hash_both(drawer.hash + flags, s->identities[chain->feature] + hash_place(layer, number));
    mark->moved |= drawer.moved | s->moved[chain->feature];
    if (feature->kind != ST_POLYGON)
        return;
    mark->fill += link->reversed ? -drawer.hash : drawer.hash;
    mark->moved_fill += link->reversed ? -drawer.moved : drawer.moved;
}

/* The order of a tile's pieces of one arc follows from where the arc starts. */
static st_mark mark_arc(const st_signer *s, const st_arc *arc) {
    st_mark mark = {.hash = st_hash_both(s->seed + (arc->flags & ST_ARC_RING),
                                         st_point_key(s->layer->points.at[st_arc_first(arc)]))};
    for (uint32_t use = 0; use < arc->use_count; use++)
        mark_link(s, s->layer->uses.at[arc->first_use + use], &mark);
    return mark;
}

typedef struct {
    const st_signer *signers;
    size_t count;
    uint64_t hash;
    bool moved;
} mark_hasher;

/* A chain, or one that it merges into: the zooms at which it draws, and what its feature shows there. */
static void hash_drawer(mark_hasher *h, uint32_t chain) {
    const st_signer *s = h->signers;
    const st_selection *selection = &s->layer->selection;
    uint32_t number = s->layer->chains.at[chain].feature;
    const st_feature *feature = &s->layer->features.at[number];
    uint8_t first_zoom = selection->chain_zooms.count ? selection->chain_zooms.at[chain] : 0;
    h->hash = st_hash_both(h->hash + st_pack(first_zoom, (uint32_t)feature->minzoom << 8 | feature->maxzoom),
                           s->identities[number]);
    h->moved |= s->moved[number];
    for (size_t i = 0; selection->summed.count && i < h->count; i++)
        h->hash = st_hash_both(h->hash, mark_feature(&h->signers[i], number).hash);
}

/* All that mark_link reads from `first_zoom` up. Units are powers of two wide, so of a feature's size only
 * the top bit counts. */
static void hash_link(mark_hasher *h, uint32_t number, unsigned first_zoom) {
    const st_layer *layer = h->signers->layer;
    const st_link *link = &layer->links.at[number];
    uint64_t size = layer->features.at[st_link_feature(layer, number)].size;
    h->hash = st_hash_both(h->hash + (uint64_t)__builtin_clzll(2 * size + 1), hash_place(layer, number));
    const st_selection *selection = &layer->selection;
    for (uint32_t drawer = link->chain; drawer != ST_NONE; drawer = selection->heirs.at[drawer]) {
        hash_drawer(h, drawer);
        if (!selection->heirs.count || st_selected(&selection->chain_zooms, drawer, first_zoom))
            break;
    }
}

static const st_run *run_holding(const st_layer *layer, size_t point) {
    size_t low = 0, high = layer->runs.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(st_run_first(&layer->runs.at[middle]) <= point ? &low : &high) = middle;
    }
    return layer->runs.at + low;
}

/* The last vertex before `point` on its arc that the zoom keeps, or else the arc's first. `run` holds
 * `point`. */
static size_t kept_before(const st_signer *s, const st_run *run, size_t point) {
    const st_layer *layer = s->layer;
    size_t start = st_arc_first(&layer->arcs.at[run->arc]);
    while (point > start) {
        run -= point == st_run_first(run);
        point = st_filter_keeps_run(s->filter, run) ? point - 1 : st_run_first(run);
        if (st_filter_keeps(s->filter, layer->tags.at[point], layer->details.at[point]))
            break;
    }
    return point;
}

/* Its vertices and their tags, and where its arcs start and end. For a piece, that includes the vertex at
 * which each zoom's first segment starts. */
static uint64_t hash_vertices(const st_signer *signers, size_t count, const st_bundle *bundle) {
    const st_layer *layer = signers->layer;
    const st_arc *arcs = layer->arcs.at + bundle->first_arc;
    const st_array_ref vertices[] = {ST_ITEMS_REF(layer->points.at + bundle->first, bundle->count),
                                     ST_ITEMS_REF(layer->tags.at + bundle->first, bundle->count),
                                     ST_ITEMS_REF(layer->details.at + bundle->first, bundle->count)};
    uint64_t hash = st_result_hash(ST_RESULT(vertices), 0);
    if (bundle->count >= arcs->count) {
        for (uint32_t i = 0; i < bundle->arc_count; i++)
            hash = st_hash_both(hash, arcs[i].count);
        return hash;
    }
    size_t start = st_arc_first(arcs);
    const st_run *run = run_holding(layer, bundle->first);
    hash = st_hash_both(
        hash + st_pack(bundle->first == start, bundle->first + bundle->count == st_arc_end(arcs)),
        st_point_key(layer->points.at[start]));
    uint32_t tag = 0;
    uint8_t detail = 0;
    for (size_t v = bundle->first; v < bundle->first + bundle->count; v++) {
        tag = ST_MAX(tag, layer->tags.at[v]);
        detail = ST_MAX(detail, layer->details.at[v]);
    }
    for (const st_signer *s = signers; s < signers + count; s++) {
        size_t before = st_filter_keeps(s->filter, tag, detail) ? kept_before(s, run, bundle->first) : start;
        hash = st_hash_both(hash + (before == start), st_point_key(layer->points.at[before]));
    }
    return hash;
}

uint64_t st_hash_bundle(const st_signer *signers, size_t count, const st_bundle *bundle, bool *moved) {
    const st_layer *layer = signers->layer;
    const st_bytes *zooms = &layer->selection.arc_zooms;
    mark_hasher h = {signers, count, hash_vertices(signers, count, bundle), false};
    for (const st_signer *s = signers; s < signers + count; s++)
        h.hash = st_hash_both(st_hash_both(h.hash, s->seed), st_pack(s->filter.tag, s->filter.detail));
    for (uint32_t number = bundle->first_arc; number < bundle->first_arc + bundle->arc_count; number++) {
        const st_arc *arc = &layer->arcs.at[number];
        uint8_t first_zoom = zooms->count ? zooms->at[number] : 0;
        const uint8_t facts[] = {arc->flags & (ST_ARC_RING | ST_ARC_NO_LINES), arc->minzoom, arc->maxzoom,
                                 first_zoom};
        uint32_t word;
        memcpy(&word, facts, sizeof word);
        h.hash = st_hash_both(h.hash, st_pack(arc->use_count, word));
        for (uint32_t use = 0; use < arc->use_count; use++)
            hash_link(&h, layer->uses.at[arc->first_use + use], first_zoom);
    }
    *moved |= h.moved;
    return h.hash;
}

/* An arc that is being signed, up to the last vertex that was kept. */
typedef struct {
    st_mark mark;
    size_t first, end; /* the vertices at which the segments to sign may end */
    size_t last_vertex;
    st_point at;
    uint64_t hash; /* of that vertex */
} walk;

/* A vertex's hash tells whether it ends its arc. */
static uint64_t hash_vertex(const walk *w, st_point at, bool is_end) {
    return st_hash_word(w->mark.hash + st_point_key(at)) + is_end;
}

/* Adds the segments that end at the run's kept vertices. Most lie well inside the same tile as the last. */
static bool sign_run(const st_signer *s, st_tile_adder *adder, const st_run *run, walk *w) {
    const st_layer *layer = s->layer;
    size_t kept[UINT8_MAX + 1], count = st_filter_run(s->filter, layer, run, kept);
    bool was_inside = st_tile_adder_holds(adder, w->at);
    size_t i = 0;
    while (i < count && kept[i] < w->first)
        i++;
    for (; i < count && kept[i] < w->end; i++) {
        st_point from = w->at, to = w->at = layer->points.at[kept[i]];
        uint64_t before = w->hash;
        w->hash = hash_vertex(w, to, kept[i] == w->last_vertex);
        uint64_t hash = (before | 1) * (w->hash >> 32 | w->hash << 32) + before;
        if (was_inside && st_tile_adder_holds(adder, to)) {
            st_add_to_latest(adder, hash, w->mark.moved);
            continue;
        }
        ST_TRY(st_add_segment(adder, from, to,
                              (st_mark){hash, w->mark.fill, w->mark.moved_fill, w->mark.moved}));
        was_inside = st_tile_adder_holds(adder, to);
    }
    return true;
}

/* `run` is the arc's first in the bundle that the zoom draws. No vertex outlasts the first of its arc. */
static walk start_walk(const st_signer *s, const st_bundle *bundle, const st_run *run) {
    const st_arc *arc = &s->layer->arcs.at[run->arc];
    size_t first = ST_MAX(bundle->first, st_run_first(run)), before = kept_before(s, run, first);
    walk w = {mark_arc(s, arc), ST_MAX(first, before + 1), bundle->first + bundle->count, st_arc_end(arc) - 1,
              .at = s->layer->points.at[before]};
    w.hash = hash_vertex(&w, w.at, before == st_arc_first(arc));
    return w;
}

bool st_sign_bundle(const st_signer *s, const st_bundle *bundle, st_tile_sums *sums) {
    st_tile_adder adder = {&s->zoom, .out = sums};
    const st_run *last = run_holding(s->layer, bundle->first + bundle->count - 1);
    uint32_t arc = ST_NONE;
    walk w = {0};
    for (const st_run *run = run_holding(s->layer, bundle->first); run <= last; run++) {
        if (!st_zoom_draws_run(&s->zoom, s->layer, s->filter, run))
            continue;
        if (run->arc != arc)
            w = start_walk(s, bundle, run);
        arc = run->arc;
        ST_TRY(sign_run(s, &adder, run, &w));
    }
    return st_tile_adder_finish(&adder);
}

static bool add_box(const st_signer *s, st_tile_adder *adder, uint32_t feature, st_box box) {
    st_mark mark = mark_feature(s, feature);
    mark.hash = st_hash_seeded(&box, sizeof box, mark.hash);
    return st_add_to_box(adder, box, mark);
}

static bool sign_points(void *context, size_t first, size_t end, void *list) {
    const st_signer *s = context;
    const st_layer *layer = s->layer;
    st_tile_adder adder = {&s->zoom, .out = list};
    for (size_t i = first; i < end; i++) {
        const st_point_feature *point = &layer->point_features.at[i];
        if (!st_selected(&layer->selection.point_zooms, i, s->zoom.z))
            continue;
        const st_feature *feature = &layer->features.at[point->feature];
        ST_TRY(!st_zoom_shows(&s->zoom, feature->minzoom, feature->maxzoom) ||
               add_box(s, &adder, point->feature, st_box_of(&point->at, 1)));
    }
    return st_tile_adder_finish(&adder);
}

static bool sign_squares(void *context, size_t first, size_t end, void *list) {
    const st_signer *s = context;
    const st_selection *selection = &s->layer->selection;
    const st_square *squares = selection->squares.at + st_selection_cutoff(selection, s->zoom.z).first_square;
    st_tile_adder adder = {&s->zoom, .out = list};
    for (size_t i = first; i < end; i++)
        ST_TRY(add_box(s, &adder, squares[i].feature, squares[i].box));
    return st_tile_adder_finish(&adder);
}

bool st_sign_boxes(const st_signer *s, st_tile_sums *sums) {
    size_t squares = st_selection_cutoff(&s->layer->selection, s->zoom.z).square_count;
    return st_parallel_collect(sums, s->layer->point_features.count, POINTS_A_TASK, sign_points, (void *)s) &&
           st_parallel_collect(sums, squares, POINTS_A_TASK, sign_squares, (void *)s);
}

typedef struct {
    const st_signer *signer;
    const st_coverage *coverage;
} face_signer;

static bool sign_faces(void *context, size_t first, size_t end, void *list) {
    const face_signer *f = context;
    const st_signer *s = f->signer;
    const st_coverage *coverage = f->coverage;
    st_tile_adder adder = {&s->zoom, .out = list};
    uint64_t filter = st_pack(s->filter.tag, s->filter.detail);
    for (size_t block = first; block < end; block++) {
        uint32_t chains[ST_BLOCK_CHAINS];
        size_t count = st_coverage_list(coverage, block, chains);
        for (const uint32_t *chain = chains; chain < chains + count; chain++) {
            uint32_t feature = s->layer->chains.at[*chain].feature;
            st_mark mark = mark_feature(s, feature);
            mark.hash = st_hash_both(mark.hash + filter, st_coverage_hash(coverage, *chain));
            ST_TRY(st_add_to_box(&adder, coverage->sums.at[*chain].box, mark));
        }
    }
    return st_tile_adder_finish(&adder);
}

bool st_sign_faces(const st_signer *s, const st_coverage *coverage, st_tile_sums *sums) {
    return st_parallel_collect(sums, coverage->chain_blocks.count, POINTS_A_TASK / ST_BLOCK_CHAINS,
                               sign_faces, &(face_signer){s, coverage});
}
