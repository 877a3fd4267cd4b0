/* The folder through which the jobs of `prepare --stage` hand on their results: MODEL.lod.work.
 *
 * The results are in a memo, under keys that follow from the options and the input files, so those of another
 * build are never taken. A job that has stored all of its own leaves an empty file, such as rank-3.done. A
 * later job that finds one of them missing or damaged removes that file, and so has it run again. */
#ifndef ST_PIPELINE_CLUSTER_WORK_H
#define ST_PIPELINE_CLUSTER_WORK_H

#include "base/job.h"
#include "base/memo.h"

typedef enum { ST_WORK_READ, ST_WORK_JOIN, ST_WORK_RANK, ST_WORK_GUARD, ST_WORK_FINISH } st_work_stage;

/* Ends with NULL. */
extern const char *const st_work_stage_names[];

/* One of a stage's `count` jobs. */
typedef struct {
    st_work_stage stage;
    unsigned number, count;
} st_work_job;

/* Starts zeroed. */
typedef struct {
    const char *model; /* its path, which is borrowed */
    st_bytes folder;
    st_memo *memo;

    /* The caller sets each once. */
    uint64_t options_seed; /* a hash of the options */
    uint64_t inputs_seed;  /* a hash of those and of the input files */
} st_work;

/* Makes the folder if need be. The caller closes `work`, even after a failure. */
bool st_work_open(st_work *work, const char *model, st_error *error);
void st_work_close(st_work *work);

/* A job may have several results, which `part` tells apart. Keys follow from `inputs_seed`, but for a part
 * with this bit, which a job can find without having looked at the input files. */
#define ST_WORK_BY_OPTIONS (UINT64_C(1) << 63)
uint64_t st_work_key(const st_work *work, st_work_job job, uint64_t part);
bool st_work_put(const st_work *work, st_work_job job, uint64_t part, st_result result, st_error *error);
bool st_work_get(const st_work *work, st_work_job job, uint64_t part, st_result result, st_error *error);

bool st_work_unmark(const st_work *work, st_work_job job);

/* Unmarks the jobs of a stage that have no result for these inputs, so that they are run again together. */
bool st_work_unmark_stale(const st_work *work, st_work_stage stage);

/* Notes how many jobs its stage has, and marks the job as done. */
bool st_work_end(const st_work *work, st_work_job job, st_error *error);

/* Gives the number of jobs in a stage, and fails unless all are done. It then unmarks all that are not. */
bool st_work_count_jobs(const st_work *work, st_work_stage stage, unsigned *count, st_error *error);

/* Fails because a result of this job is missing or damaged. */
bool st_work_fail_lost(const st_work *work, st_work_job job, st_error *error);

/* Once the model is written: removes the folder, as far as it holds only what jobs have left. That may take
 * long, so it first leaves a note, which goes last. */
void st_work_remove(st_work *work);

/* Whether that was begun for these options and the model as it is, and no job has reopened the work since. */
bool st_work_was_finished(const st_work *work, bool *finished);
void st_work_reopen(const st_work *work);

#endif
