#include "build_flags.h"

static const cli_flag own_flags[] = {
    {"output", 'o', "MODEL.lod", "the model file to write"},
    {"stage", 0, "STAGE", "on a cluster, do only this: read, join, rank, guard or finish"},
    {"shard", 0, "I/N", "do job I of N, counted from 0, of the stage read, rank or guard"},
    {0}};

static const cli_flag *const flags[] = {own_flags, CLI_SHARED_BUILD_FLAGS, NULL};

extern const cli_command cli_prepare;

static bool run(const cli_arguments *arguments, st_error *error) {
    return cli_run_build(&cli_prepare, st_build_model, arguments, error);
}

const cli_command cli_prepare = {
    .name = "prepare",
    .usage = "-o MODEL.lod [FLAG...] INPUT...",
    .summary = "Read, seam and tag once, for many builds or for shards.\n"
               "\"seamtile build\" takes the model file as its input. Zooms, threshold, size limit, name,\n"
               "attribution and description are kept in it as defaults, which each build may change.",
    .flags = flags,
    .run = run};
