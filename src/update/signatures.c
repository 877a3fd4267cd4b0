/* Each hash covers all that the cutter reads for its segment, point or square. Whoever makes a tile depend on
 * something more must add that here. */
#include "update/signatures.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "update/identities.h"
#include "update/sums.h"

enum { RUNS_A_TASK = 1 << 11, POINTS_A_TASK = 1 << 15 };

/* One layer at one zoom. */
typedef struct {
    const st_layer *layer;
    const uint64_t *identities;
    const uint8_t *moved;
    st_zoom zoom;
    st_filter filter;
    uint64_t seed;
} signer;

static st_mark mark_feature(const signer *s, uint32_t number) {
    const st_selection *selection = &s->layer->selection;
    uint32_t sums = st_selection_sums(selection, number, s->zoom.z);
    uint64_t hash = st_hash_both(s->seed, s->identities[number]);
    hash += sums == ST_NONE ? 0 : st_hash_attributes(s->layer, &selection->attributes, sums);
    return (st_mark){hash, .moved = s->moved[number]};
}

/* Adds to an arc's mark which feature draws a link, and where in its own feature the link is. */
static void mark_link(const signer *s, uint32_t number, st_mark *mark) {
    const st_layer *layer = s->layer;
    const st_link *link = &layer->links.at[number];
    const st_chain *chain = &layer->chains.at[link->chain];
    uint32_t owner = st_zoom_owner(&s->zoom, layer, link->chain);
    if (owner == ST_NONE)
        return;
    const st_feature *feature = &layer->features.at[chain->feature];
    st_mark drawer = mark_feature(s, owner);
    /* Its direction; whether it ends its chain; whether its face has merged; whether it may become a stub. */
    uint32_t flags = link->reversed | (uint32_t)(number + 1 == chain->first_link + chain->link_count) << 1 |
                     (uint32_t)st_selected(&layer->selection.chain_zooms, link->chain, s->zoom.z) << 2 |
                     (uint32_t)(2 * (int64_t)feature->size >= st_zoom_unit_width(&s->zoom)) << 3;
    uint64_t place = st_pack(link->chain - feature->first_chain, number - chain->first_link);
    mark->hash += st_hash_both(st_hash_both(drawer.hash + flags, s->identities[chain->feature]), place);
    mark->moved |= drawer.moved | s->moved[chain->feature];
    if (feature->kind != ST_POLYGON)
        return;
    mark->fill += link->reversed ? -drawer.hash : drawer.hash;
    mark->moved_fill += link->reversed ? -drawer.moved : drawer.moved;
}

/* The order of a tile's pieces of one arc follows from where the arc starts. */
static st_mark mark_arc(const signer *s, const st_arc *arc) {
    st_mark mark = {.hash = st_hash_both(s->seed + (arc->flags & ST_ARC_RING),
                                         st_point_key(s->layer->points.at[arc->first]))};
    for (uint32_t use = 0; use < arc->use_count; use++)
        mark_link(s, s->layer->uses.at[arc->first_use + use], &mark);
    return mark;
}

/* Adds the kept segments that start in a run. The last ends at the first kept vertex of a later run. */
static bool sign_run(const signer *s, st_tile_adder *adder, const st_run *run, st_mark arc_mark) {
    const st_layer *layer = s->layer;
    const st_arc *arc = &layer->arcs.at[run->arc];
    uint32_t kept[UINT8_MAX + 1], count = 0;
    for (uint32_t v = run->first; v < run->first + run->count; v++) {
        kept[count] = v;
        count += st_filter_keeps(s->filter, layer->tags.at[v], layer->details.at[v]);
    }
    const st_run *next = st_filter_next_run(s->filter, layer, run);
    for (uint32_t v = next ? next->first : 0, own = count;
         next && count == own && v < next->first + next->count; v++) {
        kept[count] = v;
        count += st_filter_keeps(s->filter, layer->tags.at[v], layer->details.at[v]);
    }
    for (uint32_t i = 1; i < count; i++) {
        st_point a = layer->points.at[kept[i - 1]], b = layer->points.at[kept[i]];
        uint64_t ends = (kept[i - 1] == arc->first) + 2U * (kept[i] == arc->first + arc->count - 1);
        st_mark mark = arc_mark;
        mark.hash = st_hash_both(st_hash_word(mark.hash + st_point_key(a)) + ends, st_point_key(b));
        ST_TRY(st_add_segment(adder, a, b, mark));
    }
    return true;
}

static bool sign_runs(void *context, size_t first, size_t end, void *list) {
    const signer *s = context;
    const st_layer *layer = s->layer;
    st_tile_adder adder = {&s->zoom, .out = list};
    uint32_t arc = ST_NONE;
    st_mark mark = {0};
    for (const st_run *run = layer->runs.at + first; run < layer->runs.at + end; run++) {
        if (!st_filter_keeps_run(s->filter, run) || !st_zoom_needs_arc(&s->zoom, layer, run->arc))
            continue;
        if (run->arc != arc)
            mark = mark_arc(s, &layer->arcs.at[arc = run->arc]);
        ST_TRY(sign_run(s, &adder, run, mark));
    }
    return st_tile_adder_finish(&adder);
}

static bool add_box(const signer *s, st_tile_adder *adder, uint32_t feature, st_box box) {
    st_mark mark = mark_feature(s, feature);
    mark.hash = XXH3_64bits_withSeed(&box, sizeof box, mark.hash);
    return st_add_to_box(adder, box, mark);
}

static bool sign_points(void *context, size_t first, size_t end, void *list) {
    const signer *s = context;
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
    const signer *s = context;
    const st_selection *selection = &s->layer->selection;
    const st_square *squares = selection->squares.at + st_selection_cutoff(selection, s->zoom.z).first_square;
    st_tile_adder adder = {&s->zoom, .out = list};
    for (size_t i = first; i < end; i++)
        ST_TRY(add_box(s, &adder, squares[i].feature, squares[i].box));
    return st_tile_adder_finish(&adder);
}

typedef struct {
    const st_signing *signing;
    const st_signed_tiles *before;
    st_signed_tiles *now;
    st_u64s identities; /* in the order of the features, like `moved` */
    uint8_t *moved;
    st_tile_ranges stale[ST_MAX_ZOOM + 1];
} comparison;

static bool sum_zoom(const comparison *c, unsigned z, st_tile_sums *sums) {
    const st_tiling *tiling = c->signing->tiling;
    st_zoom zoom = st_zoom_at(tiling, z);
    size_t first = 0;
    for (size_t i = 0; i < c->signing->layer_count; first += c->signing->layers[i++].features.count) {
        const st_layer *layer = &c->signing->layers[i];
        st_cutoff cutoff = st_selection_cutoff(&layer->selection, z);
        const uint64_t facts[] = {c->signing->seed,
                                  zoom.is_maximum,
                                  (uint64_t)zoom.extent,
                                  (uint64_t)zoom.buffer,
                                  tiling->max_bytes,
                                  tiling->max_features,
                                  i,
                                  layer->group,
                                  cutoff.coarseness};
        signer s = {layer, c->identities.at + first,     c->moved + first,
                    zoom,  st_zoom_filter(&zoom, layer), st_hash_bytes(facts, sizeof facts)};
        ST_TRY(!st_zoom_shows(&zoom, layer->minzoom, layer->maxzoom) ||
               (st_parallel_collect(sums, layer->runs.count, RUNS_A_TASK, sign_runs, &s) &&
                st_parallel_collect(sums, layer->point_features.count, POINTS_A_TASK, sign_points, &s) &&
                st_parallel_collect(sums, cutoff.square_count, POINTS_A_TASK, sign_squares, &s)));
    }
    return st_combine_sums(sums);
}

/* The deepest zoom comes first, as it takes longest. */
static bool compare_zoom(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    comparison *c = context;
    unsigned z = ST_MAX_ZOOM - (unsigned)item;
    st_tile_sums sums = {0};
    bool ok = (z < c->signing->tiling->minzoom || z > c->signing->tiling->maxzoom || sum_zoom(c, z, &sums)) &&
              st_compare_sums(z, &c->before->zooms[z], &sums, &c->stale[z]) &&
              st_vec_resize(&c->now->zooms[z], sums.count);
    for (size_t i = 0; ok && i < sums.count; i++)
        c->now->zooms[z].at[i] = sums.at[i].signature;
    st_vec_free(&sums);
    return ok;
}

/* Lists the identities of all layers in the order of drawing, and finds those that have moved in it. */
static bool find_moved(const comparison *c) {
    const st_signing *signing = c->signing;
    st_pairs order = {0};
    bool ok = true;
    for (uint32_t i = 0; ok && i < signing->layer_count; i++)
        for (size_t k = 0; ok && k < signing->layers[i].features.count; k++)
            ok =
                st_vec_push(&order, (st_pair){st_pack(i, st_feature_place(signing->layers[i].features.at, k)),
                                              order.count});
    uint8_t *moved = st_array_new(order.count, 1);
    ok = ok && moved && st_sort(&order, NULL) && st_vec_resize(&c->now->identities, order.count);
    for (size_t i = 0; ok && i < order.count; i++)
        c->now->identities.at[i] = c->identities.at[order.at[i].value];
    ok = ok && st_find_moved(&c->before->identities, &c->now->identities, moved);
    for (size_t i = 0; ok && i < order.count; i++)
        if (moved[i])
            c->moved[order.at[i].value] = true;
    st_vec_free(&order);
    st_array_free(moved);
    return ok;
}

bool st_sign_tiles(const st_signing *signing, const st_signed_tiles *before, st_signed_tiles *now,
                   st_tile_ranges *stale, const st_job *job, st_error *error) {
    comparison c = {signing, before, .now = now};
    bool ok = true;
    for (size_t i = 0; ok && i < signing->layer_count; i++)
        ok = st_identify_features(&signing->layers[i], &c.identities);
    c.moved = st_array_new(c.identities.count, 1);
    ok = ok && c.moved && find_moved(&c) && st_job_each(job, ST_MAX_ZOOM + 1, compare_zoom, &c, error);
    st_vec_free(&c.identities);
    for (size_t z = 0; z <= ST_MAX_ZOOM; z++) {
        ok = ok && st_vec_append(stale, c.stale[z].at, c.stale[z].count);
        st_vec_free(&c.stale[z]);
    }
    st_array_free(c.moved);
    return ok;
}

void st_signed_tiles_free(st_signed_tiles *tiles) {
    for (size_t z = 0; z <= ST_MAX_ZOOM; z++)
        st_vec_free(&tiles->zooms[z]);
    st_vec_free(&tiles->identities);
}
