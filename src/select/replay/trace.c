/* Loads the last build's trace, finds its faces and blocks in this one, and stores the new trace. */
#include "base/parallel.h"
#include "base/tables/align.h"
#include "select/costs.h"
#include "select/likeness.h"
#include "select/polygons/faces.h"
#include "select/replay/replay.h"

enum { ARRAYS = 11, FACES_A_TASK = 1 << 13, BLOCKS_A_TASK = 16 };

typedef struct {
    st_array_ref at[ARRAYS];
} trace_arrays;

static trace_arrays arrays_of(st_trace *t) {
    return (trace_arrays){
        {ST_VEC_REF(t->faces), ST_VEC_REF(t->blocks[ST_ARC_BLOCKS]), ST_VEC_REF(t->blocks[ST_FACE_BLOCKS]),
         ST_VEC_REF(t->dropped), ST_VEC_REF(t->rounds), ST_VEC_REF(t->turns), ST_VEC_REF(t->arc_ends),
         ST_VEC_REF(t->arc_passes), ST_VEC_REF(t->passes), ST_VEC_REF(t->estimates), ST_VEC_REF(t->loads)}};
}

/* A trace itself tells what it was made from, so it is filed under its layer's name. */
static uint64_t key_of(const st_layer *layer) {
    return st_hash_seeded(layer->name, strlen(layer->name), st_hash_bytes("trace", strlen("trace")));
}

typedef struct {
    const st_thinning *thinning;
    const st_coverage *coverage;
    const uint64_t *identities;
} hasher;

/* All that merging and estimates read of a face, its neighbours aside. */
static bool hash_faces(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const hasher *h = context;
    const st_thinning *t = h->thinning;
    for (size_t number = first; number < end; number++) {
        const st_face *face = &t->faces.at[number];
        uint32_t feature = t->layer->chains.at[face->shell].feature;
        st_cost cost = t->costs.at[face->set];
        uint64_t hash = st_hash_both(h->identities[feature], t->classes.at[face->set]);
        hash = st_hash_both(hash + st_tag_from_area(cost.share),
                            st_pack(st_tag_from_area(cost.most), st_tag_from_area(cost.likely)));
        for (uint32_t chain = face->shell; st_is_of_face(t, chain, (uint32_t)number); chain++)
            hash = st_hash_both(hash, h->coverage->own.at[chain].hash);
        t->replay->now.faces.at[number] = hash;
    }
    return true;
}

/* An arc is known by its first edge. Its faces cover the rest. */
static bool hash_arc_blocks(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_thinning *t = context;
    const uint32_t *ends = t->block_ends[ST_ARC_BLOCKS].at;
    for (size_t block = first; block < end; block++) {
        uint64_t hash = 0;
        for (uint32_t arc = block ? ends[block - 1] : 0; arc < ends[block]; arc++) {
            const st_point *edge = t->layer->points.at + st_arc_first(&t->layer->arcs.at[arc]);
            hash +=
                st_hash_both(st_hash_both(st_point_key(edge[0]), ends[block] - arc), st_point_key(edge[1]));
        }
        t->replay->now.blocks[ST_ARC_BLOCKS].at[block] = hash;
    }
    return true;
}

static bool hash_layer(st_thinning *t, hasher h) {
    st_trace *now = &t->replay->now;
    const st_u32s *arcs = &t->block_ends[ST_ARC_BLOCKS], *faces = &t->block_ends[ST_FACE_BLOCKS];
    ST_TRY(st_vec_resize(&now->faces, t->faces.count) &&
           st_vec_resize(&now->blocks[ST_ARC_BLOCKS], arcs->count) &&
           st_parallel_for(t->faces.count, FACES_A_TASK, hash_faces, &h) &&
           st_parallel_for(arcs->count, BLOCKS_A_TASK, hash_arc_blocks, t));
    ST_TRY(st_vec_append(&now->arc_ends, arcs->at, arcs->count) &&
           st_vec_filled(&now->arc_passes, t->layer->arcs.count, 0));
    for (uint32_t i = 0, first = 0; i < faces->count; first = faces->at[i++])
        ST_TRY(st_vec_push(
            &now->blocks[ST_FACE_BLOCKS],
            st_hash_bytes(now->faces.at + first, (faces->at[i] - first) * sizeof *now->faces.at)));
    for (uint32_t key = 0; key < t->ranges.count; key++) {
        st_slice name = st_dictionary_get(&t->layer->attributes.keys, key);
        t->replay->history += st_hash_seeded(name.at, name.size, st_tag_from_area(t->ranges.at[key]));
    }
    return true;
}

static bool ends_rise(const st_pairs *list, size_t most) {
    for (size_t i = 0; i < list->count; i++)
        ST_TRY(list->at[i].value <= most && (!i || list->at[i - 1].value <= list->at[i].value));
    return true;
}

/* Ties are broken by the faces' numbers, so one that has moved among the others counts as changed. So does
 * one that left without an heir, since the trace does not tell when it did. */
static bool match_faces(st_thinning *t, st_u32s *places) {
    st_replay *r = t->replay;
    ST_TRY(st_align(&r->before.faces, &r->now.faces, places) &&
           st_vec_filled(&r->successors, r->before.faces.count, 0xff) &&
           (r->arc_levels = st_array_new(t->layer->arcs.count, 1)) &&
           st_vec_filled(&r->levels, t->faces.count, ST_FAR) &&
           st_vec_resize(&r->next_members, t->faces.count));
    size_t found = 0;
    for (uint32_t face = 0; face < t->faces.count; face++) {
        r->next_members.at[face] = face;
        if (places->at[face] < ST_MOVED) {
            r->successors.at[places->at[face]] = face;
            found++;
        }
    }
    r->is_on = 4 * found > 3 * t->faces.count;
    for (size_t kind = 0; kind < ST_BLOCK_KINDS; kind++)
        ST_TRY(st_align(&r->before.blocks[kind], &r->now.blocks[kind], &r->block_places[kind]));
    for (uint32_t face = 0; r->is_on && face < t->faces.count; face++)
        ST_TRY(places->at[face] < ST_MOVED || st_replay_raise(t, face, ST_CHANGED));
    for (size_t i = 0; r->is_on && i < r->before.dropped.count; i++)
        if (r->before.dropped.at[i] < r->successors.count)
            ST_TRY(st_replay_raise(t, r->successors.at[r->before.dropped.at[i]], ST_CHANGED));
    return true;
}

/* If keys have zooms, the weight of a face's attributes differs by zoom, which its hash does not cover. */
bool st_replay_load(st_thinning *t, const st_reuse *reuse, size_t layer, st_replay **replay) {
    if (!st_reused_coverage(reuse, layer) || t->layer->key_zooms.count)
        return true;
    st_replay *r = *replay = calloc(1, sizeof *r);
    ST_TRY(r);
    r->reuse = reuse;
    trace_arrays arrays = arrays_of(&r->before);
    bool found;
    ST_TRY(st_find_classes(t) && st_weigh_attributes(t, ST_MAX_ZOOM) &&
           st_memo_get(reuse->memo, key_of(t->layer), ST_RESULT(arrays.at), &found));
    if (!found || !ends_rise(&r->before.rounds, r->before.turns.count) ||
        !ends_rise(&r->before.estimates, r->before.loads.count))
        r->before.faces.count = r->before.turns.count = r->before.loads.count = 0;
    return st_vec_reserve(&r->now.turns, r->before.turns.count * 9 / 8) &&
           st_vec_reserve(&r->now.loads, r->before.loads.count * 9 / 8);
}

bool st_replay_start(st_thinning *t, size_t layer) {
    if (!t->replay)
        return true;
    const st_reuse *reuse = t->replay->reuse;
    st_u32s places = {0};
    bool ok = hash_layer(t, (hasher){t, &reuse->coverages[layer],
                                     reuse->identities + reuse->first_features[layer]}) &&
              (!t->replay->before.faces.count || match_faces(t, &places));
    st_vec_free(&places);
    return ok;
}

bool st_replay_finish(const st_thinning *t) {
    if (!t->replay)
        return true;
    trace_arrays arrays = arrays_of(&t->replay->now);
    return st_memo_put(t->replay->reuse->memo, key_of(t->layer), ST_RESULT(arrays.at));
}

static void free_trace(st_trace *trace) {
    trace_arrays arrays = arrays_of(trace);
    for (size_t i = 0; i < ARRAYS; i++)
        st_array_free(st_array_items(arrays.at[i]));
}

void st_replay_free(st_replay *r) {
    if (!r)
        return;
    free_trace(&r->before);
    free_trace(&r->now);
    st_vec_free(&r->successors);
    for (size_t kind = 0; kind < ST_BLOCK_KINDS; kind++)
        st_vec_free(&r->block_places[kind]);
    st_vec_free(&r->levels);
    st_array_free(r->arc_levels);
    st_vec_free(&r->next_members);
    free(r);
}
