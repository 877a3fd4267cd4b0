#include "detail_flags.h"

#include <string.h>
#include <strings.h>

static const cli_flag flags[] = {
    {"output", 'o', "OUT", "write to this file, not standard output; .geojsonl gives a feature on each line"},
    {"threshold", 0, "AREA", "drop detail below this: square metres, or square source units with --planar"},
    {"keep", 0, "PERCENT", "keep this share of the vertices"},
    {"tags", 0, NULL, "print each vertex's tag, side and rank as CSV"},
    {"report", 0, NULL, "compare the methods at equal numbers of vertices"},
    {0}};

static bool is_sequence(const char *path) {
    static const char *const endings[] = {".geojsonl", ".geojsons", ".jsonl", ".ndjson"};
    const char *ending = path ? strrchr(path, '.') : NULL;
    for (size_t i = 0; ending && i < ST_COUNT(endings); i++)
        if (!strcasecmp(ending, endings[i]))
            return true;
    return false;
}

static bool run(const cli_arguments *arguments, st_error *error) {
    static const char *const rivals[][2] = {
        {"threshold", "keep"}, {"tags", "threshold"}, {"tags", "keep"}, {"tags", "report"}};
    for (size_t i = 0; i < ST_COUNT(rivals); i++)
        if (cli_has(arguments, rivals[i][0]) && cli_has(arguments, rivals[i][1]))
            return st_fail(error, ST_ERROR_USAGE, "--%s and --%s exclude each other; give one", rivals[i][0],
                           rivals[i][1]);
    st_simplify_options options = {.product = ST_SIMPLIFY_COLLECTION};
    if (cli_has(arguments, "tags"))
        options.product = ST_SIMPLIFY_TAGS;
    else if (cli_has(arguments, "report"))
        options.product = ST_SIMPLIFY_REPORT;
    else if (is_sequence(cli_text(arguments, "output")))
        options.product = ST_SIMPLIFY_SEQUENCE;
    return cli_detail_run(arguments, options, error);
}

const cli_command cli_simplify = {
    "simplify", "[--threshold AREA | --keep PERCENT | --tags] [--report] [-o OUT] [FLAG...] INPUT...",
    "Seam, tag and filter lines and polygons to GeoJSON.\n"
    "Kept vertices keep their coordinates exactly, and no line comes to cross another in its layer.",
    (const cli_flag *const[]){flags, cli_method_flags, cli_detail_flags, cli_seam_flags, cli_input_flags,
                              cli_attribute_flags, NULL},
    run};
