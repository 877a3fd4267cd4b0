#include "detail_flags.h"

#include "base/outfile.h"
#include "terminal.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

const cli_flag cli_detail_flags[] = {
    {"force", 'f', NULL, "replace the output if it exists"},
    {"planar", 0, NULL, "take the coordinates as they are, not as places on the Earth"},
    {"keep-ends", 0, NULL, "pin each ring's first vertex, and keep its direction"},
    {"quiet", 'q', NULL, "print only errors"},
    {"threads", 0, "N", "use this many threads (default: every core)"},
    {0}};

static bool write_out(void *file, const void *bytes, size_t size, st_error *error) {
    if (file)
        return st_outfile_write(file, bytes, size, error);
    return fwrite(bytes, 1, size, stdout) == size ||
           st_fail_errno(error, errno, "cannot write to standard output");
}

static bool parse(const cli_arguments *arguments, cli_source *source, st_simplify_options *options,
                  st_error *error) {
    options->threshold = options->percent = -1;
    ST_TRY(cli_real(arguments, "threshold", 0, 1e38, &options->threshold, error) &&
           cli_real(arguments, "keep", 0, 100, &options->percent, error) &&
           cli_source_parse(arguments, source, error));
    options->planar = cli_has(arguments, "planar");
    if (options->planar && cli_has(arguments, "projection"))
        return st_fail(error, ST_ERROR_USAGE, "--planar ignores the coordinate system; leave out it or -s");
    source->reading.mode = options->planar ? ST_READ_PLANAR : ST_READ_DEGREES;
    options->keep_ends = cli_has(arguments, "keep-ends");
    options->no_seam = source->recipe.no_seam;
    options->seam = source->recipe.seam;
    options->method = source->recipe.method;
    options->favour = source->recipe.favour;
    options->write = write_out;
    return true;
}

static bool produce(const cli_arguments *arguments, const cli_source *source,
                    const st_simplify_options *options, st_bytes *summary, st_error *error) {
    uint64_t threads = 0;
    ST_TRY(cli_whole(arguments, "threads", 1, ST_MAX_THREADS, &threads, error));
    st_outfile *file = options->user;
    /* On standard output a bar would get mixed in, and a signal may as well end the program on the spot. */
    st_job job = {.threads = threads ? (unsigned)threads : st_job_default_threads()};
    if (file)
        job = cli_job_start(job.threads, cli_has(arguments, "quiet"));
    st_reading reading = {0};
    job.stage = "reading";
    const char *output = file ? st_outfile_path(file) : NULL;
    st_read_options inputs = source->reading;
    inputs.outputs = (st_names){&output, 1};
    bool ok = st_read(&inputs, &job, &reading, error);
    if (!ok && strstr(error->message, "not a longitude"))
        strncat(error->message, ", or give --planar", sizeof error->message - strlen(error->message) - 1);
    job.stage = "simplifying";
    ok = ok && st_simplify(&reading, options, &job, summary, error) &&
         (!file || (st_job_progress(&job, 1, error) && st_outfile_commit(file, error)));
    st_reading_free(&reading);
    cli_job_finish();
    return ok;
}

bool cli_detail_run(const cli_arguments *arguments, st_simplify_options options, st_error *error) {
    const char *path = cli_text(arguments, "output");
    cli_source source = {0};
    st_bytes summary = {0};
    bool ok = parse(arguments, &source, &options, error);
    if (ok && path && strcmp(path, "-"))
        ok = (options.user = st_outfile_open(path, cli_has(arguments, "force"), error));
    ok = ok && produce(arguments, &source, &options, &summary, error);
    if (ok && summary.count && !cli_has(arguments, "quiet") && !fflush(stdout))
        fwrite(summary.at, 1, summary.count, stderr);
    st_outfile_close(options.user);
    st_vec_free(&summary);
    cli_source_free(&source);
    return ok;
}
