#include "select/state.h"

#include "base/parallel.h"
#include "select/polygons/faces.h"
#include "select/replay/replay.h"

static bool add_pool(st_thinning *t, const st_feature *feature) {
    uint8_t minzoom = ST_MIN(feature->minzoom, ST_MAX_ZOOM), maxzoom = ST_MIN(feature->maxzoom, ST_MAX_ZOOM);
    uint16_t *number = &t->pool_numbers[feature->kind - ST_POINT][minzoom][maxzoom];
    if (*number)
        return true;
    *number = (uint16_t)(t->pools.count + 1);
    return st_vec_push(
        &t->pools, (st_thinning_pool){
                       .kind = feature->kind, .minzoom = feature->minzoom, .maxzoom = maxzoom, .share = 1});
}

/* In an order that does not depend on which feature came first. */
static bool make_pools(st_thinning *t) {
    const st_layer *layer = t->layer;
    ST_TRY(st_vec_reserve(&t->pools, 1)); /* even none need an address, to loop over */
    for (size_t i = 0; i < layer->features.count; i++)
        ST_TRY(add_pool(t, &layer->features.at[i]));
    ST_VEC(st_thinning_pool) sorted = {0};
    ST_TRY(st_vec_reserve(&sorted, t->pools.count));
    for (size_t kind = 0; kind < 3; kind++) {
        for (size_t zooms = 0; zooms < (ST_MAX_ZOOM + 1) * (ST_MAX_ZOOM + 1); zooms++) {
            uint16_t *number = &t->pool_numbers[kind][zooms / (ST_MAX_ZOOM + 1)][zooms % (ST_MAX_ZOOM + 1)];
            if (!*number)
                continue;
            assert(sorted.at && t->pools.at);
            sorted.at[sorted.count++] = t->pools.at[*number - 1];
            *number = (uint16_t)sorted.count;
        }
    }
    st_vec_copy(t->pools.at, 0, sorted.at, sorted.count, sizeof *sorted.at);
    st_vec_free(&sorted);
    return true;
}

static bool list_arcs(st_thinning *t) {
    const st_layer *layer = t->layer;
    ST_TRY(st_vec_resize(&t->arcs, layer->arcs.count) &&
           st_vec_resize(&t->first_runs, layer->arcs.count + 1));
    for (uint32_t i = 0; i < layer->arcs.count; i++)
        t->arcs.at[i] = (st_live_arc){i, UINT32_MAX, .users = 1, .sides = {ST_NONE, ST_NONE}};
    for (uint32_t i = (uint32_t)layer->runs.count; i--;)
        t->first_runs.at[layer->runs.at[i].arc] = i;
    t->arcs_stale = layer->chains.count && (t->tiling->max_bytes || t->tiling->max_features);
    st_vec_last(&t->first_runs) = (uint32_t)layer->runs.count;
    return true;
}

/* Only the limits and the user ever thin points and lines, so without either they are not listed. */
static bool list_points_and_lines(st_thinning *t) {
    const st_layer *layer = t->layer;
    if (!t->tiling->max_bytes && !t->tiling->max_features && t->steering->drop_rate <= 1 &&
        t->steering->cluster_distance <= 0)
        return true;
    for (uint32_t i = 0; i < layer->point_features.count; i++) {
        const st_point_feature *point = &layer->point_features.at[i];
        const st_feature *feature = &layer->features.at[point->feature];
        ST_TRY(st_vec_push(&t->pools.at[st_pool_number(t, feature)].points,
                           (st_live_point){.at = point->at, .number = i, .set = feature->attributes}));
    }
    for (uint32_t chain = 0; chain < layer->chains.count; chain++) {
        const st_feature *feature = st_chain_feature(layer, chain);
        st_thinning_pool *pool = &t->pools.at[st_pool_number(t, feature)];
        if (feature->kind == ST_LINE) {
            ST_TRY(st_vec_push(&pool->lines, chain));
            pool->mean_size += (feature->size - pool->mean_size) / (double)pool->lines.count;
        }
    }
    return true;
}

bool st_thinning_start(st_thinning *t) {
    st_layer *layer = t->layer;
    ST_TRY(st_vec_filled(&layer->selection.cutoffs, ST_MAX_ZOOM + 1, 0));
    ST_TRY(make_pools(t) && list_arcs(t) && list_points_and_lines(t) && st_find_faces(t) &&
           st_divide_into_blocks(t));
    return !st_thinning_keeps_sums(t) || (st_vec_filled(&t->point_heirs, layer->point_features.count, 0xff) &&
                                          st_vec_filled(&t->speck_heirs, t->faces.count, 0xff));
}

bool st_drop_point(st_thinning *t, uint32_t point) {
    st_bytes *zooms = &t->layer->selection.point_zooms;
    ST_TRY(zooms->count || st_vec_filled(zooms, t->layer->point_features.count, 0));
    zooms->at[point] = (uint8_t)(t->zoom.z + 1);
    t->drawn_stale = true;
    return true;
}

bool st_drop_chain(st_thinning *t, uint32_t chain, uint32_t heir) {
    st_selection *selection = &t->layer->selection;
    size_t count = t->layer->chains.count;
    ST_TRY(selection->chain_zooms.count || st_vec_filled(&selection->chain_zooms, count, 0));
    ST_TRY(heir == ST_NONE || selection->heirs.count || st_vec_filled(&selection->heirs, count, 0xff));
    assert(!selection->chain_zooms.at[chain] && (heir == ST_NONE || !selection->chain_zooms.at[heir]));
    selection->chain_zooms.at[chain] = (uint8_t)(t->zoom.z + 1);
    if (heir != ST_NONE)
        selection->heirs.at[chain] = heir;
    t->arcs_stale = t->drawn_stale = true;
    return true;
}

static st_live_arc sum_up_line(const st_thinning *t, uint32_t number, uint32_t link) {
    const st_layer *layer = t->layer;
    const st_chain *chain = &layer->chains.at[layer->links.at[link].chain];
    const st_feature *feature = &layer->features.at[chain->feature];
    return (st_live_arc){number,
                         feature->size,
                         st_pool_number(t, feature) & 0x3fff,
                         .is_line = true,
                         .opens_line = link == chain->first_link,
                         .users = 1,
                         .feature = chain->feature,
                         .set = feature->attributes};
}

/* Sums up the arc's users, of which it has none if it is not needed. */
static st_live_arc sum_up_arc(const st_thinning *t, uint32_t number) {
    const st_layer *layer = t->layer;
    const st_arc *arc = &layer->arcs.at[number];
    st_live_arc live = {number, .sides = {ST_NONE, ST_NONE}};
    uint32_t first = ST_NONE;
    bool needed = false;
    int winding = 0;
    for (uint32_t use = 0; use < arc->use_count; use++) {
        const st_link *link = &layer->links.at[layer->uses.at[arc->first_use + use]];
        uint32_t face = t->chain_faces.count ? t->chain_faces.at[link->chain] : ST_NONE;
        face = face == ST_NONE ? face : st_last_heir(t->faces.at, face);
        if (!st_selected(&layer->selection.chain_zooms,
                         face == ST_NONE ? link->chain : t->faces.at[face].shell, t->zoom.z))
            continue;
        if (face == ST_NONE && arc->use_count == 1)
            return sum_up_line(t, number, layer->uses.at[arc->first_use]);
        uint32_t pool = face == ST_NONE ? 0 : st_face_pool(t, face);
        if (face == ST_NONE || (live.users && pool != live.pool) || live.users == UINT16_MAX)
            return (st_live_arc){number, UINT32_MAX, .users = 1, .sides = {ST_NONE, ST_NONE}};
        live.widest = ST_MAX(live.widest, st_box_span(t->faces.at[face].box));
        live.pool = pool & 0x3fff;
        live.users++;
        live.sides[link->reversed] = face;
        needed |= first != ST_NONE && first != face;
        first = first == ST_NONE ? face : first;
        winding += link->reversed ? -1 : 1;
    }
    if (live.users > 2 || abs(winding) > 1)
        live.sides[0] = live.sides[1] = ST_NONE;
    live.users = needed || winding ? live.users : 0;
    return live;
}

/* The same from the faces that were on its sides, which is much quicker. */
static void sum_up_sides(const st_thinning *t, st_live_arc *live) {
    uint32_t widest = 0, sides[] = {ST_NONE, ST_NONE};
    for (size_t side = 0; side < 2; side++) {
        if (live->sides[side] == ST_NONE)
            continue;
        uint32_t face = st_last_heir(t->faces.at, live->sides[side]);
        if (st_face_is_drawn(t, face)) {
            sides[side] = face;
            widest = ST_MAX(widest, st_box_span(t->faces.at[face].box));
        }
        live->sides[side] = sides[side];
    }
    live->widest = widest;
    live->users = sides[0] == sides[1] ? 0 : sides[0] == ST_NONE || sides[1] == ST_NONE ? 1 : 2;
}

void st_sum_up_arcs(st_thinning *t, size_t first, size_t end) {
    enum { AHEAD = 16 };
    for (size_t i = first; i < end; i++) {
        st_live_arc *live = &t->arcs.at[i];
        const st_live_arc *later = &t->arcs.at[ST_MIN(i + AHEAD, end - 1)];
        for (size_t side = 0; st_live_arc_has_sides(later) && side < 2; side++)
            __builtin_prefetch(&t->faces.at[ST_MIN(later->sides[side], t->faces.count - 1)]);
        if (st_live_arc_has_sides(live)) {
            sum_up_sides(t, live);
            continue;
        }
        /* Other threads may be searching the arcs by their numbers, so those are not written. */
        st_live_arc sum = sum_up_arc(t, live->number);
        size_t start = offsetof(st_live_arc, widest);
        memcpy((char *)live + start, (char *)&sum + start, sizeof sum - start);
    }
}

static bool sum_up_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    st_sum_up_arcs(context, first, end);
    return true;
}

static bool drop_arc(st_thinning *t, uint32_t arc, uint8_t pass) {
    st_bytes *zooms = &t->layer->selection.arc_zooms;
    ST_TRY(zooms->count || st_vec_filled(zooms, t->layer->arcs.count, 0));
    zooms->at[arc] = (uint8_t)(t->zoom.z + 1);
    if (t->replay)
        t->replay->now.arc_passes.at[arc] = pass;
    return true;
}

/* The arcs are sorted out without a branch, which the processor would often guess wrong. */
bool st_drop_needless_arcs(st_thinning *t) {
    enum { STEP = 1 << 13, BATCH = 256 };
    if (!t->arcs_stale)
        return true;
    bool done = false;
    uint8_t pass = 0;
    ST_TRY(!t->replay || (st_replay_sum_up_arcs(t, &done) && st_replay_add_pass(t->replay, &pass)));
    ST_TRY(done || st_parallel_for(t->arcs.count, STEP, sum_up_arcs, t));
    size_t kept = 0;
    for (size_t first = 0; first < t->arcs.count; first += BATCH) {
        uint32_t needless[BATCH];
        size_t count = 0;
        for (size_t i = first; i < ST_MIN(first + BATCH, t->arcs.count); i++) {
            st_live_arc live = t->arcs.at[i];
            t->arcs.at[kept] = live;
            needless[count] = live.number;
            kept += live.users > 0;
            count += !live.users;
        }
        for (size_t i = 0; i < count; i++)
            ST_TRY(drop_arc(t, needless[i], pass));
    }
    t->arcs.count = kept;
    t->arcs_stale = false;
    return true;
}

void st_thinning_free(st_thinning *t) {
    for (st_thinning_pool *pool = t->pools.at; pool && pool < t->pools.at + t->pools.count; pool++) {
        st_vec_free(&pool->points);
        st_vec_free(&pool->faces);
        st_vec_free(&pool->specks);
        st_vec_free(&pool->borders);
        st_vec_free(&pool->shared_borders);
        st_dictionary_free(&pool->ledger.accounts);
        st_vec_free(&pool->ledger.debts);
        st_vec_free(&pool->lines);
        st_vec_free(&pool->strokes);
        st_vec_free(&pool->vertices);
        st_vec_free(&pool->line_starts);
    }
    st_vec_free(&t->pools);
    st_vec_free(&t->faces);
    st_vec_free(&t->islands);
    st_vec_free(&t->chain_faces);
    st_vec_free(&t->arcs);
    st_vec_free(&t->first_runs);
    st_replay_free(t->replay);
    for (size_t kind = 0; kind < ST_BLOCK_KINDS; kind++)
        st_vec_free(&t->block_ends[kind]);
    st_vec_free(&t->costs);
    st_vec_free(&t->value_uses);
    st_vec_free(&t->priorities);
    st_vec_free(&t->classes);
    st_vec_free(&t->measures);
    st_vec_free(&t->ranges);
    st_array_free(t->choices);
    st_array_free(t->active);
    st_vec_free(&t->point_heirs);
    st_vec_free(&t->speck_heirs);
    st_vec_free(&t->point_counts);
}
