/* `prepare` in stages, for a cluster. Each is run once all jobs of the one before are done.
 *
 *   read (N jobs) -> join -> rank (N jobs) -> guard (N jobs) -> finish
 *
 * The model is byte for byte that of one `prepare`. */
#ifndef ST_PIPELINE_CLUSTER_STAGES_H
#define ST_PIPELINE_CLUSTER_STAGES_H

#include "pipeline/state.h"

/* Runs the job that the options `stage` and `shard` name. */
bool st_build_run_stage(st_build *build, st_error *error);

#endif
