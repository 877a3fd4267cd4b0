#include "cut/summary.h"

#include "model/file.h"

#include <float.h>

_Static_assert(sizeof(st_run_group) == 12, "the model file's format");

enum { GROUPS_A_TASK = 64 };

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
    size_t size = 0;
    for (size_t i = 0; i < options->layer_count; i++)
        size += count_groups(&options->layers[i]) * sizeof(st_run_group);
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        size += zooms[z].count * sizeof(float);
    return size;
}

static void add_zoom(const st_layer *layer, const st_zoom *zoom, size_t first, st_run_group *group) {
    st_filter filter = st_zoom_filter(zoom, layer);
    for (size_t i = first; i < ST_MIN(first + ST_GROUP_RUNS, layer->runs.count); i++) {
        const st_run *run = &layer->runs.at[i];
        if (!st_filter_keeps_run(filter, run) || !st_zoom_needs_arc(zoom, layer, run->arc))
            continue;
        st_box box = st_filter_run_box(filter, layer, run);
        *group = (st_run_group){ST_MIN(group->west, box.min_x), ST_MAX(group->east, box.max_x),
                                group->zooms | 1U << zoom->z};
    }
}

static bool fill_groups(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const grouper *g = context;
    for (size_t i = first; i < end; i++) {
        st_run_group group = {INT32_MAX, INT32_MIN, 0};
        for (unsigned z = g->tiling->minzoom; z <= g->tiling->maxzoom; z++)
            if (st_columns_show(&g->zooms[z], g->layer))
                add_zoom(g->layer, &g->zooms[z].zoom, i * ST_GROUP_RUNS, &group);
        g->groups[i] = group;
    }
    return true;
}

static bool fill(const st_cut_options *options, const st_job *job, const st_columns *zooms, void *summary,
                 st_error *error) {
    grouper g = {&options->tiling, zooms, options->layers, summary};
    for (; g.layer < options->layers + options->layer_count; g.groups += count_groups(g.layer++))
        ST_TRY(st_job_ranges(job, count_groups(g.layer), GROUPS_A_TASK, fill_groups, &g, error));
    float *weight = (void *)g.groups;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        for (size_t i = 0; i < zooms[z].count; i++)
            *weight++ = (float)zooms[z].weights[i];
    return true;
}

bool st_cut_summarise(const st_cut_options *options, const st_job *job, st_bytes *summary, st_error *error) {
    st_columns zooms[ST_MAX_ZOOM + 1] = {0};
    bool ok = st_columns_find(options, zooms) && st_columns_weigh(options, job, zooms, error) &&
              st_vec_resize(summary, size_of(options, zooms)) &&
              fill(options, job, zooms, summary->at, error);
    st_columns_free(zooms);
    return ok;
}

bool st_summary_read(const st_cut_options *options, const st_run_group **groups, st_columns *zooms,
                     st_error *error) {
    bool valid = options->summary.size == size_of(options, zooms);
    const st_run_group *next = (const void *)options->summary.at;
    for (size_t i = 0; valid && i < options->layer_count; next += count_groups(&options->layers[i++]))
        groups[i] = next;
    const float *weight = (const void *)next;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++) {
        for (size_t i = 0; valid && i < zooms[z].count; i++, weight++) {
            valid = *weight >= 0 && *weight <= FLT_MAX;
            zooms[z].weights[i] = *weight;
        }
    }
    return valid || st_model_file_fail(options->layers, "the summary is invalid", error);
}
