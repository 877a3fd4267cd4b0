#include "select/maxzoom.h"

#include <math.h>

/* In units of a 4096 tile. */
enum { SEGMENT_UNITS = 6, FEATURE_UNITS = 3, SPACING_UNITS = 256, MAP_UNITS = 8192 };

/* A point has no shape to go by. */
enum { LEAST_FOR_POINTS = 10 };

/* The first zoom at which `length` comes to `units` of a tile. */
static unsigned zoom_for(double length, double units) {
    unsigned z = 0;
    while (z < ST_DEEPEST_CHOICE && ldexp(length, (int)z + ST_EXTENT_BITS - ST_WORLD_BITS) < units)
        z++;
    return z;
}

/* The zoom that does for nine in ten of those counted. */
static unsigned zoom_for_most(const size_t *counts) {
    size_t total = 0, served = 0;
    for (unsigned z = 0; z <= ST_DEEPEST_CHOICE; z++)
        total += counts[z];
    unsigned z = 0;
    while ((served += counts[z]) * 10 < total * 9)
        z++;
    return z;
}

static unsigned zoom_for_arcs(const st_layer *layer) {
    enum { SAMPLES = 20000 };
    size_t counts[ST_DEEPEST_CHOICE + 1] = {0};
    for (size_t i = 0; i < layer->runs.count; i += layer->runs.count / SAMPLES + 1) {
        const st_point *points = layer->points.at + st_run_first(&layer->runs.at[i]);
        for (uint32_t k = 1; k < layer->runs.at[i].count; k++)
            counts[zoom_for(st_box_span(st_box_of_segment(points[k - 1], points[k])), SEGMENT_UNITS)]++;
    }
    return zoom_for_most(counts);
}

/* About the distance from a point to the nearest that lies apart from it and further east. */
static uint32_t gap_after(const st_layer *layer, size_t point) {
    enum { MOST_NEIGHBOURS = 1000 };
    st_point at = layer->point_features.at[point].at;
    uint32_t least = UINT32_MAX;
    for (size_t i = point + 1; i < layer->point_features.count && i < point + MOST_NEIGHBOURS; i++) {
        uint32_t gap = st_box_span(st_box_of_segment(at, layer->point_features.at[i].at));
        least = gap && gap < least ? gap : least;
    }
    return least;
}

static unsigned zoom_for_points(const st_layer *layer) {
    enum { SAMPLES = 500 };
    size_t counts[ST_DEEPEST_CHOICE + 1] = {0};
    for (size_t i = 0; i < layer->point_features.count; i += layer->point_features.count / SAMPLES + 1) {
        unsigned z = zoom_for(gap_after(layer, i), SPACING_UNITS);
        counts[ST_MAX(z, LEAST_FOR_POINTS)]++;
    }
    return zoom_for_most(counts);
}

static unsigned zoom_for_smallest(const st_layer *layer) {
    uint32_t least = UINT32_MAX;
    for (const st_feature *feature = layer->features.at; feature < layer->features.at + layer->features.count;
         feature++)
        if (feature->chain_count && feature->maxzoom >= ST_DEEPEST_CHOICE)
            least = ST_MIN(least, feature->size);
    return zoom_for(least, FEATURE_UNITS);
}

st_needed_zooms st_zooms_needed(const st_layer *layer) {
    return (st_needed_zooms){zoom_for_arcs(layer), zoom_for_points(layer), zoom_for_smallest(layer)};
}

unsigned st_zoom_to_fill(st_box box) {
    return box.min_x <= box.max_x ? zoom_for(st_box_span(box), MAP_UNITS) : 0;
}
