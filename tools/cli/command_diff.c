#include "archive/delta/diff.h"
#include "package_report.h"
#include "terminal.h"

#include <inttypes.h>

static const cli_flag flags[] = {
    {"output", 'o', "FILE", "the delta to write, an MBTiles file"},
    {"force", 'f', NULL, "replace the output if it exists"},
    {"quiet", 'q', NULL, "print only warnings and errors"},
    {0},
};

static bool run(const cli_arguments *arguments, st_error *error) {
    if (arguments->operands.count != 2)
        return st_fail(error, ST_ERROR_USAGE, "name the old tileset and then the new one");
    st_diff_options options = {arguments->operands.at[0], arguments->operands.at[1],
                               cli_text(arguments, "output"), cli_has(arguments, "force")};
    if (!options.output)
        return st_fail(error, ST_ERROR_USAGE, "name the delta with -o");
    st_job job = cli_job_start(1, cli_has(arguments, "quiet"));
    st_diff_report report = {0};
    bool ok = st_diff(&options, &job, &report, error);
    cli_job_finish();
    if (ok)
        cli_print_warnings(&report.warnings);
    if (ok && !cli_has(arguments, "quiet"))
        fprintf(stderr,
                "%s: %" PRIu64 " tiles added, %" PRIu64 " changed, %" PRIu64 " deleted and %" PRIu64
                " unchanged; %" PRIu64 " rows of metadata; %" PRIu64 " bytes\n",
                options.output, report.added, report.changed, report.deleted, report.unchanged, report.rows,
                report.bytes);
    st_vec_free(&report.warnings);
    return ok;
}

const cli_command cli_diff = {
    "diff",
    "-o DELTA.mbtiles OLD NEW",
    "Write the tiles in which two tilesets differ, as a delta\n"
    "\"seamtile apply\" turns OLD into NEW with it. Equal content in different compression is no change.",
    (const cli_flag *const[]){flags, NULL},
    run,
};
