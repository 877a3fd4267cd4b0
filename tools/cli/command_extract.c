#include "archive/address.h"
#include "package_report.h"
#include "terminal.h"

#include <inttypes.h>
#include <string.h>

static const cli_flag flags[] = {
    {"bbox", 0, "W,S,E,N", "keep the tiles that touch this box, in degrees; W above E crosses 180"},
    {"region", 0, "FILE", "keep the tiles that touch the polygons, lines and points of this GeoJSON"},
    {"minimum-zoom", 'Z', "MIN", "the lowest zoom to keep"},
    {"maximum-zoom", 'z', "MAX", "the highest zoom to keep"},
    {"dry-run", 0, NULL, "print the count and size of the tiles, and write nothing"},
    {0},
};

static bool parse_box(const char *text, double box[4], st_error *error) {
    const char *at = text;
    for (int i = 0; i < 4; i++) {
        char *end;
        box[i] = strtod(at, &end);
        bool found = end != at && (size_t)(end - at) <= strcspn(at, "xX"); /* no hexadecimal */
        at = end + strspn(end, " ");
        if (!found || *at++ != (i < 3 ? ',' : 0))
            return st_fail(error, ST_ERROR_USAGE,
                           "--bbox takes four numbers, west,south,east,north, not \"%s\"", text);
    }
    return true;
}

static bool run(const cli_arguments *arguments, st_error *error) {
    uint64_t minzoom = 0, maxzoom = ST_ARCHIVE_MAX_ZOOM;
    double box[4];
    const char *bbox = cli_text(arguments, "bbox");
    bool dry = cli_has(arguments, "dry-run");
    if (arguments->operands.count != 1)
        return st_fail(error, ST_ERROR_USAGE, "name one archive to extract from");
    if (!dry && !cli_has(arguments, "output"))
        return st_fail(error, ST_ERROR_USAGE, "name the output with -o, or give --dry-run");
    ST_TRY(cli_whole(arguments, "minimum-zoom", 0, ST_ARCHIVE_MAX_ZOOM, &minzoom, error) &&
           cli_whole(arguments, "maximum-zoom", 0, ST_ARCHIVE_MAX_ZOOM, &maxzoom, error) &&
           (!bbox || parse_box(bbox, box, error)));
    st_extract_options options = {.input = arguments->operands.at[0],
                                  .output = dry ? NULL : cli_text(arguments, "output"),
                                  .force = cli_has(arguments, "force"),
                                  .box = bbox ? box : NULL,
                                  .region = cli_text(arguments, "region"),
                                  .minzoom = (unsigned)minzoom,
                                  .maxzoom = (unsigned)maxzoom};
    ST_TRY(cli_package_limits(arguments, &options.limits, error));
    st_job job = cli_job_start(0, cli_has(arguments, "quiet"));
    st_package_report report = {0};
    bool ok = st_extract(&options, &job, &report, error);
    cli_package_report(arguments, ok, &report);
    if (ok && dry)
        printf("%" PRIu64 " tiles, %" PRIu64 " bytes; %" PRIu64 " bytes with equal tiles stored once\n",
               report.tiles, report.bytes, report.distinct_bytes);
    return ok;
}

const cli_command cli_extract = {
    "extract",
    "-o OUT [--bbox W,S,E,N | --region FILE] [-Z MIN] [-z MAX] FILE",
    "Copy an area and a zoom range out of an archive\n"
    "Tiles are copied whole. With neither an area nor zooms, it converts between MBTiles and PMTiles.",
    (const cli_flag *const[]){cli_package_flags, flags, NULL},
    run,
};
