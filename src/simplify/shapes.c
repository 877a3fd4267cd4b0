/* From features to shapes, through the stages of a build. */
#include "simplify/shapes.h"

#include "base/sort.h"
#include "topology/repair.h"
#include "topology/topology.h"

#include <inttypes.h>

/* Seaming takes the grid and the source to be in the lengths of its tolerance. */
static bool lay_grid(const st_frame *frame, st_features *features, st_seam_options *options) {
    double length = frame->unit * frame->scale.y;
    options->sheet_grid *= length;
    ST_TRY(st_vec_resize(&features->source, frame->source.count));
    for (size_t i = 0; i < frame->source.count; i++)
        features->source.at[i] = (st_xy){frame->source.at[i].x * length, frame->source.at[i].y * length};
    return true;
}

static bool seam_with(const st_simplifying *run, st_features *features, const st_frame *frame,
                      st_seam_report *report) {
    st_seam_options options = run->options->seam;
    ST_VEC(const char *) names = {0};
    bool ok = options.sheet_grid <= 0 || lay_grid(frame, features, &options);
    for (size_t i = 0; ok && i < options.on_count; i++)
        if (st_dictionary_find(&features->attributes.keys, options.on[i], strlen(options.on[i])) != ST_NONE)
            ok = st_vec_push(&names, options.on[i]);
    options.on = names.at;
    options.on_count = names.count;
    options.unit = frame->unit;
    ok = ok && st_seam(features, &options, run->job, report, run->error);
    st_vec_free(&names);
    return ok;
}

static bool changed(const st_seam_report *report) {
    return report->joins || report->dissolved || report->duplicates || report->moved;
}

static bool seam(const st_simplifying *run, st_features *features, st_frame *frame, st_seam_report *report) {
    ST_TRY(st_frame_fit(frame, features, !run->options->planar, run->error) &&
           (run->options->no_seam || seam_with(run, features, frame, report)));
    return !run->summary || !changed(report) ||
           st_bytes_format(run->summary,
                           "%s: line ends joined %" PRIu64 ", polygon pieces dissolved %" PRIu64
                           ", repeated features dropped %" PRIu64 "\n",
                           features->name, report->joins, report->dissolved, report->duplicates);
}

static bool ring_runs_clockwise(const st_features *features, st_path ring) {
    return st_ring_area(features->points.at + ring.first, ring.count) > 0;
}

typedef struct {
    st_point start;
    uint32_t feature, hole;
} ring_name;

/* Repair winds shells clockwise and holes the other way. This lists the rings that it will turn, or, once it
 * has, turns them back. */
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
    st_repair_report report = {0};
    bool ok = (!keep_winding || undo_winding(features, &turned, false)) &&
              st_repair(features, run->job, &report, run->error) &&
              (!keep_winding || undo_winding(features, &turned, true));
    st_dictionary_free(&turned);
    return ok && (!run->summary || !(report.tangled + report.collapsed) ||
                  st_bytes_format(run->summary,
                                  "%s: invalid polygons repaired %" PRIu64
                                  ", features without area or length dropped %" PRIu64 "\n",
                                  features->name, report.tangled, report.collapsed));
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
            shapes->route.at[shapes->route.count++] = arc.first + (link.reversed ? arc.count - 1 - j : j);
    }
    return st_vec_push(&shapes->paths,
                       (st_path){(uint32_t)first, (uint32_t)(shapes->route.count - first), chain.hole});
}

static bool list_dots(st_shapes *shapes) {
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

static bool trace(st_shapes *shapes) {
    const st_layer *layer = &shapes->layer;
    ST_TRY(st_frame_restore(&shapes->frame, &layer->points, &shapes->exact) && list_dots(shapes));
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
              st_topology(features, &topology, run->job, &shapes->layer, run->error) && trace(shapes);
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
