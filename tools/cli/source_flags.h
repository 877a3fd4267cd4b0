/* The flags that say what to read and how to seam and tag it, for every command that reads sheets. */
#ifndef CLI_SOURCE_FLAGS_H
#define CLI_SOURCE_FLAGS_H

#include "command.h"
#include "pipeline/options.h"

extern const cli_flag cli_input_flags[], cli_attribute_flags[], cli_seam_flags[], cli_method_flags[];

/* Sets the option of each flag given from `tables`, a list that ends with NULL, and makes the operands
 * inputs. */
bool cli_set_options(const cli_arguments *arguments, const cli_flag *const *tables, st_options *options,
                     st_error *error);

#endif
