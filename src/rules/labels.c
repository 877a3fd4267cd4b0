#include "rules/gather.h"
#include "rules/pole.h"
#include "rules/stages.h"

#include <math.h>

enum { LABELS_A_TASK = 64 };

typedef struct {
    st_pole_finder finder;
    ST_KEEP_APART;
} workspace;

typedef struct {
    const st_features *layer;
    st_features *labels;
    st_u32s polygons; /* their numbers */
    workspace *workspaces;
} labeller;

double st_rings_area(const st_point *points, const st_path *rings, size_t count) {
    double area = 0;
    for (size_t i = 0; i < count; i++)
        area += fabs(st_ring_area(points + rings[i].first, rings[i].count)) / (rings[i].hole ? -2 : 2);
    return fmax(area, 0);
}

static bool find_label(const st_features *layer, const st_feature *feature, st_pole_finder *finder,
                       st_point *label) {
    const st_path *rings = layer->paths.at + feature->first_path;
    uint32_t largest = 0, count = 0;
    double most = -1;
    for (uint32_t first = 0, end; first < feature->path_count; first = end) {
        for (end = first + 1; end < feature->path_count && rings[end].hole;)
            end++;
        double area = st_rings_area(layer->points.at, rings + first, end - first);
        if (area > most)
            most = area, largest = first, count = end - first;
    }
    return st_find_pole(finder, layer->points.at, rings + largest, count, label);
}

static bool place_labels(void *context, size_t first, size_t end, unsigned worker) {
    const labeller *l = context;
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        st_feature label = l->layer->features.at[l->polygons.at[i]];
        double area =
            st_rings_area(l->layer->points.at, l->layer->paths.at + label.first_path, label.path_count);
        ST_TRY(find_label(l->layer, &label, &l->workspaces[worker].finder, &l->labels->points.at[i]));
        label.kind = ST_POINT;
        label.flags = (label.flags & (ST_FEATURE_HAS_ID | ST_FEATURE_PLACED)) | ST_FEATURE_LABEL;
        label.size = (uint32_t)ceil(sqrt(area));
        label.first_path = i;
        label.path_count = 1;
        l->labels->features.at[i] = label;
        l->labels->paths.at[i] = (st_path){i, 1, 0};
    }
    return true;
}

static bool list_polygons(labeller *l) {
    const st_features *layer = l->layer;
    for (uint32_t i = 0; i < layer->features.count; i++)
        ST_TRY(layer->features.at[i].kind != ST_POLYGON || !layer->features.at[i].path_count ||
               st_vec_push(&l->polygons, i));
    return true;
}

/* Fills the geometry of `labels`, whose features still refer to the attributes of `layer`. */
static bool make_labels(const st_features *layer, st_features *labels, const st_job *job, st_error *error) {
    labeller l = {layer, labels, .workspaces = calloc(job->threads, sizeof *l.workspaces)};
    bool ok = l.workspaces && list_polygons(&l) && st_vec_resize(&labels->features, l.polygons.count) &&
              st_vec_resize(&labels->paths, l.polygons.count) &&
              st_vec_resize(&labels->points, l.polygons.count) &&
              st_job_ranges(job, l.polygons.count, LABELS_A_TASK, place_labels, &l, error);
    for (unsigned i = 0; l.workspaces && i < job->threads; i++)
        st_pole_finder_free(&l.workspaces[i].finder);
    free(l.workspaces);
    st_vec_free(&l.polygons);
    return ok;
}

static const st_sort_key largest_first = {ST_NONE, true};

bool st_label_polygons(const st_features *layer, st_features *labels, const st_job *job, st_error *error) {
    return make_labels(layer, labels, job, error) &&
           (!labels->features.count || (st_attributes_copy(&labels->attributes, &layer->attributes) &&
                                        st_order_features(labels, &largest_first, 1, error)));
}

/* The labels are drawn first. */
static bool append_others(st_features *result, const st_features *layer) {
    size_t labels = result->features.count;
    bool placed = labels && st_features_are_placed(result->features.at, labels);
    for (size_t i = 0; i < layer->features.count; i++) {
        st_feature other = layer->features.at[i];
        if (placed) {
            other.place = (uint32_t)labels + st_feature_place(layer->features.at, i);
            other.flags |= ST_FEATURE_PLACED;
        }
        ST_TRY(other.kind == ST_POLYGON || st_vec_push(&result->features, other));
    }
    return true;
}

bool st_polygons_to_labels(st_features *layer, const st_job *job, st_error *error) {
    st_features result = {0};
    bool ok = make_labels(layer, &result, job, error) && st_order_features(&result, &largest_first, 1, error);
    size_t labels = result.features.count;
    ok = ok && append_others(&result, layer) && st_gather_geometry(&result, labels, layer, false, error);
    if (ok)
        st_replace_geometry(layer, &result);
    st_features_free(&result);
    return ok;
}
