#include "pipeline/cluster/stages.h"
#include "pipeline/config.h"
#include "pipeline/metadata/metadata.h"
#include "pipeline/state.h"
#include "pipeline/summary.h"
#include "pipeline/update/update.h"

#include <strings.h>
#include <time.h>

const char *const st_stage_names[ST_STAGE_COUNT] = {"read",   "seam",     "repair", "topology", "tag",
                                                    "select", "describe", "cut",    "write"};

static st_timing now(void) {
    struct timespec cpu = {0};
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
    return (st_timing){st_seconds(), (double)cpu.tv_sec + (double)cpu.tv_nsec / 1e9};
}

void st_build_enter(st_build *build, st_stage stage) {
    st_timing time = now(), *spent = &build->report->timings[build->stage];
    spent->wall += time.wall - build->stage_start.wall;
    spent->cpu += time.cpu - build->stage_start.cpu;
    build->stage_start = time;
    build->stage = stage;
    build->job.stage = st_stage_names[stage];
}

static const char *text_of(const st_build *build, st_option option) {
    return st_plan_text(&build->plan, NULL, option);
}

bool st_build_is_forced(const st_build *build) {
    return st_plan_number(&build->plan, NULL, ST_OPTION_FORCE) != 0 || st_update_owns_output(build);
}

static bool ends_with(const char *path, const char *ending) {
    const char *dot = strrchr(path, '.');
    return dot && !strcasecmp(dot, ending);
}

static bool check_input(const st_build *build, const char *input, st_error *error) {
    const char *outputs[] = {st_output_path(&build->plan), text_of(build, ST_OPTION_NEAR_MISSES),
                             text_of(build, ST_OPTION_CHANGED_TILES)};
    for (size_t i = 0; i < ST_COUNT(outputs); i++)
        ST_TRY(!outputs[i] || st_outfile_check_input(outputs[i], input, error));
    return true;
}

static bool start(st_build *build, const st_options *options, st_error *error) {
    build->stage_start = now();
    st_build_enter(build, ST_STAGE_READ);
    ST_TRY(st_plan_make(options, &build->plan, error) &&
           st_config_warn_if_empty(&build->plan, &build->report->summary));
    const st_plan *plan = &build->plan;
    const char *config = text_of(build, ST_OPTION_CONFIG);
    double minzoom = st_plan_number(plan, NULL, ST_OPTION_MINZOOM);
    double maxzoom = st_plan_number(plan, NULL, ST_OPTION_MAXZOOM);
    if (maxzoom != ST_ZOOM_GUESS && minzoom > maxzoom)
        return st_fail(error, ST_ERROR_USAGE, "the minimum zoom (-Z %.0f) is above the maximum (-z %.0f)",
                       minzoom, maxzoom);
    if (text_of(build, ST_OPTION_THREADS))
        build->job.threads = (unsigned)st_plan_number(plan, NULL, ST_OPTION_THREADS);
    ST_TRY(st_build_memory_start(&build->memory, plan, &build->job.threads, error));
    build->pool = st_pool_start(build->job.threads);
    ST_TRY(build->pool);
    for (size_t i = 0; i < plan->inputs.count; i++)
        ST_TRY(check_input(build, plan->inputs.at[i].path, error));
    return (!config || check_input(build, config, error)) && st_output_check(plan, error);
}

static bool check_output(const char *output, st_error *error) {
    return (output && strcmp(output, "-") != 0) ||
           st_fail(error, ST_ERROR_USAGE, "name the file to write with -o");
}

/* The first input that is a model file, or NULL. */
static const char *find_model(const st_plan *plan) {
    for (size_t i = 0; i < plan->inputs.count; i++)
        if (st_model_file_detect(plan->inputs.at[i].path))
            return plan->inputs.at[i].path;
    return NULL;
}

static bool check_model_options(const st_plan *plan, const char *model, st_error *error) {
    static const char cure[] =
        "cannot change a model that is already prepared; give it to \"seamtile prepare\"";
    for (st_option option = 0; option < ST_OPTION_COUNT; option++)
        if (plan->flags->values[option].given && st_option_rules[option].traits & ST_FOR_PREPARE)
            return st_fail(error, ST_ERROR_USAGE, "--%s %s", st_option_rules[option].name, cure);
    const st_setting *key = st_config_find_shaping(plan);
    if (key)
        return st_fail(error, ST_ERROR_USAGE, "%s:%zu:%zu: \"%s\" %s", key->file, key->line, key->column,
                       key->text, cure);
    if (plan->inputs.count > 1 || plan->inputs.at[0].layer)
        return st_fail(error, ST_ERROR_USAGE,
                       "%s is a model file, and must be the only input and in no layer; prepare all inputs "
                       "together, or join the tilesets with \"seamtile merge\"",
                       model);
    return true;
}

static bool prepare(st_build *build, st_error *error) {
    return st_build_join(build, error) && st_build_tag(build, st_tag_here, NULL, error);
}

bool st_build_check_drawn(const st_build *build, uint64_t tiles, st_error *error) {
    const st_tiling *tiling = &build->cut.tiling;
    bool drawn = tiles || build->cut.shard_count > 1, thinned = build->report->losses.count;
    if (!drawn && thinned && tiling->max_features)
        return st_fail(error, ST_ERROR_INPUT,
                       "the limits on a tile leave nothing to draw at zooms %u to %u; raise "
                       "--maximum-tile-features or --max-tile-bytes",
                       tiling->minzoom, tiling->maxzoom);
    return drawn || thinned ||
           st_fail(error, ST_ERROR_INPUT, "nothing is large enough to draw at zooms %u to %u; raise -z",
                   tiling->minzoom, tiling->maxzoom);
}

typedef struct {
    st_build *build;
    st_commit_fn *commit;
    const json_t *metadata;
} committing;

static bool commit_or_free(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const committing *c = context;
    if (item == 0)
        return c->commit(c->build, c->metadata, error);
    st_model_free(&c->build->model);
    return true;
}

bool st_build_commit(st_build *build, st_commit_fn *commit, const json_t *metadata, st_error *error) {
    return st_build_finish_near_misses(build, error) &&
           st_job_each(&(st_job){.threads = build->job.threads}, 2, commit_or_free,
                       &(committing){build, commit, metadata}, error);
}

static bool finish_archive(st_build *build, const json_t *metadata, st_error *error) {
    return st_writer_finish(build->output.writer, metadata, error);
}

/* The summary is made before the archive is finished, so that nothing can fail once the old file is gone. */
static bool cut_tiles(st_build *build, const json_t *metadata, st_zoom_report *all, st_error *error) {
    st_cut_report cut = {0};
    st_build_enter(build, ST_STAGE_CUT);
    bool ok = st_cut(&build->cut, &build->job, st_output_add, &build->output, &cut, error) &&
              st_summarise_cut(build, &cut);
    st_vec_free(&cut.layers);
    *all = st_cut_report_total(&cut);
    ST_TRY(ok && st_build_check_drawn(build, all->tiles, error));
    st_build_enter(build, ST_STAGE_WRITE);
    return st_job_progress(&build->job, 0, error) &&
           st_output_list_changes(&build->output, &build->job, &build->report->summary, error) &&
           st_build_commit(build, finish_archive, metadata, error);
}

static bool make_tiles(st_build *build, const void *context, st_error *error) {
    (void)context;
    const char *model = find_model(&build->plan), *output = st_output_path(&build->plan);
    ST_TRY(check_output(output, error));
    if (ends_with(output, ".lod"))
        return st_fail(error, ST_ERROR_USAGE,
                       "%s is the name of a model file; \"seamtile prepare\" makes those", output);
    if (text_of(build, ST_OPTION_STAGE))
        return st_fail(error, ST_ERROR_USAGE, "stage is an option of \"seamtile prepare\" alone");
    if (!model && text_of(build, ST_OPTION_SHARD))
        return st_fail(error, ST_ERROR_USAGE,
                       "--shard needs a model file as the input; run \"seamtile prepare\" first");
    ST_TRY(!model || check_model_options(&build->plan, model, error));
    bool done;
    ST_TRY(st_update_start(build, error) &&
           st_output_open(
               &build->output, &build->plan,
               (st_writer_options){.force = st_update_owns_output(build), .memory = build->memory.writer},
               error) &&
           st_update_skip(build, &done, error));
    if (done)
        return true;
    ST_TRY(model ? st_build_load(build, model, error) : prepare(build, error));
    ST_TRY(st_build_settle_layers(build, error) && st_update_digest(build, error) &&
           st_build_select(build, error));
    st_build_enter(build, ST_STAGE_DESCRIBE);
    ST_TRY(st_update_compare(build, error));
    json_t *metadata = st_build_metadata(build);
    st_zoom_report all = {0};
    bool ok = metadata && st_update_patch(build, metadata, &done, error) &&
              (done || cut_tiles(build, metadata, &all, error));
    json_decref(metadata);
    if (ok)
        st_update_finish(build, all);
    return ok;
}

static bool make_model(st_build *build, const void *context, st_error *error) {
    (void)context;
    const char *model = find_model(&build->plan), *output = text_of(build, ST_OPTION_OUTPUT);
    ST_TRY(check_output(output, error));
    if (ends_with(output, ".mbtiles") || ends_with(output, ".pmtiles"))
        return st_fail(error, ST_ERROR_USAGE, "%s is the name of a tileset; name the model with -o MODEL.lod",
                       output);
    if (model)
        return st_fail(error, ST_ERROR_USAGE, "%s is a model file already; give it to \"seamtile build\"",
                       model);
    if (text_of(build, ST_OPTION_STAGE))
        return st_build_run_stage(build, error);
    if (text_of(build, ST_OPTION_SHARD))
        return st_fail(error, ST_ERROR_USAGE, "--shard names one job of a stage; give --stage too");
    build->model_file = st_outfile_open(output, st_build_is_forced(build), error);
    return build->model_file && prepare(build, error) && st_build_store(build, error);
}

static void finish(st_build *build) {
    st_update_free(build->update);
    st_output_close(&build->output);
    st_outfile_close(build->model_file);
    st_outfile_close(build->near_miss_file);
    st_geojson_free(&build->near_misses);
    st_vec_free(&build->near_miss_printer.text);
    st_reading_free(&build->reading);
    st_routing_free(&build->routing);
    st_model_free(&build->model);
    for (size_t i = 0; i < build->groups.count; i++)
        st_group_free(&build->groups.at[i]);
    st_vec_free(&build->groups);
    st_trials_free(build->cut.trials);
    st_deferral_free(&build->deferral);
    st_steerings_free(&build->steerings);
    st_vec_free(&build->selected.reason);
    st_vec_free(&build->selected.reports);
    st_vec_free(&build->selected.showings);
    json_decref(build->statistics);
    st_plan_free(&build->plan);
    st_pool_stop(build->pool);
    st_build_enter(build, ST_STAGE_WRITE);
}

bool st_build_run(const st_options *options, st_job job, st_goal_fn *goal, const void *context,
                  st_build_report *report, st_error *error) {
    st_build build = {.job = job, .report = report};
    bool ok = start(&build, options, error) && goal(&build, context, error);
    finish(&build);
    st_build_memory_stop(&build.memory, ok, report, error);
    return ok;
}

bool st_build_tiles(const st_options *options, st_job job, st_build_report *report, st_error *error) {
    return st_build_run(options, job, make_tiles, NULL, report, error);
}

bool st_build_model(const st_options *options, st_job job, st_build_report *report, st_error *error) {
    return st_build_run(options, job, make_model, NULL, report, error);
}

void st_build_report_free(st_build_report *report) {
    st_vec_free(&report->summary);
    st_vec_free(&report->losses);
    *report = (st_build_report){0};
}
