#include "build_flags.h"

static const cli_flag own_flags[] = {
    {"output", 'o', "OUT", "the file to write: MBTiles, or PMTiles if it ends in .pmtiles"},
    {"output-to-directory", 'e', "DIR", "write Z/X/Y.pbf and metadata.json there, instead of one file"},
    {"cache", 0, "DIR", "remember the build here, so that the next one cuts only what has changed"},
    {"changed-tiles", 0, "FILE", "list the tiles that differ from those of the output that is replaced"},
    {"shard", 0, "I/N", "write part I of N, counted from 0, of a model file's tiles"},
    {0}};

static const cli_flag *const flags[] = {own_flags, CLI_SHARED_BUILD_FLAGS, NULL};

extern const cli_command cli_build;

static bool run(const cli_arguments *arguments, st_error *error) {
    return cli_run_build(&cli_build, st_build_tiles, arguments, error);
}

const cli_command cli_build = {
    .name = "build",
    .usage = "-o OUT.mbtiles [FLAG...] INPUT...",
    .summary =
        "Build vector tiles from map sheets.\n"
        "A file is a layer named after it, a directory is one layer whose files are its sheets, and - is\n"
        "standard input. The input may instead be one model file from \"seamtile prepare\".",
    .flags = flags,
    .run = run};
