/* The flags that say what to read and how to seam and tag it, for every command that reads sheets. */
#ifndef CLI_SOURCE_FLAGS_H
#define CLI_SOURCE_FLAGS_H

#include "command.h"
#include "pipeline/plan.h"

extern const cli_flag cli_input_flags[], cli_attribute_flags[], cli_seam_flags[], cli_method_flags[];

/* Sets the option of each flag given from `tables`, a list that ends with NULL, and makes the operands
 * inputs. */
bool cli_set_options(const cli_arguments *arguments, const cli_flag *const *tables, st_options *options,
                     st_error *error);

/* What the four tables above and the operands say. It must not be moved. */
typedef struct {
    st_read_options reading; /* for ST_READ_MERCATOR */
    st_recipe recipe;
    st_options options;
    st_plan plan;
} cli_source;

/* Fills a zeroed `source`. The caller frees it, even after a failure. */
bool cli_source_parse(const cli_arguments *arguments, cli_source *source, st_error *error);

void cli_source_free(cli_source *source);

#endif
