/* Where a build's tiles go: a file or a directory, and the list of those that changed. */
#ifndef ST_PIPELINE_OUTPUT_H
#define ST_PIPELINE_OUTPUT_H

#include "archive/delta/changes.h"
#include "pipeline/plan.h"

/* Starts zeroed. */
typedef struct {
    const char *path;
    st_writer *writer;
    st_changes *changes; /* NULL without --changed-tiles */
} st_output;

/* The value of --output or of --output-to-directory. A flag of either kind overrides the configuration. */
const char *st_output_path(const st_plan *plan);

/* Refuses options that name one file twice, or put a file inside the directory of tiles. */
bool st_output_check(const st_plan *plan, st_error *error);

/* The plan gives the container and may set `force`; `limits` gives the rest. The caller closes it, even after
 * a failure. */
bool st_output_open(st_output *output, const st_plan *plan, st_writer_options limits, st_error *error);

/* An st_tile_sink. */
bool st_output_add(void *output, const st_tile_run *runs, size_t count, st_error *error);

/* Puts the list of changed tiles in place, if there is one. Call it just before st_writer_finish. */
bool st_output_list_changes(st_output *output, const st_job *job, st_bytes *summary, st_error *error);

void st_output_close(st_output *output);

#endif
