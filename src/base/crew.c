/* One lock guards the list of open loops and all their counts. A thread that has opened a loop works only on
 * that and on those within it until it ends, so it is never asked for a second task of a loop that it is in.
 */
#include "base/crew.h"

#include "base/vec.h"

#include <pthread.h>
#include <time.h>

enum { MOST_CALLED = 4 }; /* by one thread at a time; each of those calls more */

typedef struct member member;

typedef struct shift {
    st_loop loop;
    const st_job *job;
    void *context;
    st_error *error;
    size_t busy; /* tasks in hand */
    member *owner;
    struct shift *outer; /* whose task opened it */
    struct shift *older;
} shift;

struct member {
    st_crew *crew;
    unsigned number;
    shift *inside;     /* whose task it is running */
    const shift *post; /* while it rests: the loop that it waits to end, if any */
    bool resting, hired;
    unsigned rejoined; /* how many times it has started this crew again and not yet stopped it */
    pthread_cond_t called;
    pthread_t thread;
    ST_KEEP_APART;
};

struct st_crew {
    pthread_mutex_t lock;
    shift *newest;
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

static bool is_within(const shift *s, const shift *post) {
    while (s && s != post)
        s = s->outer;
    return s == post;
}

static void rouse(member *m) {
    m->resting = false;
    m->crew->coming++;
}

static bool choose_helper(st_crew *crew, const shift *s, calls *list) {
    member *m = crew->members;
    while (m < crew->members + crew->count && !(m->resting && is_within(s, m->post)))
        m++;
    if (m == crew->members + crew->size)
        return false;
    list->is_new[list->count] = m == crew->members + crew->count;
    crew->count += list->is_new[list->count];
    list->at[list->count++] = m;
    rouse(m);
    return true;
}

static calls choose_helpers(st_crew *crew) {
    calls list = {0};
    size_t offers = 0;
    for (const shift *s = crew->newest; s; s = s->older) {
        offers += st_loop_offers(&s->loop);
        while (offers > crew->coming && list.count < MOST_CALLED && choose_helper(crew, s, &list))
            continue;
        offers = ST_MIN(offers, crew->coming);
    }
    return list;
}

static void *start_member(void *argument);

/* Without the lock, which they would only wake to wait for. A thread that cannot start leaves more for the
 * others. */
static void call_helpers(st_crew *crew, const calls *list) {
    for (size_t i = 0; i < list->count; i++) {
        member *m = list->at[i];
        if (!list->is_new[i]) {
            pthread_cond_signal(&m->called);
            continue;
        }
        m->hired = !pthread_create(&m->thread, NULL, start_member, m);
        if (!m->hired) {
            pthread_mutex_lock(&crew->lock);
            crew->coming--;
            pthread_mutex_unlock(&crew->lock);
        }
    }
}

static void record_failure(shift *s, size_t item, const st_error *error) {
    if (item < s->loop.failed) {
        s->loop.failed = item;
        *s->error = *error;
    }
}

/* Only the starter may report. It is called and returns with the lock held. */
static void report_progress(const member *self, shift *s) {
    if (self->number || !s->job->progress || s->loop.failed != SIZE_MAX)
        return;
    st_error error;
    double fraction = (double)(s->loop.started - 1) / (double)s->loop.count;
    pthread_mutex_unlock(&self->crew->lock);
    bool goes_on = st_job_progress(s->job, fraction, &error);
    pthread_mutex_lock(&self->crew->lock);
    if (!goes_on && s->loop.failed == SIZE_MAX)
        record_failure(s, 0, &error);
}

static void run_task(member *self, shift *s, st_task task) {
    st_crew *crew = self->crew;
    shift *outside = self->inside;
    st_error error;
    error.kind = ST_ERROR_MEMORY;
    error.message[0] = 0;
    self->inside = s;
    s->busy++;
    calls list = choose_helpers(crew);
    pthread_mutex_unlock(&crew->lock);
    call_helpers(crew, &list);
    bool ok = s->loop.steps[task.step].run(s->context, task.item, self->number, &error);
    pthread_mutex_lock(&crew->lock);
    if (ok)
        st_loop_advance(&s->loop, task);
    else
        record_failure(s, task.item, &error);
    if (!s->loop.steps[task.step].in_order)
        report_progress(self, s);
    self->inside = outside;
    s->busy--;
}

static bool has_ended(const shift *s) {
    return !s->busy && !st_loop_offers(&s->loop);
}

/* The starter looks up now and then, so that it hears of a cancel while another thread is held up. */
static void rest(member *self, shift *post) {
    self->resting = true;
    self->post = post;
    while (self->resting) {
        if (self->number || !post || !post->job->progress) {
            pthread_cond_wait(&self->called, &self->crew->lock);
            continue;
        }
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_nsec += ST_JOB_PATIENCE_MS * 1000000L;
        until = (struct timespec){until.tv_sec + until.tv_nsec / 1000000000, until.tv_nsec % 1000000000};
        if (pthread_cond_timedwait(&self->called, &self->crew->lock, &until) && self->resting) {
            rouse(self);
            report_progress(self, post);
        }
    }
    self->crew->coming--;
}

/* Runs a task of the newest loop that has one. False if there is none. */
static bool do_task(member *self, const shift *post) {
    for (shift *s = self->crew->newest; s; s = s->older) {
        st_task task;
        if (!is_within(s, post))
            continue;
        bool taken = st_loop_take(&s->loop, &task);
        if (taken)
            run_task(self, s, task);
        if (s->owner->resting && s->owner->post == s && has_ended(s)) {
            rouse(s->owner);
            pthread_cond_signal(&s->owner->called);
        }
        if (taken)
            return true;
    }
    return false;
}

static void *start_member(void *argument) {
    member *self = current = argument;
    st_crew *crew = self->crew;
    pthread_mutex_lock(&crew->lock);
    crew->coming--;
    while (!crew->stopping)
        if (!do_task(self, NULL))
            rest(self, NULL);
    pthread_mutex_unlock(&crew->lock);
    return NULL;
}

bool st_crew_run(const st_job *job, st_loop loop, void *context, st_error *error) {
    member *self = current;
    st_crew *crew = self->crew;
    pthread_mutex_lock(&crew->lock);
    shift s = {loop, job, context, error, .owner = self, .outer = self->inside, .older = crew->newest};
    crew->newest = &s;
    while (!has_ended(&s))
        if (!do_task(self, &s) && !has_ended(&s))
            rest(self, &s);
    shift **link = &crew->newest;
    while (*link != &s)
        link = &(*link)->older;
    *link = s.older;
    pthread_mutex_unlock(&crew->lock);
    return s.loop.failed == SIZE_MAX;
}

st_crew *st_crew_start(unsigned threads) {
    if (current && current->crew->size == threads) {
        current->rejoined++;
        return current->crew;
    }
    st_crew *crew = malloc(sizeof *crew + threads * sizeof *crew->members);
    if (!crew)
        return NULL;
    *crew = (st_crew){.lock = PTHREAD_MUTEX_INITIALIZER, .size = threads, .count = 1, .before = current};
    for (unsigned i = 0; i < threads; i++)
        crew->members[i] = (member){.crew = crew, .number = i, .called = PTHREAD_COND_INITIALIZER};
    current = crew->members;
    return crew;
}

void st_crew_stop(st_crew *crew) {
    if (!crew)
        return;
    if (current->rejoined) {
        current->rejoined--;
        return;
    }
    pthread_mutex_lock(&crew->lock);
    crew->stopping = true;
    for (unsigned i = 1; i < crew->count; i++)
        crew->members[i].resting = false;
    pthread_mutex_unlock(&crew->lock);
    for (unsigned i = 1; i < crew->count; i++)
        pthread_cond_signal(&crew->members[i].called);
    for (unsigned i = 0; i < crew->size; i++) {
        if (crew->members[i].hired)
            pthread_join(crew->members[i].thread, NULL);
        pthread_cond_destroy(&crew->members[i].called);
    }
    pthread_mutex_destroy(&crew->lock);
    current = crew->before;
    free(crew);
}

unsigned st_crew_size(void) {
    return current ? current->crew->size : 1;
}

unsigned st_crew_worker(void) {
    return current ? current->number : 0;
}
