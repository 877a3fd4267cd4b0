#include "topology/topology.h"

#include "base/sort.h"
#include "topology/arcs.h"

enum { STEP = 512 };

typedef struct {
    st_features *features;
    st_box *boxes; /* of each step's features */
} measure;

static bool measure_features(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    measure *m = context;
    st_box all = ST_BOX_EMPTY;
    for (size_t i = first; i < end; i++) {
        st_feature *feature = &m->features->features.at[i];
        st_box box = ST_BOX_EMPTY;
        for (uint32_t k = 0; k < feature->path_count; k++) {
            st_path path = m->features->paths.at[feature->first_path + k];
            box = st_box_union(box, st_box_of(m->features->points.at + path.first, path.count));
        }
        feature->size = feature->path_count ? st_box_span(box) : 0;
        all = st_box_union(all, box);
    }
    m->boxes[first / STEP] = all;
    return true;
}

static bool measure_layer(st_features *features, const st_job *job, st_layer *layer, st_error *error) {
    size_t count = features->features.count;
    measure m = {features, calloc(count / STEP + 1, sizeof *m.boxes)};
    bool ok = m.boxes && st_job_ranges(job, count, STEP, measure_features, &m, error);
    layer->box = ST_BOX_EMPTY;
    for (size_t i = 0; ok && i * STEP < count; i++)
        layer->box = st_box_union(layer->box, m.boxes[i]);
    free(m.boxes);
    return ok;
}

/* Lists the chains with their paths, and the dots as pairs of x and feature with point. */
static bool list_parts(const st_features *features, st_layer *layer, st_u32s *chains, st_pairs *dots) {
    ST_TRY(st_vec_append(&layer->features, features->features.at, features->features.count));
    for (uint32_t i = 0; i < layer->features.count; i++) {
        st_feature *feature = &layer->features.at[i];
        uint32_t first = feature->first_path, end = first + feature->path_count;
        feature->first_path = (uint32_t)layer->chains.count;
        for (uint32_t number = first; number < end; number++) {
            st_path path = features->paths.at[number];
            if (feature->kind != ST_POINT) {
                ST_TRY(st_vec_push(chains, number) &&
                       st_vec_push(&layer->chains, (st_chain){0, 0, i, path.hole}));
                continue;
            }
            for (uint32_t k = path.first; k < path.first + path.count; k++)
                ST_TRY(st_vec_push(
                    dots, (st_pair){st_point_key(features->points.at[k]) >> 32, (uint64_t)i << 32 | k}));
        }
        feature->path_count = (uint32_t)layer->chains.count - feature->first_path;
    }
    return true;
}

static bool place_dots(const st_features *features, st_pairs *dots, const st_job *job, st_layer *layer,
                       st_error *error) {
    ST_TRY(st_sort_parallel(dots, job, error) && st_vec_resize(&layer->dots, dots->count));
    for (size_t i = 0; i < dots->count; i++) {
        uint32_t point = (uint32_t)dots->at[i].value;
        layer->dots.at[i] = (st_dot){features->points.at[point], (uint32_t)(dots->at[i].value >> 32), point};
    }
    return true;
}

static bool list_uses(st_layer *layer) {
    ST_TRY(st_vec_resize(&layer->uses, layer->links.count));
    uint32_t end = 0;
    for (size_t i = 0; i < layer->arcs.count; i++)
        layer->arcs.at[i].first_use = end += layer->arcs.at[i].use_count;
    for (size_t link = layer->links.count; link--;)
        layer->uses.at[--layer->arcs.at[layer->links.at[link].arc].first_use] = (uint32_t)link;
    return true;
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
        arc->flags |= ST_ARC_POLYGONS;
    for (uint32_t use = 0; polygons > 1 && use < arc->use_count; use++)
        if (user_of(layer, arc, use)->kind == ST_POLYGON)
            user_of(layer, arc, use)->flags |= ST_FEATURE_COVERAGE;
}

bool st_topology(st_features *features, const st_topology_options *options, const st_job *job,
                 st_layer *layer, st_error *error) {
    st_u32s chains = {0};
    st_pairs dots = {0};
    uint8_t *marks = st_array_new(features->points.count, 1);
    bool ok = marks && measure_layer(features, job, layer, error) &&
              list_parts(features, layer, &chains, &dots) && place_dots(features, &dots, job, layer, error);
    st_vec_free(&dots);
    ok = ok && st_find_nodes(features, &chains, options, job, marks, error) &&
         st_cut_arcs(features, &chains, marks, options->keep_direction, job, layer, error) &&
         list_uses(layer);
    st_vec_free(&chains);
    free(marks);
    ST_TRY(ok);
    for (size_t i = 0; i < layer->arcs.count; i++)
        describe_arc(layer, &layer->arcs.at[i]);
    layer->name = features->name;
    layer->attributes = features->attributes;
    layer->threshold = ST_DEFAULT_THRESHOLD;
    layer->maxzoom = ST_MAX_ZOOM;
    st_features_free_geometry(features);
    *features = (st_features){0};
    return true;
}
