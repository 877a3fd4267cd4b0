/* From the model's arcs to its tags, and its statistics. */
#include "pipeline/layers/finishing.h"
#include "pipeline/state.h"
#include "pipeline/statistics.h"
#include "pipeline/update/update.h"

st_layer *st_build_whole(const st_build *build, size_t number) {
    size_t layers = build->model.layers.count;
    return number < layers ? &build->model.layers.at[number] : &build->groups.at[number - layers].whole;
}

bool st_tag_here(st_build *build, size_t whole, void *context, st_error *error) {
    (void)context;
    st_layer *layer = st_build_whole(build, whole);
    st_recipe recipe = st_plan_recipe(&build->plan, st_plan_layer(&build->plan, layer->name));
    return st_tag(layer, recipe.method, recipe.favour, st_update_tag_cache(build, layer->name), &build->job,
                  error);
}

static bool describe_layer(const st_build *build, size_t number) {
    return !json_array_set_new(build->statistics, number, st_describe_layer(&build->model.layers.at[number]));
}

typedef struct {
    st_build *build;
    st_tagging_fn *tag;
    void *context;
    size_t number;
} layer_work;

/* The attributes are described while the arcs are tagged. Tagging is item 0, so that the thread which reports
 * progress takes it. */
static bool finish_layer(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const layer_work *w = context;
    return item == 0 ? w->tag(w->build, w->number, w->context, error) : describe_layer(w->build, w->number);
}

static bool finish_group(const layer_work *w, st_group *group, st_error *error) {
    st_build *build = w->build;
    st_model *model = &build->model;
    ST_TRY(w->tag(build, w->number, w->context, error) &&
           st_group_split(group, model->layers.at, model->layers.count, &build->job, error));
    st_group_free(group);
    for (size_t i = 0; i < model->layers.count; i++)
        ST_TRY(model->layers.at[i].group != group->number || describe_layer(build, i));
    return true;
}

bool st_build_tag(st_build *build, st_tagging_fn *tag, void *context, st_error *error) {
    layer_work work = {build, tag, context, 0};
    st_build_enter(build, ST_STAGE_TAG);
    ST_TRY(build->statistics = json_array());
    for (; work.number < build->model.layers.count; work.number++)
        ST_TRY(!json_array_append_new(build->statistics, json_null()) &&
               (build->model.layers.at[work.number].group ||
                st_job_each(&(st_job){.threads = build->job.threads}, 2, finish_layer, &work, error)));
    for (size_t i = 0; i < build->groups.count; i++, work.number++)
        ST_TRY(finish_group(&work, &build->groups.at[i], error));
    return st_build_describe_layers(build);
}
