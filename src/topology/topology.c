#include "topology/topology.h"

#include "base/parallel.h"
#include "base/sort.h"
#include "topology/arcs.h"

enum { STEP = 1024, POINTS_A_TASK = 1 << 13 };

typedef struct {
    st_features *features;
    st_layer *layer;
    st_u64s before;             /* st_pack(chains, point features) before each range of features */
    st_box *boxes;              /* of those ranges */
    _Atomic size_t point_count; /* of all point features, which `before` may be too narrow for */
    st_u32s chains;             /* their paths */
    st_u32s owners;             /* for each point feature, by its order: its feature */
    st_pairs point_order;       /* key = x, value = st_pack(order, y) */
} lister;

static uint64_t measure_features(void *context, size_t first, size_t end) {
    lister *l = context;
    st_box all = ST_BOX_EMPTY;
    size_t chains = 0, points = 0;
    for (st_feature *feature = l->features->features.at + first; feature < l->features->features.at + end;
         feature++) {
        st_box box = ST_BOX_EMPTY;
        for (uint32_t k = 0; k < feature->path_count; k++) {
            st_path path = l->features->paths.at[feature->first_path + k];
            box = st_box_union(box, st_box_of(l->features->points.at + path.first, path.count));
            chains += feature->kind != ST_POINT;
            points += feature->kind == ST_POINT ? path.count : 0;
        }
        if (!(feature->flags & ST_FEATURE_LABEL))
            feature->size = feature->path_count ? st_box_span(box) : 0;
        all = st_box_union(all, box);
    }
    l->boxes[first / STEP] = all;
    l->point_count += points;
    return st_pack((uint32_t)chains, (uint32_t)points);
}

/* From here on a feature's paths are its chains. */
static bool list_parts(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const lister *l = context;
    uint32_t chain = st_high(l->before.at[first / STEP]), next_point = st_low(l->before.at[first / STEP]);
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        st_feature *feature = &l->features->features.at[i];
        uint32_t number = feature->first_path, stop = number + feature->path_count;
        for (feature->first_chain = chain; number < stop; number++) {
            st_path path = l->features->paths.at[number];
            if (feature->kind != ST_POINT) {
                l->chains.at[chain] = number;
                l->layer->chains.at[chain++] = (st_chain){0, 0, i, path.hole};
                continue;
            }
            for (size_t k = path.first; k < path.first + path.count; k++, next_point++) {
                uint64_t key = st_point_key(l->features->points.at[k]);
                l->point_order.at[next_point] = (st_pair){st_high(key), st_pack(next_point, st_low(key))};
                l->owners.at[next_point] = i;
            }
        }
        feature->chain_count = chain - feature->first_chain;
    }
    return true;
}

static bool place_point_features(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const lister *l = context;
    for (size_t i = first; i < end; i++) {
        st_pair point = l->point_order.at[i];
        uint32_t order = st_high(point.value);
        l->layer->point_features.at[i] = (st_point_feature){
            st_point_of_key(st_pack(st_low(point.key), st_low(point.value))), l->owners.at[order], order};
    }
    return true;
}

/* Fills the layer's box, features, chains and point features. */
static bool take_features(lister *l, st_error *error) {
    st_layer *layer = l->layer;
    size_t count = l->features->features.count;
    l->boxes = st_array_new(count / STEP + 1, sizeof *l->boxes);
    ST_TRY(l->boxes && st_parallel_prefix_sum(count, STEP, measure_features, l, &l->before) &&
           st_check_parts(l->features->name, l->point_count, "points", error));
    layer->box = ST_BOX_EMPTY;
    for (size_t i = 0; i * STEP < count; i++)
        layer->box = st_box_union(layer->box, l->boxes[i]);
    size_t chains = st_high(st_vec_last(&l->before)), points = st_low(st_vec_last(&l->before));
    ST_TRY(st_vec_resize(&l->chains, chains) && st_vec_resize(&layer->chains, chains) &&
           st_vec_resize(&l->point_order, points) && st_vec_resize(&l->owners, points) &&
           st_vec_resize(&layer->point_features, points) && st_parallel_for(count, STEP, list_parts, l));
    layer->features.at = l->features->features.at;
    layer->features.count = count;
    layer->features.capacity = l->features->features.capacity;
    l->features->features.at = NULL;
    st_vec_free(&l->features->features);
    return st_sort(&l->point_order, NULL) && st_parallel_for(points, POINTS_A_TASK, place_point_features, l);
}

static st_feature *user_of(st_layer *layer, const st_arc *arc, uint32_t use) {
    return &layer->features.at[st_link_feature(layer, layer->uses.at[arc->first_use + use])];
}

static void describe_arc(st_layer *layer, st_arc *arc) {
    uint32_t polygons = 0;
    arc->minzoom = ST_MAX_ZOOM;
    for (uint32_t use = 0; use < arc->use_count; use++) {
        const st_feature *feature = user_of(layer, arc, use);
        arc->minzoom = ST_MIN(arc->minzoom, feature->minzoom);
        arc->maxzoom = ST_MAX(arc->maxzoom, feature->maxzoom);
        polygons += feature->kind == ST_POLYGON;
    }
    if (polygons)
        arc->flags |= ST_ARC_POLYGONS | (polygons == arc->use_count ? ST_ARC_NO_LINES : 0);
    for (uint32_t use = 0; polygons > 1 && use < arc->use_count; use++) {
        st_feature *feature = user_of(layer, arc, use);
        uint8_t flags = __atomic_load_n(&feature->flags, __ATOMIC_RELAXED); /* no other flag changes now */
        if (feature->kind == ST_POLYGON)
            __atomic_store_n(&feature->flags, flags | ST_FEATURE_COVERAGE, __ATOMIC_RELAXED);
    }
}

static bool describe_arcs(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    st_layer *layer = context;
    for (size_t i = first; i < end; i++)
        describe_arc(layer, &layer->arcs.at[i]);
    return true;
}

bool st_describe_arcs(st_layer *layer) {
    return st_parallel_for(layer->arcs.count, 4 * (size_t)STEP, describe_arcs, layer);
}

bool st_topology(st_features *features, const st_topology_options *options, const st_job *job,
                 st_layer *layer, st_error *error) {
    lister l = {.features = features, .layer = layer};
    st_pool *pool = st_pool_start(job->threads);
    uint8_t *vertex_flags = st_array_new(features->points.count, 1);
    bool ok = pool && vertex_flags && take_features(&l, error);
    st_vec_free(&l.before);
    st_vec_free(&l.point_order);
    st_vec_free(&l.owners);
    st_array_free(l.boxes);
    ok = ok && st_find_nodes(features, &l.chains, options, job, vertex_flags, error) &&
         st_cut_arcs(features, &l.chains, vertex_flags, options->keep_direction, job, layer, error) &&
         st_describe_arcs(layer);
    st_vec_free(&l.chains);
    st_array_free(vertex_flags);
    st_pool_stop(pool);
    ST_TRY(ok);
    layer->name = features->name;
    layer->attributes = features->attributes;
    layer->threshold = ST_DEFAULT_THRESHOLD;
    layer->maxzoom = ST_MAX_ZOOM;
    st_features_free_geometry(features);
    *features = (st_features){0};
    return true;
}
