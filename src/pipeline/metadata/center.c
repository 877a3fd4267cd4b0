#include "pipeline/metadata/center.h"

typedef struct {
    st_point middle, nearest;
    uint64_t distance;
} search;

static void consider(search *s, st_point p) {
    uint64_t distance = st_box_span(st_box_of_segment(s->middle, p));
    if (distance < s->distance || (distance == s->distance && st_point_key(p) < st_point_key(s->nearest)))
        *s = (search){s->middle, p, distance};
}

static st_point nearest_in(st_box box, st_point p) {
    return (st_point){ST_MAX(ST_MIN(p.x, box.max_x), box.min_x), ST_MAX(ST_MIN(p.y, box.max_y), box.min_y)};
}

/* It reads no vertex; the runs' boxes are near enough. */
static void search_layer(search *s, const st_layer *layer, const st_zoom *zoom) {
    st_filter filter = st_zoom_filter(zoom, layer);
    for (const st_run *run = layer->runs.at; run && run < layer->runs.at + layer->runs.count; run++)
        if (st_filter_keeps_run(filter, run) && st_box_span(run->box) >= st_zoom_unit_width(zoom) &&
            st_zoom_needs_arc(zoom, layer, run->arc))
            consider(s, nearest_in(run->box, s->middle));
    for (size_t i = 0; i < layer->point_features.count; i++) {
        const st_point_feature *point = &layer->point_features.at[i];
        if (!st_selected(&layer->selection.point_zooms, i, zoom->z))
            continue;
        const st_feature *feature = &layer->features.at[point->feature];
        if (st_zoom_shows(zoom, feature->minzoom, feature->maxzoom))
            consider(s, point->at);
    }
    st_cutoff cutoff = st_selection_cutoff(&layer->selection, zoom->z);
    /* A square may reach beyond the bounds, and a centre may not. */
    for (size_t i = 0; i < cutoff.square_count; i++)
        consider(s, nearest_in(layer->box,
                               st_box_middle(layer->selection.squares.at[cutoff.first_square + i].box)));
}

st_center st_find_center(const st_cut_options *cut, st_box box) {
    st_center center = {st_box_middle(box), cut->tiling.minzoom};
    while (center.zoom < cut->tiling.maxzoom && st_box_span(box) < 1U << (ST_WORLD_BITS - center.zoom))
        center.zoom++;
    for (unsigned z = center.zoom; z <= cut->tiling.maxzoom; z++) {
        st_zoom zoom = st_zoom_at(&cut->tiling, z);
        search s = {center.at, center.at, UINT64_MAX};
        for (const st_layer *layer = cut->layers; layer < cut->layers + cut->layer_count; layer++)
            if (st_zoom_shows(&zoom, layer->minzoom, layer->maxzoom))
                search_layer(&s, layer, &zoom);
        if (s.distance == UINT64_MAX)
            continue;
        int bits = ST_WORLD_BITS - (int)z;
        bool in_view =
            !z || (s.nearest.x >> bits == center.at.x >> bits && s.nearest.y >> bits == center.at.y >> bits);
        return (st_center){in_view ? center.at : s.nearest, z};
    }
    return center;
}
