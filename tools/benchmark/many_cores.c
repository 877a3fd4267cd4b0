/* Times a program as if each of its threads had a core to itself. Load it with LD_PRELOAD.
 *
 * Only one thread runs at a time, and each has a clock of its own, which moves while it runs:
 *
 *     really    |--a--|--b--|-a-|--b--|-a-|          a  |--a--|-a-|....|-a-|       . waiting for b
 *                                                    b  |--b--|--b--|
 *
 * At every lock, wait and join, the thread whose clock is furthest behind goes next, so things happen in the
 * order that they would on a real machine. A thread that was waiting takes up the clock of the one that woke
 * it. CLOCK_MONOTONIC reads the caller's clock. At exit it prints how many seconds the cores would have
 * saved.
 *
 * This shows all that the program makes its threads wait for. It does not show them competing for memory, for
 * the kernel or for the disk. Timeouts never expire, and a thread that spins is never relieved. */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

#define EXPORTED __attribute__((visibility("default")))
#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

enum { MOST_THREADS = 1024 };

/* In seconds: what it costs to wake a thread, and how long that takes to get going. */
static const double waking_cost = 3e-6, waking_delay = 30e-6;

typedef struct {
    bool alive, ended;
    const void *awaited; /* a lock, a condition or a thread; NULL if it can run */
    double clock;
    sem_t baton;
    pthread_t handle;
    void *(*start)(void *), *argument;
} thread;

static thread threads[MOST_THREADS], *running = threads;
static size_t thread_count = 1;
static double since; /* the real time up to which the running thread's clock is right */
static __typeof__(&clock_gettime) real_clock;
static __typeof__(&pthread_mutex_unlock) real_unlock;

static double real_time(void) {
    struct timespec time;
    real_clock(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

static void wind_clock(void) {
    if (!real_clock) {
        real_clock = REAL(clock_gettime);
        real_unlock = REAL(pthread_mutex_unlock);
        threads->alive = !sem_init(&threads->baton, 0, 0);
        threads->clock = since = real_time();
    }
    double now = real_time();
    running->clock += now - since;
    since = now;
}

/* Of the threads that await this, the one furthest behind; or NULL. */
static thread *earliest(const void *awaited) {
    thread *found = NULL;
    for (thread *t = threads; t < threads + thread_count; t++)
        if (t->alive && !t->ended && t->awaited == awaited && (!found || t->clock < found->clock))
            found = t;
    return found;
}

static void await_baton(thread *self) {
    while (sem_wait(&self->baton) && errno == EINTR)
        continue;
    since = real_time();
}

/* Returns when the caller is furthest behind, and what it awaits has come. */
static void give_way(const void *awaited) {
    wind_clock();
    thread *self = running;
    bool ended = self->ended;
    self->awaited = awaited;
    running = earliest(NULL);
    if (running != self) {
        sem_post(&running->baton);
        if (!ended)
            await_baton(self);
    }
}

static bool wake(const void *awaited) {
    wind_clock();
    thread *t = earliest(awaited);
    if (!t)
        return false;
    running->clock += waking_cost;
    t->awaited = NULL;
    t->clock = (t->clock > running->clock ? t->clock : running->clock) + waking_delay;
    return true;
}

static void *run_thread(void *argument) {
    thread *self = argument;
    await_baton(self);
    void *result = self->start(self->argument);
    give_way(NULL);
    wake(self);
    self->ended = true;
    give_way(NULL);
    return result;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */

EXPORTED int pthread_create(pthread_t *handle, const pthread_attr_t *attributes, void *(*start)(void *),
                            void *argument) {
    wind_clock();
    thread *t = threads;
    while (t < threads + MOST_THREADS && t->alive)
        t++;
    if (t == threads + MOST_THREADS)
        return EAGAIN;
    thread_count += t == threads + thread_count;
    *t = (thread){.start = start, .argument = argument};
    sem_init(&t->baton, 0, 0);
    int failure = REAL(pthread_create)(handle, attributes, run_thread, t);
    wind_clock();
    t->alive = !failure;
    t->handle = *handle;
    t->clock = running->clock + waking_delay;
    return failure;
}

EXPORTED int pthread_join(pthread_t handle, void **result) {
    give_way(NULL);
    for (thread *t = threads + 1; t < threads + thread_count; t++) {
        if (!t->alive || !pthread_equal(t->handle, handle))
            continue;
        if (!t->ended)
            give_way(t);
        t->alive = false;
    }
    return REAL(pthread_join)(handle, result);
}

EXPORTED int pthread_mutex_lock(pthread_mutex_t *lock) {
    give_way(NULL);
    while (pthread_mutex_trylock(lock))
        give_way(lock);
    return 0;
}

EXPORTED int pthread_mutex_unlock(pthread_mutex_t *lock) {
    give_way(NULL);
    wake(lock);
    return real_unlock(lock);
}

EXPORTED int pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *lock) {
    pthread_mutex_unlock(lock);
    give_way(condition);
    return pthread_mutex_lock(lock);
}

EXPORTED int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *lock,
                                    const struct timespec *until) {
    (void)until;
    return pthread_cond_wait(condition, lock);
}

EXPORTED int pthread_cond_signal(pthread_cond_t *condition) {
    wake(condition);
    return 0;
}

EXPORTED int pthread_cond_broadcast(pthread_cond_t *condition) {
    while (wake(condition))
        continue;
    return 0;
}

EXPORTED int clock_gettime(clockid_t kind, struct timespec *time) {
    wind_clock();
    if (kind != CLOCK_MONOTONIC)
        return real_clock(kind, time);
    time->tv_sec = (time_t)running->clock;
    time->tv_nsec = (long)((running->clock - (double)time->tv_sec) * 1e9);
    return 0;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

__attribute__((destructor)) static void report(void) {
    wind_clock();
    fprintf(stderr, "saved %.6f\n", since - running->clock);
}
