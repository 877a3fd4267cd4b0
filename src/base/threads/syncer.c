#include "base/threads/syncer.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <unistd.h>

struct st_syncer {
    int descriptor, failure;
    pthread_t thread;
    pthread_mutex_t lock; /* guards the two flags */
    pthread_cond_t changed;
    bool asked, stopping;
};

static bool await_request(st_syncer *s) {
    pthread_mutex_lock(&s->lock);
    while (!s->asked && !s->stopping)
        pthread_cond_wait(&s->changed, &s->lock);
    bool wanted = !s->stopping;
    s->asked = false;
    pthread_mutex_unlock(&s->lock);
    return wanted;
}

static void *keep_flushing(void *argument) {
    st_syncer *s = argument;
    while (!s->failure && await_request(s))
        if (fdatasync(s->descriptor) && errno != EINTR)
            s->failure = errno;
    return NULL;
}

st_syncer *st_syncer_start(int descriptor) {
    st_syncer *s = malloc(sizeof *s);
    if (!s)
        return NULL;
    *s = (st_syncer){descriptor, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    if (!pthread_create(&s->thread, NULL, keep_flushing, s))
        return s;
    free(s);
    return NULL;
}

static void set_flag(st_syncer *s, bool *flag) {
    pthread_mutex_lock(&s->lock);
    *flag = true;
    pthread_mutex_unlock(&s->lock);
    pthread_cond_signal(&s->changed);
}

void st_syncer_ask(st_syncer *s) {
    set_flag(s, &s->asked);
}

int st_syncer_stop(st_syncer *s) {
    if (!s)
        return 0;
    set_flag(s, &s->stopping);
    pthread_join(s->thread, NULL);
    int failure = s->failure;
    pthread_cond_destroy(&s->changed);
    pthread_mutex_destroy(&s->lock);
    free(s);
    return failure;
}
