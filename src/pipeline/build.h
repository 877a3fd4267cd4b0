/* Runs the stages in order.
 *
 *   inputs - read - seam - repair - topology - tag -+-> model - select -+- cut -> archive      st_build_tiles
 *                                     a model file -+                   +-------> model file   st_build_model
 */
#ifndef ST_PIPELINE_BUILD_H
#define ST_PIPELINE_BUILD_H

#include "base/job.h"
#include "pipeline/options.h"

typedef enum {
    ST_STAGE_READ,
    ST_STAGE_SEAM,
    ST_STAGE_REPAIR,
    ST_STAGE_TOPOLOGY,
    ST_STAGE_TAG,
    ST_STAGE_SELECT,
    ST_STAGE_DESCRIBE,
    ST_STAGE_CUT,
    ST_STAGE_WRITE,
    ST_STAGE_COUNT
} st_stage;

extern const char *const st_stage_names[ST_STAGE_COUNT];

/* Seconds. `cpu` is that of all the process's threads. */
typedef struct {
    double wall, cpu;
} st_timing;

typedef struct {
    st_bytes summary; /* lines of text for the user, with a zero after them */
    st_bytes losses;  /* its warning that the tile size limit thinned the maximum zoom, if there is one */
    st_timing timings[ST_STAGE_COUNT];
} st_build_report;

/* The option `threads`, if given, overrides the job's. The caller frees `report`, which starts zeroed,
 * even after a failure. */
typedef bool st_build_fn(const st_options *options, st_job job, st_build_report *report, st_error *error);

st_build_fn st_build_tiles, st_build_model;

void st_build_report_free(st_build_report *report);

#endif
