/* Reads tiles off the event loops, so that a file that is locked, slow or has no index holds up no other.
 *
 * Each file with reads waiting has one thread, which opens the file for itself and ends when it has been idle
 * for a moment. One lock guards the queues and every read's `done` and `abandoned`. */
#ifndef ST_SERVE_BACKGROUND_H
#define ST_SERVE_BACKGROUND_H

#include "serve/tilesets/cache.h"
#include "serve/tilesets/tileset.h"

#include <pthread.h>
#include <sys/queue.h>

typedef struct st_background_read {
    st_tileset *tileset; /* with a reference */
    st_address address;
    st_cache_key key; /* with the version that the tileset had when the read was queued */
    double deadline;  /* by st_seconds: it waits no longer for its turn or for a lock */
    int wake_fd;      /* an eventfd, written when it is done */
    /* The result. */
    bool ok, timed_out;
    st_bytes tile;
    st_error error;
    /* Private. */
    STAILQ_ENTRY(st_background_read) link;
    bool done, abandoned;
} st_background_read;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t work; /* a read was queued, or it is stopping */
    LIST_HEAD(, st_file_queue) queues;
    bool stopping;
} st_background;

#define ST_BACKGROUND_INIT                                                                                   \
    { .lock = PTHREAD_MUTEX_INITIALIZER, .work = PTHREAD_COND_INITIALIZER }

/* Queues a copy of `wanted`. Gives NULL if there is no memory or thread for it. */
st_background_read *st_background_start(st_background *background, const st_background_read *wanted);

/* The result may be used once this is true. */
bool st_background_done(st_background *background, const st_background_read *read);

/* Frees a read, done or not. Its `wake_fd` is not written afterwards. `read` may be NULL. */
void st_background_release(st_background *background, st_background_read *read);

/* Waits for the threads. Every read must have been released. */
void st_background_stop(st_background *background);

#endif
