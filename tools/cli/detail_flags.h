/* What simplify and explore share. */
#ifndef CLI_DETAIL_FLAGS_H
#define CLI_DETAIL_FLAGS_H

#include "simplify/simplify.h"
#include "source_flags.h"

extern const cli_flag cli_detail_flags[];

/* Completes `own` from the flags, reads the inputs, and writes the product to --output or to standard
 * output. */
bool cli_detail_run(const cli_arguments *arguments, st_simplify_options own, st_error *error);

#endif
