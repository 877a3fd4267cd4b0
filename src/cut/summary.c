#include "cut/summary.h"

#include "cut/cutting.h"
#include "cut/overview.h"
#include "model/file.h"

#include <float.h>

_Static_assert(sizeof(st_run_group) == 24, "the model file's format");

enum { GROUPS_A_TASK = 64 };

static const char fault[] = "the summary is invalid";

typedef struct {
    const st_tiling *tiling;
    const st_columns *zooms;
    const st_layer *layer;
    st_run_group *groups;
} grouper;

static size_t count_groups(const st_layer *layer) {
    return (layer->runs.count + ST_GROUP_RUNS - 1) / ST_GROUP_RUNS;
}

static size_t size_of(const st_cut_options *options, const st_columns *zooms) {
    size_t size = options->layer_count * sizeof(uint64_t);
    for (size_t i = 0; i < options->layer_count; i++)
        size += count_groups(&options->layers[i]) * sizeof(st_run_group);
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        size += zooms[z].count * sizeof(float);
    return size;
}

/* The group's slices that a band reaches. */
static uint64_t slices_of(const st_run_group *group, st_band band) {
    int64_t west = ST_MAX(band.west, group->west), east = ST_MIN(band.east, group->east);
    int64_t width = (int64_t)group->east - group->west + 1;
    if (west > east)
        return 0;
    return UINT64_MAX << (west - group->west) * 64 / width &
           UINT64_MAX >> (63 - (east - group->west) * 64 / width);
}

bool st_run_group_meets(const st_run_group *group, st_band band) {
    uint64_t slices = 0;
    for (int wrap = -1; wrap <= 1; wrap++) {
        int64_t shift = wrap * 2 * (int64_t)ST_WORLD_EDGE;
        slices |= slices_of(group, (st_band){band.west + shift, band.east + shift});
    }
    return slices & group->slices;
}

static st_run_group make_group(const grouper *g, const st_run *runs, size_t count) {
    st_run_group group = {.west = INT32_MAX, .east = INT32_MIN};
    st_box boxes[ST_GROUP_RUNS];
    for (size_t i = 0; i < count; i++)
        boxes[i] = ST_BOX_EMPTY;
    for (unsigned z = g->tiling->minzoom; z <= g->tiling->maxzoom; z++) {
        const st_zoom *zoom = &g->zooms[z].zoom;
        st_filter filter = st_zoom_filter(zoom, g->layer);
        for (size_t i = 0; st_columns_show(&g->zooms[z], g->layer) && i < count; i++) {
            if (!st_zoom_draws_run(zoom, g->layer, filter, &runs[i]))
                continue;
            boxes[i] = st_box_union(boxes[i], st_filter_run_box(filter, g->layer, &runs[i]));
            group.zooms |= 1U << z;
        }
    }
    for (size_t i = 0; i < count; i++) {
        group.west = ST_MIN(group.west, boxes[i].min_x);
        group.east = ST_MAX(group.east, boxes[i].max_x);
    }
    for (size_t i = 0; i < count; i++)
        group.slices |= slices_of(&group, (st_band){boxes[i].min_x, boxes[i].max_x});
    return group;
}

static bool fill_groups(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const grouper *g = context;
    for (size_t i = first, run = first * ST_GROUP_RUNS; i < end; i++, run += ST_GROUP_RUNS)
        g->groups[i] =
            make_group(g, g->layer->runs.at + run, ST_MIN(g->layer->runs.count - run, ST_GROUP_RUNS));
    return true;
}

static bool fill(const st_cut_options *options, const st_job *job, const st_columns *zooms, void *summary,
                 st_error *error) {
    uint64_t *counts = summary;
    for (size_t i = 0; i < options->layer_count; i++)
        ST_TRY(st_count_zoom_ranges(&options->layers[i], &counts[i]));
    grouper g = {&options->tiling, zooms, options->layers, (void *)(counts + options->layer_count)};
    for (; g.layer < options->layers + options->layer_count; g.groups += count_groups(g.layer++))
        ST_TRY(st_job_ranges(job, count_groups(g.layer), GROUPS_A_TASK, fill_groups, &g, error));
    float *weight = (void *)g.groups;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        for (size_t i = 0; i < zooms[z].count; i++)
            *weight++ = (float)zooms[z].weights[i];
    return true;
}

bool st_cut_summarise(const st_cut_options *options, const st_job *job, st_bytes *summary, st_bytes *overview,
                      st_error *error) {
    st_columns zooms[ST_MAX_ZOOM + 1] = {0};
    st_cut_options rest = *options;
    bool ok = st_columns_find(options, zooms) && st_columns_weigh(options, job, zooms, error) &&
              st_overview_make(&rest, zooms, job, overview, error) &&
              st_vec_resize(summary, size_of(&rest, zooms)) && fill(&rest, job, zooms, summary->at, error);
    st_columns_free(zooms);
    return ok;
}

bool st_summary_read(const st_cut_options *options, const st_run_group **groups, st_columns *zooms,
                     st_error *error) {
    ST_TRY(options->summary.size == size_of(options, zooms) ||
           st_model_file_fail(options->layers, fault, error));
    const st_run_group *next = (const void *)(options->summary.at + options->layer_count * sizeof(uint64_t));
    for (size_t i = 0; i < options->layer_count; next += count_groups(&options->layers[i++]))
        groups[i] = next;
    const float *weight = (const void *)next;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++) {
        for (size_t i = 0; i < zooms[z].count; i++, weight++) {
            ST_TRY((*weight >= 0 && *weight <= FLT_MAX) || st_model_file_fail(options->layers, fault, error));
            zooms[z].weights[i] = *weight;
        }
    }
    return true;
}
