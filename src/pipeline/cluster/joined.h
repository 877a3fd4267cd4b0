/* What the stage `join` leaves: the model without its points, and those in bundles. */
#ifndef ST_PIPELINE_CLUSTER_JOINED_H
#define ST_PIPELINE_CLUSTER_JOINED_H

#include "pipeline/cluster/work.h"
#include "pipeline/state.h"
#include "tag/shards/shards.h"

#define ST_JOIN_JOB ((st_work_job){ST_WORK_JOIN, 0, 1})

/* One of st_build_whole's. */
typedef struct {
    uint32_t first_bundle, bundle_count;
    uint32_t method, favour;
} st_joined_whole;

/* All that the stages `rank` and `guard` need to know of the whole map. Starts zeroed. */
typedef struct {
    uint64_t layer_count;
    ST_VEC(st_joined_whole) wholes;
    st_bundles bundles;
} st_joined;

bool st_joined_store(st_joined *joined, st_build *build, st_work *work, st_error *error);

/* Also sets the `inputs_seed` of `work` to the one that `join` had. */
bool st_joined_load(st_joined *joined, st_work *work, st_error *error);

/* Takes back what `join` has left, unless that is for the same inputs. */
bool st_joined_discard(const st_work *work);

/* After st_joined_load, this fills the build's `model` and `groups`, but for their points. */
bool st_joined_load_model(const st_joined *joined, st_build *build, const st_work *work, st_error *error);

st_bundle_set st_joined_bundles(const st_joined *joined, size_t whole, const st_work *work);

/* Fills an empty list with the job, of `count`, that takes each bundle. */
bool st_joined_share(const st_joined *joined, unsigned count, st_u32s *jobs);

void st_joined_free(st_joined *joined);

#endif
