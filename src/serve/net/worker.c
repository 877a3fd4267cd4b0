#include "serve/net/worker.h"

#include "base/job.h"
#include "serve/net/connections.h"

#include <errno.h>
#include <event2/listener.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { SWEEP_MICROSECONDS = 200000, GRACE_SECONDS = 30, REPORT_SECONDS = 60 };

struct st_worker {
    st_exchanger exchanger;
    st_connections connections;
    struct event_base *base;
    struct evconnlistener *listener; /* NULL once it is stopping */
    struct event *sweep, *wake;
    int wake_fd;
    atomic_bool asked_to_stop;
    double stop_by, quiet_until;
    pthread_t thread;
};

static void on_accept(struct evconnlistener *listener, evutil_socket_t socket, struct sockaddr *peer,
                      int peer_size, void *argument) {
    (void)listener;
    st_connections_add(&((st_worker *)argument)->connections, socket, peer, peer_size);
}

/* When descriptors run out the listener stays ready, and the loop would spin. It pauses until the next sweep.
 */
static void on_accept_error(struct evconnlistener *listener, void *argument) {
    st_worker *worker = argument;
    st_error error = {0};
    st_error_set_errno(&error, errno, "cannot accept a connection for now");
    evconnlistener_disable(listener);
    st_connections_evict(&worker->connections);
    if (st_seconds() < worker->quiet_until)
        return;
    worker->quiet_until = st_seconds() + REPORT_SECONDS;
    worker->exchanger.hooks.report(worker->exchanger.hooks.user, st_error_message(&error));
}

static void on_sweep(evutil_socket_t fd, short what, void *argument) {
    (void)fd, (void)what;
    st_worker *worker = argument;
    st_connections_sweep(&worker->connections);
    st_exchanger_maintain(&worker->exchanger);
    if (!worker->exchanger.stopping)
        evconnlistener_enable(worker->listener);
    else if (!worker->connections.count || st_seconds() > worker->stop_by)
        event_base_loopbreak(worker->base);
}

static void on_wake(evutil_socket_t fd, short what, void *argument) {
    st_worker *worker = argument;
    eventfd_t count;
    eventfd_read(fd, &count);
    st_connections_resume(&worker->connections);
    st_exchanger_maintain(&worker->exchanger);
    if (atomic_load(&worker->asked_to_stop) && !worker->exchanger.stopping) {
        worker->exchanger.stopping = true;
        worker->stop_by = st_seconds() + GRACE_SECONDS;
        evconnlistener_free(worker->listener);
        worker->listener = NULL;
        on_sweep(fd, what, worker);
    }
}

/* Each pass of the loop answers the requests that are ready, which may share one read lock. */
static void *run(void *argument) {
    st_worker *worker = argument;
    while (!event_base_got_break(worker->base) && !event_base_loop(worker->base, EVLOOP_ONCE))
        st_readers_unlock(&worker->exchanger.responder.readers);
    return NULL;
}

static struct event_base *make_loop(void) {
    struct event_config *config = event_config_new();
    if (!config)
        return NULL;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
    struct event_base *base = event_base_new_with_config(config);
    event_config_free(config);
    return base;
}

static bool listen_on(st_worker *worker, int socket) {
    worker->base = worker->connections.base = make_loop();
    unsigned flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC;
    worker->listener =
        worker->base ? evconnlistener_new(worker->base, on_accept, worker, flags, 0, socket) : NULL;
    if (!worker->listener) {
        close(socket);
        return false;
    }
    evconnlistener_set_error_cb(worker->listener, on_accept_error);
    return true;
}

static bool start_thread(st_worker *worker, st_error *error) {
    worker->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (worker->wake_fd < 0)
        return st_fail_errno(error, errno, "cannot start a thread");
    worker->exchanger.responder.readers.wake_fd = worker->wake_fd;
    worker->wake = event_new(worker->base, worker->wake_fd, EV_READ | EV_PERSIST, on_wake, worker);
    worker->sweep = event_new(worker->base, -1, EV_PERSIST, on_sweep, worker);
    ST_TRY(worker->wake && worker->sweep && !event_add(worker->wake, NULL) &&
           !event_add(worker->sweep, &(struct timeval){.tv_usec = SWEEP_MICROSECONDS}));
    int cause = pthread_create(&worker->thread, NULL, run, worker);
    return !cause || st_fail_errno(error, cause, "cannot start a thread");
}

static void free_worker(st_worker *worker) {
    st_connections_free(&worker->connections);
    if (worker->listener)
        evconnlistener_free(worker->listener);
    if (worker->wake)
        event_free(worker->wake);
    if (worker->sweep)
        event_free(worker->sweep);
    if (worker->base)
        event_base_free(worker->base);
    if (worker->wake_fd >= 0)
        close(worker->wake_fd);
    st_exchanger_free(&worker->exchanger);
    free(worker);
}

st_worker *st_worker_start(const st_worker_setup *setup, size_t number, int socket, st_snapshot *snapshot,
                           st_error *error) {
    st_worker *worker = calloc(1, sizeof *worker);
    if (!worker) {
        close(socket);
        return NULL;
    }
    worker->wake_fd = -1;
    worker->connections =
        (st_connections){.exchanger = &worker->exchanger, .max_count = setup->max_connections};
    TAILQ_INIT(&worker->connections.by_age);
    worker->exchanger.hooks = setup->hooks;
    worker->exchanger.counts = &setup->metrics->threads[number];
    worker->exchanger.responder =
        (st_responder){.options = setup->options,
                       .metrics = setup->metrics,
                       .own_host = setup->own_host,
                       .report = setup->hooks.report,
                       .user = setup->hooks.user,
                       .readers = {.max_open = setup->max_readers,
                                   .cache = setup->cache,
                                   .background = setup->background,
                                   .max_wait = (double)setup->options->idle_timeout}};
    if (listen_on(worker, socket) && st_readers_adopt(&worker->exchanger.responder.readers, snapshot) &&
        start_thread(worker, error))
        return worker;
    free_worker(worker);
    return NULL;
}

void st_worker_set_snapshot(st_worker *worker, st_snapshot *snapshot) {
    atomic_fetch_add(&snapshot->references, 1);
    st_snapshot_release(atomic_exchange(&worker->exchanger.new_snapshot, snapshot));
    eventfd_write(worker->wake_fd, 1);
}

void st_worker_ask_to_stop(st_worker *worker) {
    atomic_store(&worker->asked_to_stop, true);
    eventfd_write(worker->wake_fd, 1);
}

void st_worker_join(st_worker *worker) {
    pthread_join(worker->thread, NULL);
    free_worker(worker);
}
