/* A long operation: how many threads it may use, whom it tells of its progress, and how it is cancelled. */
#ifndef ST_BASE_JOB_H
#define ST_BASE_JOB_H

#include "base/error.h"
#include "base/vec.h"

#include <stddef.h>

enum { ST_MAX_THREADS = 256, ST_MAX_STEPS = 8 };

/* The longest that a thread waits for anything before it checks for cancellation. */
enum { ST_JOB_PATIENCE_MS = 100 };

/* Padding against false sharing: the last member of a structure in a per-thread array.
 */
#define ST_KEEP_APART char apart[128]

/* Called only on the thread that started the operation. Returns false to cancel it. */
typedef bool st_progress_fn(void *user, const char *stage, double fraction);

typedef struct {
    unsigned threads;         /* 1 to ST_MAX_THREADS */
    st_progress_fn *progress; /* may be NULL */
    void *user;
    const char *stage; /* the name that progress is reported under */
} st_job;

/* The number of cores that this process may run on. */
unsigned st_job_default_threads(void);

/* Reports progress, and fails with ST_ERROR_CANCELLED if the listener says to stop. */
bool st_job_progress(const st_job *job, double fraction, st_error *error);

/* Does one item. `worker` is below job->threads, and no two calls with one `worker` overlap. */
typedef bool st_task_fn(void *context, size_t item, unsigned worker, st_error *error);

/* Runs `task` on the items 0 to count - 1, started in that order, and reports progress. After a failure
 * no further item starts, and the error is that of the lowest item that failed. The calling thread runs item
 * 0. */
bool st_job_each(const st_job *job, size_t count, st_task_fn *task, void *context, st_error *error);

typedef struct {
    st_task_fn *run;
    bool in_order; /* it takes the items one at a time, from the first on */
} st_step;

/* As st_job_each, but each item goes through several steps, not always on one thread. The items before one
 * that fails go through them all. An item starts only when the one `window` before it is through, so
 * `item % window` can index a ring of results. */
bool st_job_steps(const st_job *job, size_t count, size_t window, const st_step *steps, size_t step_count,
                  void *context, st_error *error);

/* Does the items `first` to `end` - 1. Fails only for lack of memory. */
typedef bool st_range_fn(void *context, size_t first, size_t end, unsigned worker);

/* Runs `task` on consecutive ranges of `step` items each; range number first / step. */
bool st_job_ranges(const st_job *job, size_t count, size_t step, st_range_fn *task, void *context,
                   st_error *error);

/* One of the jobs on a cluster among which some work is divided. */
typedef struct {
    unsigned number, count;
} st_shard;

/* The job that takes an item: they take the items in order, in about equal weights. `before` is the weight of
 * the items before this one, and `total` that of all. */
static inline unsigned st_shard_for(unsigned count, uint64_t before, uint64_t weight, uint64_t total) {
    return (unsigned)ST_MIN(((double)before + (double)weight / 2) / (double)total * count, count - 1);
}

/* Seconds on a clock that never goes back. */
double st_seconds(void);

#endif
