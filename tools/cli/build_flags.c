#include "build_flags.h"

#include "terminal.h"
#include "tippecanoe.h"

#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

const cli_flag cli_tileset_flags[] = {
    {"minimum-zoom", 'Z', "MIN", "the lowest zoom; 0 by default"},
    {"maximum-zoom", 'z', "MAX", "the highest zoom, up to 22; by default, or with g, chosen from the data"},
    {"threshold", 0, "SQUARE_UNITS", "drop detail under this area of a 4096 tile; 8 by default"},
    {"max-tile-bytes", 'M', "N", "the size limit of a gzipped tile; 500000 by default, 0 for none"},
    {"max-tiles", 0, "N", "refuse to write more tiles; 100000000 by default, 0 for any number"},
    {"name", 'n', "NAME", "the tileset's name; by default that of its layers"},
    {"attribution", 'A', "ATTRIBUTION", "the credit that maps show"},
    {"description", 'N', "DESCRIPTION", "the tileset's description"},
    {0}};

const cli_flag cli_thematic_flags[] = {
    {"join", 0, "FILE.csv", "add the columns of this table to the features; repeatable"},
    {"join-on", 0, "ATTRIBUTE[=COLUMN]", "the attribute that finds a feature's row"},
    {"label-points", 0, NULL, "add a layer LAYER_labels, with one point inside each polygon"},
    {0}};

const cli_flag cli_selection_flags[] = {
    {"keep-highest", 0, "ATTRIBUTE", "where features must go, those with the highest values stay longest"},
    {"keep-lowest", 0, "ATTRIBUTE", "the same for the lowest"},
    {"keep-order", 0, "VALUE", "a value of that attribute, from the highest down; repeatable"},
    {"drop-rate", 'r', "RATE", "each lower zoom keeps one point in RATE"},
    {"base-zoom", 'B', "ZOOM", "the lowest zoom that -r leaves whole; the maximum by default"},
    {"cluster-distance", 'K', "PIXELS", "cluster points within this distance in a 256-pixel tile"},
    {"cluster-maxzoom", 'k', "ZOOM", "the highest zoom that -K clusters"},
    {"cluster-densest-as-needed", 0, NULL, "give a point_count to points that stand for thinned ones"},
    {"accumulate-attribute", 'E', "ATTRIBUTE:OP",
     "sum, product, mean, max, min, concat, comma or count; repeatable"},
    {"maximum-tile-features", 'O', "N", "thin tiles to this many features; no limit by default"},
    {"extend-zooms-if-still-dropping", 0, NULL, "raise -z until the maximum zoom need not be thinned"},
    {0}};

const cli_flag cli_grid_flags[] = {
    {"simplification", 'S', "SCALE", "multiply the tolerance of lines by this"},
    {"no-line-simplification", 0, NULL, "keep every vertex that the grid can hold"},
    {"simplify-only-low-zooms", 0, NULL, "the same, at the maximum zoom alone"},
    {"buffer", 'b', "PIXELS", "the margin round a 256-pixel tile; 4 by default"},
    {"full-detail", 'd', "BITS", "the maximum zoom's tiles are 2^BITS units wide; 12 by default"},
    {"low-detail", 'D', "BITS", "the same for the other zooms"},
    {"no-tile-compression", 0, NULL, "do not gzip the tiles"},
    {0}};

const cli_flag cli_running_flags[] = {
    {"near-misses", 0, "FILE", "write the gaps that seaming left open as GeoJSON"},
    {"config", 0, "FILE", "take layers and options from a YAML file; flags override it"},
    {"force", 'f', NULL, "replace the output if it exists"},
    {"quiet", 'q', NULL, "print only errors, and any thinning of the maximum zoom"},
    {"threads", 0, "N", "use this many threads; by default, one for each core"},
    {"memory", 0, "SIZE", "the most memory to use, as in 500M or 4G; the default follows the machine"},
    {"temporary-directory", 't', "DIR", "where temporary files go, instead of beside the output"},
    {"timings", 0, NULL, "print \"timing STAGE WALL CPU\" in seconds for each stage"},
    {0}};

static void print_timings(const st_timing *timings) {
    st_timing total = {0};
    for (st_stage stage = 0; stage < ST_STAGE_COUNT; stage++) {
        fprintf(stderr, "timing %s %.3f %.3f\n", st_stage_names[stage], timings[stage].wall,
                timings[stage].cpu);
        total.wall += timings[stage].wall;
        total.cpu += timings[stage].cpu;
    }
    fprintf(stderr, "timing total %.3f %.3f\n", total.wall, total.cpu);
}

/* As with tippecanoe, a command that names no input reads what is piped or redirected to it. */
static bool default_to_standard_input(st_options *options, st_error *error) {
    const st_option_value *values = options->values;
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    struct stat status;
    if (values[ST_OPTION_INPUTS].given || values[ST_OPTION_NAMED_LAYER].given ||
        values[ST_OPTION_CONFIG].given ||
        !(values[ST_OPTION_OUTPUT].given || values[ST_OPTION_DIRECTORY].given) ||
        fstat(STDIN_FILENO, &status))
        return true;
    bool is_stream = S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode);
    bool has_data = is_stream ? poll(&input, 1, -1) > 0 && input.revents & POLLIN
                              : S_ISREG(status.st_mode) && status.st_size;
    return !has_data || st_options_set(options, ST_OPTION_INPUTS, "-", "", error);
}

bool cli_run_build(const cli_command *command, st_build_fn *goal, const cli_arguments *arguments,
                   st_error *error) {
    st_options options = {0};
    st_build_report report = {0};
    bool quiet = cli_has(arguments, "quiet");
    bool ok = cli_set_options(arguments, command->flags, &options, error) &&
              cli_set_tippecanoe_options(arguments, &options, error) &&
              default_to_standard_input(&options, error) &&
              goal(&options, cli_job_start(0, quiet || cli_has(arguments, "no-progress-indicator")), &report,
                   error);
    cli_job_finish();
    const st_bytes *text = quiet ? &report.losses : &report.summary;
    if (ok && text->count)
        fputs((const char *)text->at, stderr);
    if (ok && cli_has(arguments, "timings"))
        print_timings(report.timings);
    st_build_report_free(&report);
    st_options_free(&options);
    return ok;
}
