/* One lock guards the list of open loops and all their counts. A thread that has opened a loop works only on
 * that and on those within it until it ends, so it is never asked for a second task of a loop that it is in.
 */
#include "base/pool.h"

#include "base/vec.h"

#include <pthread.h>
#include <time.h>

enum { MOST_CALLED = 4 }; /* by one thread at a time; each of those calls more */

typedef struct member member;

typedef struct open_loop {
    st_loop loop;
    const st_job *job;
    void *context;
    st_error *error;
    size_t busy; /* tasks in hand */
    member *owner;
    struct open_loop *outer; /* whose task opened it */
    struct open_loop *older;
} open_loop;

struct member {
    st_pool *pool;
    unsigned number;
    open_loop *inside;     /* whose task it is running */
    const open_loop *post; /* while it rests: the loop that it waits to end, if any */
    bool resting, started;
    unsigned rejoined; /* how many times it has started this pool again and not yet stopped it */
    pthread_cond_t called;
    pthread_t thread;
    ST_KEEP_APART;
};

struct st_pool {
    pthread_mutex_t lock;
    open_loop *newest;
    unsigned size, count;
    size_t coming; /* members that were called and have yet to look for work */
    bool stopping;
    member *before; /* what the starter was before */
    member members[];
};

typedef struct {
    member *at[MOST_CALLED];
    bool is_new[MOST_CALLED];
    size_t count;
} calls;

static _Thread_local member *current;

static bool is_within(const open_loop *s, const open_loop *post) {
    while (s && s != post)
        s = s->outer;
    return s == post;
}

static void wake(member *m) {
    m->resting = false;
    m->pool->coming++;
}

static bool choose_helper(st_pool *pool, const open_loop *s, calls *list) {
    member *m = pool->members;
    while (m < pool->members + pool->count && !(m->resting && is_within(s, m->post)))
        m++;
    if (m == pool->members + pool->size)
        return false;
    list->is_new[list->count] = m == pool->members + pool->count;
    pool->count += list->is_new[list->count];
    list->at[list->count++] = m;
    wake(m);
    return true;
}

static calls choose_helpers(st_pool *pool) {
    calls list = {0};
    size_t offers = 0;
    for (const open_loop *s = pool->newest; s; s = s->older) {
        offers += st_loop_offers(&s->loop);
        while (offers > pool->coming && list.count < MOST_CALLED && choose_helper(pool, s, &list))
            continue;
        offers = ST_MIN(offers, pool->coming);
    }
    return list;
}

static void *start_member(void *argument);

/* Without the lock, which they would only wake to wait for. A thread that cannot start leaves more for the
 * others. */
static void call_helpers(st_pool *pool, const calls *list) {
    for (size_t i = 0; i < list->count; i++) {
        member *m = list->at[i];
        if (!list->is_new[i]) {
            pthread_cond_signal(&m->called);
            continue;
        }
        m->started = !pthread_create(&m->thread, NULL, start_member, m);
        if (!m->started) {
            pthread_mutex_lock(&pool->lock);
            pool->coming--;
            pthread_mutex_unlock(&pool->lock);
        }
    }
}

static void record_failure(open_loop *s, size_t item, const st_error *error) {
    if (item < s->loop.failed) {
        s->loop.failed = item;
        *s->error = *error;
    }
}

/* Only the starter may report. It is called and returns with the lock held. */
static void report_progress(const member *self, open_loop *s) {
    if (self->number || !s->job->progress || s->loop.failed != SIZE_MAX)
        return;
    st_error error;
    double fraction = (double)(s->loop.started - 1) / (double)s->loop.count;
    pthread_mutex_unlock(&self->pool->lock);
    bool goes_on = st_job_progress(s->job, fraction, &error);
    pthread_mutex_lock(&self->pool->lock);
    if (!goes_on && s->loop.failed == SIZE_MAX)
        record_failure(s, 0, &error);
}

static void run_task(member *self, open_loop *s, st_task task) {
    st_pool *pool = self->pool;
    open_loop *outside = self->inside;
    st_error error;
    error.kind = ST_ERROR_MEMORY;
    error.message[0] = 0;
    self->inside = s;
    s->busy++;
    calls list = choose_helpers(pool);
    pthread_mutex_unlock(&pool->lock);
    call_helpers(pool, &list);
    bool ok = s->loop.steps[task.step].run(s->context, task.item, self->number, &error);
    pthread_mutex_lock(&pool->lock);
    if (ok)
        st_loop_advance(&s->loop, task);
    else
        record_failure(s, task.item, &error);
    if (!s->loop.steps[task.step].in_order)
        report_progress(self, s);
    self->inside = outside;
    s->busy--;
}

static bool has_ended(const open_loop *s) {
    return !s->busy && !st_loop_offers(&s->loop);
}

/* The starter looks up now and then, so that it hears of a cancel while another thread is held up. */
static void rest(member *self, open_loop *post) {
    self->resting = true;
    self->post = post;
    while (self->resting) {
        if (self->number || !post || !post->job->progress) {
            pthread_cond_wait(&self->called, &self->pool->lock);
            continue;
        }
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += ST_JOB_PATIENCE_MS * 1000000L;
        until = (struct timespec){until.tv_sec + until.tv_nsec / 1000000000, until.tv_nsec % 1000000000};
        if (pthread_cond_timedwait(&self->called, &self->pool->lock, &until) && self->resting) {
            wake(self);
            report_progress(self, post);
        }
    }
    self->pool->coming--;
}

/* Runs a task of the newest loop that has one. False if there is none. */
static bool do_task(member *self, const open_loop *post) {
    for (open_loop *s = self->pool->newest; s; s = s->older) {
        st_task task;
        if (!is_within(s, post))
            continue;
        bool taken = st_loop_take(&s->loop, &task);
        if (taken)
            run_task(self, s, task);
        if (s->owner->resting && s->owner->post == s && has_ended(s)) {
            wake(s->owner);
            pthread_cond_signal(&s->owner->called);
        }
        if (taken)
            return true;
    }
    return false;
}

static void *start_member(void *argument) {
    member *self = current = argument;
    st_pool *pool = self->pool;
    pthread_mutex_lock(&pool->lock);
    pool->coming--;
    while (!pool->stopping)
        if (!do_task(self, NULL))
            rest(self, NULL);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

bool st_pool_run(const st_job *job, st_loop loop, void *context, st_error *error) {
    member *self = current;
    st_pool *pool = self->pool;
    pthread_mutex_lock(&pool->lock);
    open_loop s = {loop, job, context, error, .owner = self, .outer = self->inside, .older = pool->newest};
    pool->newest = &s;
    while (!has_ended(&s))
        if (!do_task(self, &s) && !has_ended(&s))
            rest(self, &s);
    open_loop **link = &pool->newest;
    while (*link != &s)
        link = &(*link)->older;
    *link = s.older;
    pthread_mutex_unlock(&pool->lock);
    return s.loop.failed == SIZE_MAX;
}

st_pool *st_pool_start(unsigned threads) {
    if (current && current->pool->size == threads) {
        current->rejoined++;
        return current->pool;
    }
    st_pool *pool = malloc(sizeof *pool + threads * sizeof *pool->members);
    if (!pool)
        return NULL;
    *pool = (st_pool){.lock = PTHREAD_MUTEX_INITIALIZER, .size = threads, .count = 1, .before = current};
    for (unsigned i = 0; i < threads; i++)
        pool->members[i] = (member){.pool = pool, .number = i, .called = PTHREAD_COND_INITIALIZER};
    current = pool->members;
    return pool;
}

void st_pool_stop(st_pool *pool) {
    if (!pool)
        return;
    if (current->rejoined) {
        current->rejoined--;
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    for (unsigned i = 1; i < pool->count; i++)
        pool->members[i].resting = false;
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 1; i < pool->count; i++)
        pthread_cond_signal(&pool->members[i].called);
    for (unsigned i = 0; i < pool->size; i++) {
        if (pool->members[i].started)
            pthread_join(pool->members[i].thread, NULL);
        pthread_cond_destroy(&pool->members[i].called);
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
