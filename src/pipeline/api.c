#include "seamtile/build.h"

#include "base/status.h"
#include "base/suggest.h"
#include "pipeline/build.h"

struct seamtile_build {
    st_options options;
    st_build_report report;
};

seamtile_build *seamtile_build_new(void) {
    return calloc(1, sizeof(seamtile_build));
}

seamtile_status seamtile_build_add_input(seamtile_build *build, const char *path, seamtile_error *error) {
    st_error cause = {0};
    return st_status(st_options_set(&build->options, ST_OPTION_INPUTS, path, "", &cause), &cause, error);
}

static bool set_by_name(st_options *options, const char *name, const char *value, st_error *error) {
    st_option option = st_option_named(name);
    if (option < ST_OPTION_COUNT)
        return st_options_set(options, option, value, "", error);
    const char *names[ST_OPTION_COUNT];
    size_t count = st_option_names(0, names);
    return st_fail(error, ST_ERROR_USAGE, "unknown option \"%s\"; the nearest is \"%s\"", name,
                   st_suggest(name, names, count));
}

seamtile_status seamtile_build_set(seamtile_build *build, const char *option, const char *value,
                                   seamtile_error *error) {
    st_error cause = {0};
    return st_status(set_by_name(&build->options, option ? option : "", value, &cause), &cause, error);
}

seamtile_status seamtile_build_run(seamtile_build *build, seamtile_progress *progress, void *user,
                                   seamtile_error *error) {
    st_listener listener = {progress, user};
    st_job job = {.threads = st_job_default_threads(), .progress = st_listener_tell, .user = &listener};
    st_error cause = {0};
    st_build_report_free(&build->report);
    return st_status(st_build_tiles(&build->options, job, &build->report, &cause), &cause, error);
}

const char *seamtile_build_summary(const seamtile_build *build) {
    return build->report.summary.count ? (const char *)build->report.summary.at : "";
}

void seamtile_build_free(seamtile_build *build) {
    if (!build)
        return;
    st_options_free(&build->options);
    st_build_report_free(&build->report);
    free(build);
}
