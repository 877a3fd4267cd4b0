/* The state of a running build, and the steps that work on it. `simplify` and `explore` use them too. */
#ifndef ST_PIPELINE_STATE_H
#define ST_PIPELINE_STATE_H

#include "archive/writer.h"
#include "base/pool.h"
#include "cut/cut.h"
#include "model/file.h"
#include "pipeline/build.h"
#include "pipeline/plan.h"
#include "topology/repair.h"
#include "write/geojson.h"

typedef struct {
    st_plan plan;
    st_job job;
    st_pool *pool;
    st_build_report *report;
    st_stage stage;
    st_timing stage_start;

    st_writer *archive;
    st_outfile *model_file, *near_miss_file;
    st_printer near_miss_printer;
    st_geojson near_misses;

    st_read_mode mode;
    st_reading reading;
    st_model model;
    json_t *statistics;   /* an array with st_describe_layer's object for each layer */
    unsigned detail_zoom; /* the maximum zoom that the data calls for */
    st_cut_options cut;
} st_build;

/* What is to be made of the inputs. */
typedef bool st_goal_fn(st_build *build, const void *context, st_error *error);

/* Reads the configuration, starts the threads, runs `goal`, and frees the build. */
bool st_build_run(const st_options *options, st_job job, st_goal_fn *goal, const void *context,
                  st_build_report *report, st_error *error);

/* Ends the stage that is being timed, and starts `stage`. */
void st_build_enter(st_build *build, st_stage stage);

/* Fills `reading` from the plan's inputs. */
bool st_build_read(st_build *build, st_read_mode mode, st_error *error);

/* Each runs its stage on one layer, and adds to the summary. The caller frees `report`. */
bool st_build_seam(st_build *build, st_features *features, st_recipe recipe, st_seam_report *report,
                   st_error *error);
bool st_build_repair(st_build *build, st_features *features, st_error *error);

/* Each fills `model`, `statistics` and `detail_zoom`: from the plan's inputs, or from a model file. */
bool st_build_prepare(st_build *build, st_error *error);
bool st_build_load(st_build *build, const char *path, st_error *error);

/* Writes all three to `model_file`, with the options that builds from it inherit. */
bool st_build_store(st_build *build, st_error *error);

/* Gives the layers their own zooms and thresholds, and fills `cut`. Refuses an absurd number of tiles. */
bool st_build_settle(st_build *build, st_error *error);

#endif
