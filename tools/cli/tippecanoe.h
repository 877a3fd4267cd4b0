/* The flags of tippecanoe and tile-join, so that their commands can be pasted. */
#ifndef CLI_TIPPECANOE_H
#define CLI_TIPPECANOE_H

#include "command.h"
#include "pipeline/options.h"

/* Each ends with a zeroed flag. */
extern const cli_foreign_flag cli_tippecanoe_flags[], cli_tile_join_flags[];

/* The one of those that the command takes, or NULL. */
const cli_foreign_flag *cli_foreign_flags(const cli_command *command);

/* Sets the options that such flags stand for. Call it after the command's own flags are set. */
bool cli_set_tippecanoe_options(const cli_arguments *arguments, st_options *options, st_error *error);

/* Prints both tables as the manual has them. */
void cli_print_tippecanoe_flags(void);

#endif
