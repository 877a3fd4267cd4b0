#include "base/job.h"

#include "base/vec.h"

#include <pthread.h>
#include <sched.h>
#include <time.h>

typedef struct {
    const st_job *job;
    size_t count, window;
    st_task_fn *task, *commit;
    void *context;

    pthread_mutex_t lock; /* guards all that follows */
    pthread_cond_t advanced;
    size_t started, committed;
    bool *finished; /* a ring of `window` items */
    bool committing;
    size_t failed; /* the lowest item that failed, or SIZE_MAX */
    st_error *error;
} crew;

typedef struct {
    crew *crew;
    unsigned number;
    pthread_t thread;
} member;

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

/* Runs a step with the lock released, and records its failure. */
static bool run_step(crew *c, st_task_fn *step, size_t item, unsigned worker) {
    st_error error;
    error.kind = ST_ERROR_MEMORY;
    error.message[0] = 0;
    pthread_mutex_unlock(&c->lock);
    bool ok = step(c->context, item, worker, &error) &&
              (worker || step != c->task || st_job_progress(c->job, (double)item / (double)c->count, &error));
    pthread_mutex_lock(&c->lock);
    if (!ok && item < c->failed) {
        c->failed = item;
        *c->error = error;
        pthread_cond_broadcast(&c->advanced);
    }
    return ok;
}

/* Whoever finishes the oldest item commits it, and all that are ready behind it. */
static void commit_ready(crew *c, unsigned worker) {
    c->committing = true;
    while (c->committed < ST_MIN(c->failed, c->count) && c->finished[c->committed % c->window] &&
           run_step(c, c->commit, c->committed, worker)) {
        c->finished[c->committed++ % c->window] = false;
        pthread_cond_broadcast(&c->advanced);
    }
    c->committing = false;
}

static void *work(void *argument) {
    const member *self = argument;
    crew *c = self->crew;
    pthread_mutex_lock(&c->lock);
    while (c->failed == SIZE_MAX && c->started < c->count) {
        if (c->commit && c->started - c->committed >= c->window) {
            pthread_cond_wait(&c->advanced, &c->lock);
            continue;
        }
        size_t item = c->started++;
        if (!run_step(c, c->task, item, self->number) || !c->commit)
            continue;
        c->finished[item % c->window] = true;
        if (!c->committing)
            commit_ready(c, self->number);
    }
    pthread_mutex_unlock(&c->lock);
    return NULL;
}

bool st_job_pipeline(const st_job *job, size_t count, size_t window, st_task_fn *task, st_task_fn *commit,
                     void *context, st_error *error) {
    crew c = {.job = job,
              .count = count,
              .window = window,
              .task = task,
              .commit = commit,
              .context = context,
              .lock = PTHREAD_MUTEX_INITIALIZER,
              .advanced = PTHREAD_COND_INITIALIZER,
              .failed = SIZE_MAX,
              .error = error};
    if (commit) {
        c.finished = calloc(window, sizeof *c.finished);
        ST_TRY(c.finished);
    }
    /* A thread that cannot start only leaves more for the others. */
    member members[ST_MAX_THREADS] = {{.crew = &c}};
    unsigned running = 1;
    for (; running < job->threads && running < count; running++) {
        members[running] = (member){.crew = &c, .number = running};
        if (pthread_create(&members[running].thread, NULL, work, &members[running]))
            break;
    }
    work(&members[0]);
    while (--running)
        pthread_join(members[running].thread, NULL);
    pthread_cond_destroy(&c.advanced);
    pthread_mutex_destroy(&c.lock);
    free(c.finished);
    return c.failed == SIZE_MAX;
}

bool st_job_each(const st_job *job, size_t count, st_task_fn *task, void *context, st_error *error) {
    return st_job_pipeline(job, count, 0, task, NULL, context, error);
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
    ranges r = {count, step, task, context};
    return st_job_each(job, (count + step - 1) / step, do_range, &r, error);
}

double st_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
