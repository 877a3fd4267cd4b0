#include "serve/tilesets/background.h"

#include "base/job.h"

#include <string.h>
#include <sys/eventfd.h>

/* A wait for a lock is made of short ones, between which the deadline is checked. */
enum { LOCK_WAIT_MS = 50, IDLE_SECONDS = 1 };

typedef struct st_file_queue {
    LIST_ENTRY(st_file_queue) link;
    STAILQ_HEAD(, st_background_read) reads;
    st_background *background;
    pthread_t thread;
    bool ended; /* the thread only remains to be joined */
    /* Only the thread uses these two. */
    st_archive *archive; /* or NULL */
    uint64_t version;    /* of the tileset that `archive` was opened for */
    char path[];
} file_queue;

static void free_read(st_background_read *read) {
    st_tileset_release(read->tileset);
    st_vec_free(&read->tile);
    free(read);
}

static void close_archive(file_queue *queue) {
    if (queue->archive)
        st_archive_close(queue->archive);
    queue->archive = NULL;
}

/* Returns false if the read is to be tried again: the file was locked, or it failed on a handle opened for an
 * earlier read, which may be to a file that has since been replaced. */
static bool try_read(file_queue *queue, st_background_read *read) {
    if (queue->version != read->key.tileset)
        close_archive(queue);
    queue->version = read->key.tileset;
    bool busy = false, reused = queue->archive != NULL;
    read->error = (st_error){0};
    if (!reused)
        queue->archive = st_archive_open_with(
            queue->path, &(st_archive_options){.wait_ms = LOCK_WAIT_MS, .was_busy = &busy}, &read->error);
    if (!queue->archive)
        return !busy;
    st_slice tile = {0};
    st_address a = read->address;
    if (st_archive_tile(queue->archive, a.z, a.x, a.y, &tile, &read->error)) {
        read->ok = st_vec_append(&read->tile, tile.at, tile.size);
        return true;
    }
    if (st_archive_was_busy(queue->archive))
        return false;
    close_archive(queue);
    return !reused;
}

/* Called with the lock, which it gives up while it reads. */
static void run_read(file_queue *queue, st_background_read *read) {
    for (bool finished = false; !finished && !read->abandoned;) {
        pthread_mutex_unlock(&queue->background->lock);
        read->timed_out = st_seconds() > read->deadline;
        finished = read->timed_out || try_read(queue, read);
        pthread_mutex_lock(&queue->background->lock);
    }
    read->done = true;
    if (read->abandoned)
        free_read(read);
    else
        eventfd_write(read->wake_fd, 1);
}

/* Called with the lock. Gives NULL if none comes. */
static st_background_read *next_read(file_queue *queue) {
    st_background *background = queue->background;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += IDLE_SECONDS;
    for (bool late = false; !late && !background->stopping && STAILQ_EMPTY(&queue->reads);)
        late = pthread_cond_timedwait(&background->work, &background->lock, &until) != 0;
    st_background_read *read = STAILQ_FIRST(&queue->reads);
    if (read)
        STAILQ_REMOVE_HEAD(&queue->reads, link);
    return read;
}

static void *run(void *argument) {
    file_queue *queue = argument;
    pthread_mutex_lock(&queue->background->lock);
    for (st_background_read *read; (read = next_read(queue));)
        run_read(queue, read);
    queue->ended = true;
    pthread_mutex_unlock(&queue->background->lock);
    close_archive(queue);
    return NULL;
}

static void join(file_queue *queue) {
    pthread_join(queue->thread, NULL);
    assert(STAILQ_EMPTY(&queue->reads));
    LIST_REMOVE(queue, link);
    free(queue);
}

/* Called with the lock. It also clears away the threads that have ended. */
static file_queue *queue_for(st_background *background, const char *path) {
    for (file_queue *queue = LIST_FIRST(&background->queues), *next; queue; queue = next) {
        next = LIST_NEXT(queue, link);
        if (queue->ended)
            join(queue);
        else if (!strcmp(queue->path, path))
            return queue;
    }
    size_t size = strlen(path) + 1;
    file_queue *queue = calloc(1, sizeof *queue + size);
    if (!queue)
        return NULL;
    queue->background = background;
    memcpy(queue->path, path, size);
    STAILQ_INIT(&queue->reads);
    if (pthread_create(&queue->thread, NULL, run, queue)) {
        free(queue);
        return NULL;
    }
    LIST_INSERT_HEAD(&background->queues, queue, link);
    return queue;
}

st_background_read *st_background_start(st_background *background, const st_background_read *wanted) {
    st_background_read *read = malloc(sizeof *read);
    if (!read)
        return NULL;
    *read = *wanted;
    atomic_fetch_add(&read->tileset->references, 1);
    pthread_mutex_lock(&background->lock);
    file_queue *queue = queue_for(background, read->tileset->path);
    if (queue)
        STAILQ_INSERT_TAIL(&queue->reads, read, link);
    pthread_cond_broadcast(&background->work);
    pthread_mutex_unlock(&background->lock);
    if (queue)
        return read;
    free_read(read);
    return NULL;
}

bool st_background_done(st_background *background, const st_background_read *read) {
    pthread_mutex_lock(&background->lock);
    bool done = read->done;
    pthread_mutex_unlock(&background->lock);
    return done;
}

void st_background_release(st_background *background, st_background_read *read) {
    if (!read)
        return;
    pthread_mutex_lock(&background->lock);
    bool done = read->done;
    read->abandoned = true;
    pthread_mutex_unlock(&background->lock);
    if (done)
        free_read(read);
}

void st_background_stop(st_background *background) {
    pthread_mutex_lock(&background->lock);
    background->stopping = true;
    pthread_cond_broadcast(&background->work);
    pthread_mutex_unlock(&background->lock);
    for (file_queue *queue = LIST_FIRST(&background->queues), *next; queue; queue = next) {
        next = LIST_NEXT(queue, link);
        join(queue);
    }
}
