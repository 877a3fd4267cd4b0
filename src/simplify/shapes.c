/* From features to shapes, through the stages of a build. */
#include "simplify/shapes.h"

#include "base/sort.h"
#include "geometry/mercator.h"
#include "seam/ground.h"
#include "topology/topology.h"

/* Seaming expects the sheet grid and the source coordinates in the unit of its tolerance. */
static bool scale_grid(const st_frame *frame, st_features *features, st_seam_options *options) {
    double length = frame->unit * frame->scale.y;
    options->sheet_grid *= length;
    ST_TRY(st_vec_resize(&features->source, frame->source.count));
    for (size_t i = 0; i < frame->source.count; i++)
        features->source.at[i] = (st_xy){frame->source.at[i].x * length, frame->source.at[i].y * length};
    return true;
}

/* The gap in metres that a build closes with no tolerance, since it rounds to the world's grid: ends that
 * round alike within one sheet, and those within ST_SEAM_ROUNDING units across sheets. */
static double rounding_gap(const st_features *features, const st_frame *frame,
                           const st_seam_options *options) {
    bool sheets = options->sheet_grid > 0;
    for (size_t i = 1; i < features->features.count; i++)
        sheets |= features->features.at[i].sheet != features->features.at[0].sheet;
    return (sheets ? ST_SEAM_ROUNDING : 0.5) * st_mercator_metres(st_mercator_project(frame->centre).y);
}

static bool seam(const st_simplifying *run, st_features *features, st_frame *frame, st_seam_report *report) {
    st_recipe recipe = run->recipe;
    ST_TRY(st_frame_fit(frame, features, !run->options->planar, run->error));
    recipe.seam.unit = frame->unit;
    if (!run->options->planar) {
        recipe.seam.tolerance = fmax(recipe.seam.tolerance, rounding_gap(features, frame, &recipe.seam));
        recipe.seam.rounding = ST_SEAM_ROUNDING * st_mercator_metres(st_mercator_project(frame->centre).y);
    }
    return (recipe.seam.sheet_grid <= 0 || scale_grid(frame, features, &recipe.seam)) &&
           st_build_seam(run->build, features, recipe, report, run->error);
}

static bool changed(const st_seam_report *report) {
    return report->joins || report->dissolved || report->duplicates || report->moved || report->noded ||
           report->trimmed;
}

static bool ring_runs_clockwise(const st_features *features, st_path ring) {
    return st_ring_area(features->points.at + ring.first, ring.count) > 0;
}

typedef struct {
    st_point start;
    uint32_t feature, hole;
} ring_name;

/* Repair winds shells clockwise and holes the other way. Before it, this lists in `turned` the rings that it
 * will reverse; after it, this reverses them again. */
static bool undo_winding(st_features *features, st_dictionary *turned, bool repaired) {
    for (uint32_t f = 0; f < features->features.count; f++) {
        const st_feature *feature = &features->features.at[f];
        for (uint32_t i = 0, number; feature->kind == ST_POLYGON && i < feature->path_count; i++) {
            st_path ring = features->paths.at[feature->first_path + i];
            ring_name name = {features->points.at[ring.first], f, ring.hole};
            if (!repaired && ring_runs_clockwise(features, ring) == ring.hole)
                ST_TRY(st_dictionary_add(turned, &name, sizeof name, &number));
            if (repaired && st_dictionary_find(turned, &name, sizeof name) != ST_NONE)
                st_points_reverse(features->points.at + ring.first, ring.count);
        }
    }
    return true;
}

static bool repair(const st_simplifying *run, st_features *features, bool keep_winding) {
    st_dictionary turned = {0};
    bool ok = (!keep_winding || undo_winding(features, &turned, false)) &&
              st_build_repair(run->build, features, run->error) &&
              (!keep_winding || undo_winding(features, &turned, true));
    st_dictionary_free(&turned);
    return ok;
}

bool st_shapes_seam_only(const st_simplifying *run, st_features *features) {
    st_frame frame = {0};
    st_seam_report report = {0};
    st_xys exact = {0};
    bool ok = seam(run, features, &frame, &report) && (!report.dissolved || repair(run, features, true)) &&
              (!changed(&report) || st_frame_restore(&frame, &features->points, &exact));
    const st_xys *result = changed(&report) ? &exact : &frame.source;
    ok = ok && st_vec_append(&features->source, result->at, result->count);
    st_vec_free(&exact);
    st_seam_report_free(&report);
    st_frame_free(&frame);
    return ok;
}

static bool trace_chain(st_shapes *shapes, st_chain chain) {
    size_t first = shapes->route.count;
    for (uint32_t i = 0; i < chain.link_count; i++) {
        st_link link = shapes->layer.links.at[chain.first_link + i];
        st_arc arc = shapes->layer.arcs.at[link.arc];
        ST_TRY(st_vec_room(&shapes->route, arc.count));
        for (uint32_t j = i > 0; j < arc.count; j++)
            shapes->route.at[shapes->route.count++] =
                (uint32_t)st_arc_first(&arc) + (link.reversed ? arc.count - 1 - j : j);
    }
    return st_vec_push(&shapes->paths, (st_path){first, (uint32_t)(shapes->route.count - first), chain.hole});
}

static bool list_point_features(st_shapes *shapes) {
    const st_layer *layer = &shapes->layer;
    st_pairs order = {0}, spare = {0};
    st_points points = {0};
    bool ok = st_vec_resize(&order, layer->point_features.count);
    for (size_t i = 0; ok && i < order.count; i++)
        order.at[i] = (st_pair){layer->point_features.at[i].order, i};
    ok = ok && st_sort(&order, &spare);
    for (size_t i = 0; ok && i < order.count; i++)
        ok = st_vec_push(&points, layer->point_features.at[order.at[i].value].at);
    ok = ok && st_frame_restore(&shapes->frame, &points, &shapes->point_features);
    st_vec_free(&points);
    st_vec_free(&order);
    st_vec_free(&spare);
    return ok;
}

static bool is_closed(const st_layer *layer, st_chain chain) {
    st_link first = layer->links.at[chain.first_link],
            last = layer->links.at[chain.first_link + chain.link_count - 1];
    st_arc from = layer->arcs.at[first.arc], to = layer->arcs.at[last.arc];
    return st_point_equal(layer->points.at[st_arc_first(&from) + (first.reversed ? from.count - 1 : 0)],
                          layer->points.at[st_arc_first(&to) + (last.reversed ? 0 : to.count - 1)]);
}

/* Ties in the ranking go to the first vertex. A line keeps its direction for that, but a ring's result must
 * not depend on it, so an arc between two nodes of a ring is made to start at its lesser end. */
static void orient_ring_arcs(st_layer *layer) {
    for (st_arc *arc = layer->arcs.at; arc < layer->arcs.at + layer->arcs.count; arc++) {
        const uint32_t *uses = layer->uses.at + arc->first_use;
        st_point *first = layer->points.at + st_arc_first(arc), *last = first + arc->count - 1;
        for (; first < last && st_point_equal(*first, *last); last--)
            first++;
        if (arc->flags & ST_ARC_RING || first >= last || st_point_key(*first) < st_point_key(*last) ||
            !is_closed(layer, layer->chains.at[layer->links.at[uses[0]].chain]))
            continue;
        st_points_reverse(layer->points.at + st_arc_first(arc), arc->count);
        arc->flags ^= ST_ARC_TURNED;
        for (uint32_t i = 0; i < arc->use_count; i++)
            layer->links.at[uses[i]].reversed ^= 1;
    }
}

static bool trace(st_shapes *shapes, bool keep_ends) {
    st_layer *layer = &shapes->layer;
    if (!keep_ends)
        orient_ring_arcs(layer);
    ST_TRY(st_frame_restore(&shapes->frame, &layer->points, &shapes->exact) && list_point_features(shapes));
    for (size_t i = 0; i < layer->chains.count; i++)
        ST_TRY(trace_chain(shapes, layer->chains.at[i]));
    return true;
}

static bool make(const st_simplifying *run, st_features *features, st_shapes *shapes) {
    st_seam_report report = {0};
    st_topology_options topology = {.keep_direction = true, .keep_ends = run->options->keep_ends};
    bool ok = seam(run, features, &shapes->frame, &report) &&
              st_frame_restore(&shapes->frame, &report.anchors, &shapes->anchors) &&
              repair(run, features, run->options->keep_ends) &&
              st_topology(features, &topology, &run->build->job, &shapes->layer, run->error) &&
              trace(shapes, topology.keep_ends);
    st_seam_report_free(&report);
    st_frame_free(&shapes->frame);
    return ok;
}

bool st_shapes_make(const st_simplifying *run, st_features *layers, size_t count, st_shapes_list *list) {
    for (size_t i = 0; i < count; i++)
        ST_TRY(st_vec_push(list, (st_shapes){0}) && make(run, &layers[i], &st_vec_last(list)));
    return true;
}

void st_shapes_free(st_shapes_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        st_shapes *shapes = &list->at[i];
        st_layer_free(&shapes->layer);
        st_vec_free(&shapes->exact);
        st_vec_free(&shapes->point_features);
        st_vec_free(&shapes->anchors);
        st_vec_free(&shapes->paths);
        st_vec_free(&shapes->route);
        st_vec_free(&shapes->levels);
    }
    st_vec_free(list);
}
