#include "pipeline/output.h"

#include "base/outfile.h"
#include "base/spill/tempfile.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static bool wants_directory(const st_plan *plan) {
    return st_plan_text(plan, NULL, ST_OPTION_DIRECTORY) && !plan->flags->values[ST_OPTION_OUTPUT].given;
}

const char *st_output_path(const st_plan *plan) {
    return st_plan_text(plan, NULL, wants_directory(plan) ? ST_OPTION_DIRECTORY : ST_OPTION_OUTPUT);
}

/* Gives the folder that holds `path`, and returns the name within it. */
static const char *split(const char *path, char folder[PATH_MAX]) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    snprintf(folder, PATH_MAX, "%.*s.", (int)(name - path), path);
    return name;
}

static bool same_file(const char *a, const char *b) {
    return !st_outfile_check_input(a, b, &(st_error){0});
}

/* Whether two paths name one place, where there may be no file yet. */
static bool same_place(const char *a, const char *b) {
    char folders[2][PATH_MAX];
    return same_file(a, b) ||
           (!strcmp(split(a, folders[0]), split(b, folders[1])) && same_file(folders[0], folders[1]));
}

bool st_output_check(const st_plan *plan, st_error *error) {
    const st_option_value *flags = plan->flags->values;
    if (st_plan_text(plan, NULL, ST_OPTION_OUTPUT) && st_plan_text(plan, NULL, ST_OPTION_DIRECTORY) &&
        flags[ST_OPTION_OUTPUT].given == flags[ST_OPTION_DIRECTORY].given)
        return st_fail(error, ST_ERROR_USAGE, "give --output (-o) or --output-to-directory (-e), not both");
    const char *temp_folder = st_plan_text(plan, NULL, ST_OPTION_TEMP_FOLDER);
    ST_TRY(!temp_folder || st_temp_folder_check(temp_folder, error));
    const st_option files[] = {ST_OPTION_NEAR_MISSES, ST_OPTION_CHANGED_TILES, ST_OPTION_CACHE,
                               wants_directory(plan) ? ST_OPTION_DIRECTORY : ST_OPTION_OUTPUT};
    for (size_t i = 0; i < ST_COUNT(files); i++)
        for (size_t k = i + 1; k < ST_COUNT(files); k++) {
            const char *a = st_plan_text(plan, NULL, files[i]), *b = st_plan_text(plan, NULL, files[k]);
            char folder[PATH_MAX];
            if (a && b && same_place(a, b))
                return st_fail(error, ST_ERROR_USAGE, "--%s and --%s both name %s",
                               st_option_rules[files[i]].name, st_option_rules[files[k]].name, a);
            if (a && files[k] == ST_OPTION_DIRECTORY && split(a, folder) && same_file(folder, b))
                return st_fail(error, ST_ERROR_USAGE,
                               "%s is in the directory of tiles, which is replaced whole; put it elsewhere",
                               a);
        }
    return true;
}

bool st_output_open(st_output *output, const st_plan *plan, st_writer_options limits, st_error *error) {
    const char *list = st_plan_text(plan, NULL, ST_OPTION_CHANGED_TILES);
    limits.force |= st_plan_number(plan, NULL, ST_OPTION_FORCE) != 0;
    limits.container = wants_directory(plan) ? ST_CONTAINER_DIRECTORY : ST_CONTAINER_BY_NAME;
    limits.temp_folder = st_plan_text(plan, NULL, ST_OPTION_TEMP_FOLDER);
    output->path = st_output_path(plan);
    output->writer = st_writer_open_with(output->path, &limits, error);
    ST_TRY(output->writer);
    output->changes = list ? st_changes_open(list, &limits, error) : NULL;
    return !list || output->changes;
}

bool st_output_add(void *output, const st_tile_run *runs, size_t count, st_error *error) {
    const st_output *o = output;
    return st_writer_add_runs(o->writer, runs, count, error) &&
           (!o->changes || st_changes_add(o->changes, runs, count, error));
}

bool st_output_list_changes(st_output *output, const st_job *job, st_bytes *summary, st_error *error) {
    return !output->changes || st_changes_finish(output->changes, output->path, job, summary, error);
}

void st_output_close(st_output *output) {
    st_writer_close(output->writer);
    st_changes_close(output->changes);
}
