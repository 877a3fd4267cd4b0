#include "archive/delta/apply.h"
#include "command.h"
#include "terminal.h"

#include <inttypes.h>
#include <stdio.h>

static const cli_flag flags[] = {
    {"quiet", 'q', NULL, "print only errors"},
    {0},
};

static bool run(const cli_arguments *arguments, st_error *error) {
    if (arguments->operands.count != 2)
        return st_fail(error, ST_ERROR_USAGE, "name the delta and then the tileset to change");
    const char *path = arguments->operands.at[1];
    st_job job = cli_job_start(1, cli_has(arguments, "quiet"));
    st_apply_report report;
    ST_TRY(st_apply(arguments->operands.at[0], path, &job, &report, error));
    cli_job_finish();
    if (!cli_has(arguments, "quiet"))
        fprintf(stderr, "%s: %" PRIu64 " tiles written, %" PRIu64 " deleted\n", path, report.written,
                report.deleted);
    return true;
}

const cli_command cli_apply = {
    "apply",
    "DELTA.mbtiles FILE",
    "Update a tileset with a delta from \"seamtile diff\"\n"
    "It refuses the wrong base, a repeat and a damaged delta. FILE is always the old tileset or the new.",
    (const cli_flag *const[]){flags, NULL},
    run,
};
