#include "package_report.h"
#include "terminal.h"

#include <sys/resource.h>

static const cli_flag flags[] = {
    {"name", 'n', "NAME", "the tileset's name, in place of the inputs'"},
    {"description", 'N', "DESCRIPTION", "its description, likewise"},
    {"attribution", 'A', "ATTRIBUTION", "its attribution, likewise"},
    {0},
};

/* All inputs are open at once, and a large build has more shards than the usual limit allows. */
static void allow_many_files(void) {
    struct rlimit limit;
    if (!getrlimit(RLIMIT_NOFILE, &limit)) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool run(const cli_arguments *arguments, st_error *error) {
    st_merge_options options = {.inputs = arguments->operands.at,
                                .input_count = arguments->operands.count,
                                .output = cli_text(arguments, "output"),
                                .force = cli_has(arguments, "force"),
                                .name = cli_text(arguments, "name"),
                                .description = cli_text(arguments, "description"),
                                .attribution = cli_text(arguments, "attribution")};
    if (!options.output)
        return st_fail(error, ST_ERROR_USAGE, "name the output with -o");
    allow_many_files();
    ST_TRY(cli_package_limits(arguments, &options.limits, error));
    st_job job = cli_job_start(0, cli_has(arguments, "quiet"));
    st_package_report report = {0};
    bool ok = st_merge(&options, &job, &report, error);
    cli_package_report(arguments, ok, &report);
    return ok;
}

const cli_command cli_merge = {
    "merge",
    "-o OUT FILE...",
    "Join the shards of a build, or combine tilesets\n"
    "Shards must be all those of one build. Other tilesets are combined layer by layer where tiles coincide.",
    (const cli_flag *const[]){cli_package_flags, flags, NULL},
    run,
};
