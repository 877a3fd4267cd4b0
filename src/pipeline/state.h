/* A build under way, and the steps that work on it. */
#ifndef ST_PIPELINE_STATE_H
#define ST_PIPELINE_STATE_H

#include "archive/writer.h"
#include "base/pool.h"
#include "cut/cut.h"
#include "model/file.h"
#include "pipeline/build.h"
#include "pipeline/plan.h"
#include "topology/repair.h"

typedef struct {
    st_plan plan;
    st_job job;
    st_pool *pool;
    st_build_report *report;
    st_stage stage;
    st_timing stage_start;

    st_writer *archive;
    st_outfile *model_file, *near_misses;
    uint64_t near_miss_count;

    st_model model;
    json_t *statistics;   /* an array with st_describe_layer's object for each layer */
    unsigned detail_zoom; /* the top zoom that the data calls for */
    st_cut_options cut;
} st_build;

/* Ends the stage that is being timed, and starts `stage`. */
void st_build_enter(st_build *build, st_stage stage);

/* These two each fill `model`, `statistics` and `detail_zoom`: from the plan's inputs, or from a model file.
 */
bool st_build_prepare(st_build *build, st_error *error);
bool st_build_load(st_build *build, const char *path, st_error *error);

/* Writes all three to `model_file`, with the options that builds from it inherit. */
bool st_build_store(st_build *build, st_error *error);

/* Gives the layers their own zooms and thresholds, and fills `cut`. Refuses an absurd number of tiles. */
bool st_build_settle(st_build *build, st_error *error);

#endif
