#include "package_report.h"

#include "base/spill/memory.h"
#include "terminal.h"

#include <inttypes.h>
#include <string.h>

const cli_flag cli_package_flags[] = {
    {"output", 'o', "FILE", "the archive to write: PMTiles if it ends in .pmtiles, and else MBTiles"},
    {"force", 'f', NULL, "replace the output if it exists"},
    {"memory", 0, "SIZE", "the most memory to use, as in 500M or 4G; the default follows the machine"},
    {"temporary-directory", 't', "DIR", "where temporary files go, instead of beside the output"},
    {"quiet", 'q', NULL, "print only warnings and errors"},
    {0},
};

bool cli_package_limits(const cli_arguments *arguments, st_package_limits *limits, st_error *error) {
    const char *size = cli_text(arguments, "memory");
    limits->temp_folder = cli_text(arguments, "temporary-directory");
    if (size && !st_size_parse(size, &limits->memory, error)) {
        st_error_prefix(error, "--memory");
        return false;
    }
    limits->memory = size ? ST_MAX(limits->memory, 1) : 0;
    return true;
}

void cli_print_plain(FILE *out, const char *text, size_t size) {
    for (size_t i = 0; i < size; i++) {
        unsigned char c = (unsigned char)text[i];
        bool wide_control = c == 0xc2 && i + 1 < size && (unsigned char)text[i + 1] < 0xa0;
        fputc(c < ' ' || c == 0x7f || wide_control ? '?' : c, out);
        i += wide_control;
    }
}

void cli_print_warnings(const st_bytes *warnings) {
    for (size_t at = 0, length; at < warnings->count; at += length + 1) {
        const char *line = (const char *)warnings->at + at, *end = memchr(line, '\n', warnings->count - at);
        length = end ? (size_t)(end - line) : warnings->count - at;
        fputs("warning: ", stderr);
        cli_print_plain(stderr, line, length);
        fputc('\n', stderr);
    }
}

static void print_written(const char *output, const st_package_report *report) {
    fprintf(stderr, "%s: %" PRIu64 " tiles, %" PRIu64 " bytes, zooms %u to %u\n", output, report->tiles,
            report->bytes, report->minzoom, report->maxzoom);
    if (report->combined)
        fprintf(stderr, "%" PRIu64 " tiles were in several inputs, and were combined\n", report->combined);
    if (report->repeated_layers)
        fprintf(stderr, "in those, %" PRIu64 " layers were exact repeats, and were kept once\n",
                report->repeated_layers);
}

void cli_package_report(const cli_arguments *arguments, bool ok, st_package_report *report) {
    cli_job_finish();
    if (ok)
        cli_print_warnings(&report->warnings);
    if (ok && !cli_has(arguments, "quiet") && !cli_has(arguments, "dry-run"))
        print_written(cli_text(arguments, "output"), report);
    st_vec_free(&report->warnings);
}
