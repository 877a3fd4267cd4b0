#include "detail_flags.h"

#include "base/spill/io.h"
#include "terminal.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

const cli_flag cli_detail_flags[] = {
    {"force", 'f', NULL, "replace the output if it exists"},
    {"planar", 0, NULL, "take the coordinates as they are, not as places on the Earth"},
    {"keep-ends", 0, NULL, "pin each ring's first vertex, and keep its direction"},
    {"quiet", 'q', NULL, "print only errors"},
    {"threads", 0, "N", "use this many threads (default: every core)"},
    {0}};

static bool write_out(void *user, const void *bytes, size_t size, st_error *error) {
    (void)user;
    for (size_t done = 0; done < size;) {
        ssize_t put = st_io_write(STDOUT_FILENO, (const char *)bytes + done, size - done);
        if (put < 0)
            return st_fail_errno(error, errno, "cannot write to standard output");
        done += (size_t)put;
    }
    return true;
}

static bool parse(const cli_arguments *arguments, st_options *options, st_simplify_options *own,
                  st_error *error) {
    static const cli_flag *const tables[] = {cli_detail_flags, cli_input_flags,  cli_attribute_flags,
                                             cli_seam_flags,   cli_method_flags, NULL};
    const char *path = cli_text(arguments, "output");
    own->threshold = own->percent = -1;
    own->planar = cli_has(arguments, "planar");
    own->keep_ends = cli_has(arguments, "keep-ends");
    own->write = write_out;
    if (own->planar && cli_has(arguments, "projection"))
        return st_fail(error, ST_ERROR_USAGE, "--planar ignores the coordinate system; leave out it or -s");
    return cli_real(arguments, "threshold", 0, 1e38, &own->threshold, error) &&
           cli_real(arguments, "keep", 0, 100, &own->percent, error) &&
           cli_set_options(arguments, tables, options, error) &&
           (!path || !strcmp(path, "-") || st_options_set(options, ST_OPTION_OUTPUT, path, "--", error));
}

bool cli_detail_run(const cli_arguments *arguments, st_simplify_options own, st_error *error) {
    st_options options = {0};
    st_build_report report = {0};
    bool quiet = cli_has(arguments, "quiet"), ok = parse(arguments, &options, &own, error);
    /* With standard output there is no file to clear up after a signal, and a bar would get mixed in. */
    st_job job = options.values[ST_OPTION_OUTPUT].given ? cli_job_start(0, quiet)
                                                        : (st_job){.threads = st_job_default_threads()};
    ok = ok && st_simplify(&options, &own, job, &report, error);
    cli_job_finish();
    if (ok && report.summary.count && !quiet && !fflush(stdout))
        fwrite(report.summary.at, 1, report.summary.count, stderr);
    st_build_report_free(&report);
    st_options_free(&options);
    return ok;
}
