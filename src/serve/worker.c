#include "serve/worker.h"

#include "base/job.h"
#include "serve/connections.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { SWEEP_MICROSECONDS = 200000, GRACE_SECONDS = 30, COMPLAINT_SECONDS = 60 };

struct st_worker {
    st_exchanger exchanger;
    st_connections connections;
    struct event_base *base;
    struct evhttp *http;
    struct evhttp_bound_socket *bound;
    struct event *sweep, *wake;
    int wake_fd;
    atomic_bool asked_to_stop;
    double stop_by, quiet_until;
    pthread_t thread;
};

/* evhttp takes the listener's callback argument for itself. */
static _Thread_local st_worker *this_worker;

/* Out of descriptors, the listener stays ready and would spin. It rests until the next sweep. */
static void on_accept_error(struct evconnlistener *listener, void *http) {
    (void)http;
    st_worker *worker = this_worker;
    st_error error = {0};
    st_error_set_errno(&error, errno, "cannot accept a connection for now");
    evconnlistener_disable(listener);
    st_connections_evict(&worker->connections);
    if (st_seconds() < worker->quiet_until)
        return;
    worker->quiet_until = st_seconds() + COMPLAINT_SECONDS;
    worker->exchanger.hooks.report(worker->exchanger.hooks.user, st_error_message(&error));
}

static void on_sweep(evutil_socket_t fd, short what, void *argument) {
    (void)fd, (void)what;
    st_worker *worker = argument;
    st_connections_sweep(&worker->connections);
    st_exchanger_tidy(&worker->exchanger);
    if (!worker->exchanger.stopping)
        return;
    st_connections_close_idle(&worker->connections);
    if (!worker->connections.count || st_seconds() > worker->stop_by)
        event_base_loopbreak(worker->base);
}

static void on_wake(evutil_socket_t fd, short what, void *argument) {
    st_worker *worker = argument;
    eventfd_t count;
    eventfd_read(fd, &count);
    if (atomic_load(&worker->asked_to_stop) && !worker->exchanger.stopping) {
        worker->exchanger.stopping = true;
        worker->stop_by = st_seconds() + GRACE_SECONDS;
        worker->connections.listener = NULL;
        evhttp_del_accept_socket(worker->http, worker->bound);
    }
    on_sweep(fd, what, worker);
}

static void *run(void *argument) {
    this_worker = argument;
    event_base_dispatch(this_worker->base);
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
    worker->base = make_loop();
    worker->http = worker->base ? evhttp_new(worker->base) : NULL;
    unsigned flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC;
    struct evconnlistener *listener =
        worker->http ? evconnlistener_new(worker->base, NULL, NULL, flags, 0, socket) : NULL;
    if (!listener) {
        close(socket);
        return false;
    }
    worker->bound = evhttp_bind_listener(worker->http, listener);
    if (!worker->bound) {
        evconnlistener_free(listener);
        return false;
    }
    evconnlistener_set_error_cb(listener, on_accept_error);
    st_connections_attach(&worker->connections, worker->http, listener);
    return true;
}

static bool start_thread(st_worker *worker, st_error *error) {
    worker->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (worker->wake_fd < 0)
        return st_fail_errno(error, errno, "cannot start a thread");
    worker->wake = event_new(worker->base, worker->wake_fd, EV_READ | EV_PERSIST, on_wake, worker);
    worker->sweep = event_new(worker->base, -1, EV_PERSIST, on_sweep, worker);
    ST_TRY(worker->wake && worker->sweep && !event_add(worker->wake, NULL) &&
           !event_add(worker->sweep, &(struct timeval){.tv_usec = SWEEP_MICROSECONDS}));
    int cause = pthread_create(&worker->thread, NULL, run, worker);
    return !cause || st_fail_errno(error, cause, "cannot start a thread");
}

static void free_worker(st_worker *worker) {
    if (worker->http)
        evhttp_free(worker->http);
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

st_worker *st_worker_start(const st_worker_setup *setup, size_t number, int socket, st_shelf *shelf,
                           st_error *error) {
    st_worker *worker = calloc(1, sizeof *worker);
    if (!worker) {
        close(socket);
        return NULL;
    }
    worker->wake_fd = -1;
    worker->connections = (st_connections){.exchanger = &worker->exchanger, .most = setup->most_connections};
    worker->exchanger.hooks = setup->hooks;
    worker->exchanger.counts = &setup->metrics->threads[number];
    worker->exchanger.answerer =
        (st_answerer){.options = setup->options,
                      .metrics = setup->metrics,
                      .own_host = setup->own_host,
                      .report = setup->hooks.report,
                      .user = setup->hooks.user,
                      .readers = {.most = setup->most_readers, .cache = setup->cache}};
    if (listen_on(worker, socket) && st_readers_adopt(&worker->exchanger.answerer.readers, shelf) &&
        start_thread(worker, error))
        return worker;
    free_worker(worker);
    return NULL;
}

void st_worker_offer(st_worker *worker, st_shelf *shelf) {
    atomic_fetch_add(&shelf->references, 1);
    st_shelf_release(atomic_exchange(&worker->exchanger.offered, shelf));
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
