#include "base/job.h"

#include "base/pool.h"
#include "base/vec.h"

#include <sched.h>
#include <time.h>

unsigned st_job_default_threads(void) {
    cpu_set_t cores;
    int count = sched_getaffinity(0, sizeof cores, &cores) ? 1 : CPU_COUNT(&cores);
    return (unsigned)ST_MIN(count, ST_MAX_THREADS);
}

bool st_job_progress(const st_job *job, double fraction, st_error *error) {
    if (job->progress && !job->progress(job->user, job->stage ? job->stage : "", fraction))
        return st_fail(error, ST_ERROR_CANCELLED, "cancelled");
    return true;
}

static bool run_alone(const st_job *job, const st_loop *loop, void *context, st_error *error) {
    for (size_t item = 0; item < loop->count; item++) {
        st_error cause;
        cause.kind = ST_ERROR_MEMORY;
        cause.message[0] = 0;
        for (size_t step = 0; step < loop->step_count; step++) {
            if (!loop->steps[step].run(context, item, 0, &cause)) {
                *error = cause;
                return false;
            }
        }
        ST_TRY(st_job_progress(job, (double)item / (double)loop->count, error));
    }
    return true;
}

bool st_job_steps(const st_job *job, size_t count, size_t window, const st_step *steps, size_t step_count,
                  void *context, st_error *error) {
    assert(step_count >= 1 && step_count <= ST_MAX_STEPS);
    st_loop loop = {steps, step_count, count, window, .failed = SIZE_MAX};
    if (job->threads == 1)
        return run_alone(job, &loop, context, error);
    bool has_ring = step_count > 1 || steps->in_order;
    loop.next_steps = has_ring ? malloc(window) : NULL;
    st_pool *pool = st_pool_start(job->threads);
    bool ok = (loop.next_steps || !has_ring) && pool && st_pool_run(job, loop, context, error);
    st_pool_stop(pool);
    free(loop.next_steps);
    return ok;
}

bool st_job_each(const st_job *job, size_t count, st_task_fn *task, void *context, st_error *error) {
    return st_job_steps(job, count, 0, &(st_step){task, false}, 1, context, error);
}

typedef struct {
    size_t count, step;
    st_range_fn *task;
    void *context;
} ranges;

static bool do_range(void *context, size_t item, unsigned worker, st_error *error) {
    (void)error;
    const ranges *r = context;
    return r->task(r->context, item * r->step, ST_MIN(r->count, (item + 1) * r->step), worker);
}

bool st_job_ranges(const st_job *job, size_t count, size_t step, st_range_fn *task, void *context,
                   st_error *error) {
    assert(step > 0);
    ranges r = {count, step, task, context};
    return st_job_each(job, (count + step - 1) / step, do_range, &r, error);
}

double st_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
