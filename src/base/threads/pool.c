/* One lock guards the list of open loops and all their counts. Until a loop ends, the thread that opened it
 * runs only its tasks and those of loops nested in it. So a thread never runs two tasks of one loop at once,
 * and a task can use working memory indexed by its thread's number.
 */
#include "base/pool.h"

#include "base/spill/pager.h"
#include "base/vec.h"

#include <pthread.h>
#include <time.h>

/* One thread wakes at most this many others at a time; each of those wakes more. */
enum { MAX_WAKE = 4 };

typedef struct pool_thread pool_thread;

typedef struct open_loop {
    st_loop loop;
    const st_job *job;
    void *context;
    st_error *error;
    size_t busy; /* tasks that are running */
    pool_thread *owner;
    struct open_loop *outer; /* the loop whose task opened this one */
    struct open_loop *older;
} open_loop;

struct pool_thread {
    st_pool *pool;
    unsigned number;
    open_loop *inside;        /* the loop whose task it is running */
    const open_loop *awaited; /* while it sleeps: the loop that it waits to end, if any */
    bool asleep, started;
    unsigned restarts; /* how many times it has started this pool again and not yet stopped it */
    pthread_cond_t wake_up;
    pthread_t thread;
    ST_KEEP_APART;
};

struct st_pool {
    pthread_mutex_t lock;
    open_loop *newest;
    unsigned size, count;
    size_t waking; /* threads that were woken and have not yet looked for work */
    bool stopping;
    st_pager *pager;     /* that of the starting thread */
    pool_thread *before; /* the starting thread's place in an outer pool, if any */
    pool_thread threads[];
};

/* Threads chosen under the lock, to be woken or created after it is released. */
typedef struct {
    pool_thread *at[MAX_WAKE];
    bool is_new[MAX_WAKE];
    size_t count;
} wake_list;

static _Thread_local pool_thread *current;

static bool is_within(const open_loop *open, const open_loop *awaited) {
    while (open && open != awaited)
        open = open->outer;
    return open == awaited;
}

static void wake(pool_thread *thread) {
    thread->asleep = false;
    thread->pool->waking++;
}

static bool choose_helper(st_pool *pool, const open_loop *open, wake_list *list) {
    pool_thread *thread = pool->threads;
    while (thread < pool->threads + pool->count && !(thread->asleep && is_within(open, thread->awaited)))
        thread++;
    if (thread == pool->threads + pool->size)
        return false;
    list->is_new[list->count] = thread == pool->threads + pool->count;
    pool->count += list->is_new[list->count];
    list->at[list->count++] = thread;
    wake(thread);
    return true;
}

static wake_list choose_helpers(st_pool *pool) {
    wake_list list = {0};
    size_t ready = 0;
    for (const open_loop *open = pool->newest; open; open = open->older) {
        ready += st_loop_ready_count(&open->loop);
        while (ready > pool->waking && list.count < MAX_WAKE && choose_helper(pool, open, &list))
            continue;
        ready = ST_MIN(ready, pool->waking);
    }
    return list;
}

static void *run_thread(void *argument);

/* Called without the lock, so that the threads do not wake only to wait for it. If one cannot be created, the
 * others do its share. */
static void wake_helpers(st_pool *pool, const wake_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        pool_thread *thread = list->at[i];
        if (!list->is_new[i]) {
            pthread_cond_signal(&thread->wake_up);
            continue;
        }
        thread->started = !pthread_create(&thread->thread, NULL, run_thread, thread);
        if (!thread->started) {
            pthread_mutex_lock(&pool->lock);
            pool->waking--;
            pthread_mutex_unlock(&pool->lock);
        }
    }
}

static void record_failure(open_loop *open, size_t item, const st_error *error) {
    if (item < open->loop.failed) {
        open->loop.failed = item;
        *open->error = *error;
    }
}

/* Only thread 0, which started the pool, reports. The lock is held on entry and on return. */
static void report_progress(const pool_thread *self, open_loop *open) {
    if (self->number || !open->job->progress || open->loop.failed != SIZE_MAX)
        return;
    st_error error;
    double fraction = (double)(open->loop.started - 1) / (double)open->loop.count;
    pthread_mutex_unlock(&self->pool->lock);
    bool goes_on = st_job_progress(open->job, fraction, &error);
    pthread_mutex_lock(&self->pool->lock);
    if (!goes_on && open->loop.failed == SIZE_MAX)
        record_failure(open, 0, &error);
}

static void run_task(pool_thread *self, open_loop *open, st_task task) {
    st_pool *pool = self->pool;
    open_loop *outside = self->inside;
    st_error error;
    error.kind = ST_ERROR_MEMORY;
    error.message[0] = 0;
    self->inside = open;
    open->busy++;
    wake_list list = choose_helpers(pool);
    pthread_mutex_unlock(&pool->lock);
    wake_helpers(pool, &list);
    bool ok = open->loop.steps[task.step].run(open->context, task.item, self->number, &error);
    pthread_mutex_lock(&pool->lock);
    if (ok)
        st_loop_advance(&open->loop, task);
    else
        record_failure(open, task.item, &error);
    if (!open->loop.steps[task.step].in_order)
        report_progress(self, open);
    self->inside = outside;
    open->busy--;
}

static bool has_ended(const open_loop *open) {
    return !open->busy && !st_loop_ready_count(&open->loop);
}

/* Sleeps until woken. Thread 0 also wakes periodically to report progress, so that a cancellation is noticed
 * while another thread is blocked. */
static void sleep_until_woken(pool_thread *self, open_loop *awaited) {
    self->asleep = true;
    self->awaited = awaited;
    while (self->asleep) {
        if (self->number || !awaited || !awaited->job->progress) {
            pthread_cond_wait(&self->wake_up, &self->pool->lock);
            continue;
        }
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += ST_JOB_PATIENCE_MS * 1000000L;
        until = (struct timespec){until.tv_sec + until.tv_nsec / 1000000000, until.tv_nsec % 1000000000};
        if (pthread_cond_timedwait(&self->wake_up, &self->pool->lock, &until) && self->asleep) {
            wake(self);
            report_progress(self, awaited);
        }
    }
    self->pool->waking--;
}

/* Runs a task of the newest loop that has one. False if there is none. */
static bool do_task(pool_thread *self, const open_loop *awaited) {
    for (open_loop *open = self->pool->newest; open; open = open->older) {
        st_task task;
        if (!is_within(open, awaited))
            continue;
        bool taken = st_loop_take(&open->loop, &task);
        if (taken)
            run_task(self, open, task);
        if (open->owner->asleep && open->owner->awaited == open && has_ended(open)) {
            wake(open->owner);
            pthread_cond_signal(&open->owner->wake_up);
        }
        if (taken)
            return true;
    }
    return false;
}

static void *run_thread(void *argument) {
    pool_thread *self = current = argument;
    st_pool *pool = self->pool;
    st_pager_enter(pool->pager);
    pthread_mutex_lock(&pool->lock);
    pool->waking--;
    while (!pool->stopping)
        if (!do_task(self, NULL))
            sleep_until_woken(self, NULL);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

bool st_pool_run(const st_job *job, st_loop loop, void *context, st_error *error) {
    assert(current && current->pool->size == job->threads);
    pool_thread *self = current;
    st_pool *pool = self->pool;
    pthread_mutex_lock(&pool->lock);
    open_loop open = {loop, job, context, error, .owner = self, .outer = self->inside, .older = pool->newest};
    pool->newest = &open;
    while (!has_ended(&open))
        if (!do_task(self, &open) && !has_ended(&open))
            sleep_until_woken(self, &open);
    open_loop **link = &pool->newest;
    while (*link != &open)
        link = &(*link)->older;
    *link = open.older;
    pthread_mutex_unlock(&pool->lock);
    return open.loop.failed == SIZE_MAX;
}

st_pool *st_pool_start(unsigned threads) {
    assert(threads >= 1 && threads <= ST_MAX_THREADS);
    if (current && current->pool->size == threads) {
        current->restarts++;
        return current->pool;
    }
    st_pool *pool = malloc(sizeof *pool + threads * sizeof *pool->threads);
    if (!pool)
        return NULL;
    *pool = (st_pool){.lock = PTHREAD_MUTEX_INITIALIZER, .size = threads, .count = 1, .before = current};
    pool->pager = st_pager_current();
    for (unsigned i = 0; i < threads; i++)
        pool->threads[i] = (pool_thread){.pool = pool, .number = i, .wake_up = PTHREAD_COND_INITIALIZER};
    current = pool->threads;
    return pool;
}

void st_pool_stop(st_pool *pool) {
    if (!pool)
        return;
    assert(current && current->pool == pool);
    if (current->restarts) {
        current->restarts--;
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    for (unsigned i = 1; i < pool->count; i++)
        pool->threads[i].asleep = false;
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 1; i < pool->count; i++)
        pthread_cond_signal(&pool->threads[i].wake_up);
    for (unsigned i = 0; i < pool->size; i++) {
        if (pool->threads[i].started)
            pthread_join(pool->threads[i].thread, NULL);
        pthread_cond_destroy(&pool->threads[i].wake_up);
    }
    pthread_mutex_destroy(&pool->lock);
    current = pool->before;
    free(pool);
}

unsigned st_pool_size(void) {
    return current ? current->pool->size : 1;
}

unsigned st_pool_worker(void) {
    return current ? current->number : 0;
}
