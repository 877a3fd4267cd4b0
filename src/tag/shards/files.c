#include "tag/shards/files.h"

#include "base/hash.h"

typedef enum { ARCS, VERTICES, LINEAGE } content;

static bool put(const st_bundle_set *set, size_t number, content what, st_result result) {
    return st_memo_put(set->memo, st_hash_both(set->at[number].key, what), result);
}

static bool get(st_bundle_set *set, size_t number, content what, st_result result) {
    bool found;
    ST_TRY(st_memo_peek(set->memo, st_hash_both(set->at[number].key, what), result, &found));
    if (!found)
        set->lost = number + 1;
    return found;
}

/* Makes arcs whose points started at `from` start at `to`. */
static void move_arcs(st_arc *arcs, size_t count, size_t from, size_t to) {
    for (st_arc *arc = arcs; arc < arcs + count; arc++)
        st_arc_set_first(arc, st_arc_first(arc) - from + to);
}

typedef struct {
    st_bundle_set *set;
    const st_layer *layer;
} transfer;

static bool store_arcs(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const transfer *t = context;
    const st_bundle *bundle = &t->set->at[item];
    st_shape_needs needs = {0};
    const st_array_ref arrays[] = {ST_ITEMS_REF(t->layer->arcs.at + bundle->first_arc, bundle->arc_count),
                                   ST_ITEMS_REF(t->layer->points.at + bundle->first, bundle->count),
                                   ST_VEC_REF(needs)};
    bool ok = st_list_shapes(t->layer, bundle->first_arc, bundle->arc_count, &needs) &&
              put(t->set, item, ARCS, ST_RESULT(arrays)) && st_memo_check(t->set->memo, error);
    st_vec_free(&needs);
    return ok;
}

bool st_bundles_store(st_bundle_set *set, const st_layer *layer, const st_job *job, st_error *error) {
    return st_job_each(job, set->count, store_arcs, &(transfer){set, layer}, error);
}

bool st_bundle_load_arcs(st_bundle_set *set, size_t number, st_layer *part, st_shape_needs *needs) {
    const st_array_ref arrays[] = {ST_VEC_REF(part->arcs), ST_VEC_REF(part->points), ST_VEC_REF(*needs)};
    ST_TRY(get(set, number, ARCS, ST_RESULT(arrays)));
    move_arcs(part->arcs.at, part->arcs.count, set->at[number].first, 0);
    return true;
}

/* A bundle's `count` vertices, from a layer's point `first` on. */
#define VERTICES_OF(layer, first, count)                                                                     \
    {                                                                                                        \
        ST_ITEMS_REF((layer)->points.at + (first), count), ST_ITEMS_REF((layer)->tags.at + (first), count),  \
            ST_ITEMS_REF((layer)->details.at + (first), count)                                               \
    }

bool st_bundle_store_ranks(st_bundle_set *set, size_t number, const st_layer *part,
                           const st_lineage *lineage) {
    size_t count = part->points.count;
    st_far_vertices far = {0};
    const st_array_ref vertices[] = VERTICES_OF(part, 0, count);
    const st_array_ref parents[] = {ST_ITEMS_REF(part->arcs.at, part->arcs.count),
                                    ST_ITEMS_REF(lineage->near, count), ST_VEC_REF(far)};
    bool ok = st_lineage_list_far(lineage, 0, count, &far) &&
              put(set, number, VERTICES, ST_RESULT(vertices)) &&
              put(set, number, LINEAGE, ST_RESULT(parents));
    st_vec_free(&far);
    return ok;
}

static bool get_vertices(st_bundle_set *set, size_t number, const st_layer *layer, size_t first) {
    const st_array_ref vertices[] = VERTICES_OF(layer, first, set->at[number].count);
    return get(set, number, VERTICES, ST_RESULT(vertices));
}

static bool resize_vertices(st_layer *layer, size_t count) {
    return st_vec_resize(&layer->points, count) && st_vec_resize(&layer->tags, count) &&
           st_vec_resize(&layer->details, count);
}

bool st_ranked_part_add(st_ranked_part *part, st_bundle_set *set, size_t number) {
    const st_bundle *bundle = &set->at[number];
    st_layer *layer = &part->layer;
    size_t first = layer->points.count, first_arc = layer->arcs.count;
    ST_TRY(resize_vertices(layer, first + bundle->count) &&
           st_vec_resize(&part->near, first + bundle->count) &&
           st_vec_resize(&layer->arcs, first_arc + bundle->arc_count));
    st_far_vertices far = {0};
    const st_array_ref parents[] = {ST_ITEMS_REF(layer->arcs.at + first_arc, bundle->arc_count),
                                    ST_ITEMS_REF(part->near.at + first, bundle->count), ST_VEC_REF(far)};
    bool ok = get_vertices(set, number, layer, first) && get(set, number, LINEAGE, ST_RESULT(parents));
    if (ok)
        move_arcs(layer->arcs.at + first_arc, bundle->arc_count, 0, first);
    for (size_t i = 0; ok && i < far.count; i++)
        ok = st_vec_push(&part->far, (st_far_vertex){first + far.at[i].vertex, far.at[i].back, far.at[i].on});
    st_vec_free(&far);
    return ok;
}

void st_ranked_part_free(st_ranked_part *part) {
    st_layer_free(&part->layer);
    st_vec_free(&part->near);
    st_vec_free(&part->far);
}

static bool load_vertices(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    const transfer *t = context;
    return get_vertices(t->set, item, t->layer, t->set->at[item].first);
}

bool st_bundles_load(st_bundle_set *set, st_layer *layer, const st_job *job, st_error *error) {
    return resize_vertices(layer, layer->arcs.count ? st_arc_end(&st_vec_last(&layer->arcs)) : 0) &&
           st_job_each(job, set->count, load_vertices, &(transfer){set, layer}, error);
}
