/* What the commands build and prepare share. */
#ifndef CLI_BUILD_FLAGS_H
#define CLI_BUILD_FLAGS_H

#include "pipeline/build.h"
#include "source_flags.h"

extern const cli_flag cli_tileset_flags[], cli_thematic_flags[], cli_selection_flags[], cli_grid_flags[],
    cli_running_flags[];

/* The tables that both commands have, in the order of their help. */
#define CLI_SHARED_BUILD_FLAGS                                                                               \
    cli_tileset_flags, cli_input_flags, cli_attribute_flags, cli_thematic_flags, cli_method_flags,           \
        cli_seam_flags, cli_selection_flags, cli_grid_flags, cli_running_flags

/* Runs `goal` with the options that the command's flags give, and prints its report. */
bool cli_run_build(const cli_command *command, st_build_fn *goal, const cli_arguments *arguments,
                   st_error *error);

#endif
