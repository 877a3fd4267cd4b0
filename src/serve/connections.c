#include "serve/connections.h"

#include "base/job.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>

enum { READ_SIZE = 4096, LINGER_SECONDS = 2 };

typedef enum { NEW, RECEIVING, IDLE, SENDING, CLOSING } state;

typedef struct st_connection {
    TAILQ_ENTRY(st_connection) link;
    st_connections *all;
    struct evhttp_connection *http;
    struct bufferevent *buffers;
    struct event *event;
    int fd;
    char *peer;
    state state;
    double since;
    size_t received;                /* bytes of the request under way */
    struct evhttp_request *request; /* parsed, and not yet answered in full */
    bool persists;
    st_bytes unsent;
    size_t sent; /* of `unsent` */
    int queued;  /* bytes in the kernel at the last sweep */
} connection;

/* The functions here that return bool return false if the connection is gone. */

static void on_ready(evutil_socket_t fd, short what, void *argument);

static void enter(connection *c, state next) {
    c->state = next;
    c->since = c->all->now;
    TAILQ_REMOVE(&c->all->by_age, c, link);
    TAILQ_INSERT_TAIL(&c->all->by_age, c, link);
}

static void free_unsent(connection *c) {
    c->all->unsent -= c->unsent.count;
    st_vec_free(&c->unsent);
    c->sent = 0;
}

/* evhttp calls this as it frees the connection, before it closes the socket. */
static void on_close(struct evhttp_connection *http, void *argument) {
    (void)http;
    connection *c = argument;
    st_connections *all = c->all;
    if (all->parsing == c)
        all->parsing = NULL;
    TAILQ_REMOVE(&all->by_age, c, link);
    atomic_store_explicit(&all->exchanger->counts->connections, --all->count, memory_order_relaxed);
    if (all->exchanger->stopping && !all->count)
        event_base_loopbreak(event_get_base(c->event));
    free_unsent(c);
    event_free(c->event);
    free(c);
}

static bool end(connection *c) {
    evhttp_connection_free(c->http);
    return false;
}

static void drop(connection *c, st_drop_reason reason) {
    st_counter_add(&c->all->exchanger->counts->dropped[reason], 1);
    end(c);
}

static bool wait_for(connection *c, short what) {
    struct event_base *base = event_get_base(c->event);
    bool ok =
        !event_del(c->event) && !event_assign(c->event, base, c->fd, (short)(what | EV_PERSIST), on_ready, c);
    return (ok && !event_add(c->event, NULL)) || end(c);
}

static bool would_block(void) {
    return errno == EAGAIN || errno == EINTR;
}

/* Lets evhttp act on the connection, which it may free, and then takes the socket away from it again. */
static bool call_evhttp(connection *c, struct evhttp_request *finished) {
    st_connections *all = c->all;
    all->parsing = c;
    if (finished)
        evhttp_send_reply_end(finished);
    else
        bufferevent_trigger(c->buffers, EV_READ, 0);
    ST_TRY(all->parsing);
    all->parsing = NULL;
    if (bufferevent_get_enabled(c->buffers))
        bufferevent_disable(c->buffers, EV_READ | EV_WRITE);
    return true;
}

/* A connection for whose record there was no memory is still evhttp's. */
static void on_request(struct evhttp_request *request, void *argument) {
    connection *c = ((st_connections *)argument)->parsing;
    if (c)
        c->request = request;
    else
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
}

static bool finish_reply(connection *c) {
    if (!c->persists) {
        enter(c, CLOSING);
        return !shutdown(c->fd, SHUT_WR) || end(c);
    }
    struct evhttp_request *finished = c->request;
    c->request = NULL;
    ST_TRY(call_evhttp(c, finished));
    c->received = evbuffer_get_length(bufferevent_get_input(c->buffers));
    enter(c, c->received ? RECEIVING : IDLE);
    return true;
}

/* Those who have not read for longest give way. */
static void make_room_for_unsent(st_connections *all, size_t size) {
    for (connection *c = TAILQ_FIRST(&all->by_age), *next; c && all->unsent + size > ST_SERVE_MAX_UNSENT;
         c = next) {
        next = TAILQ_NEXT(c, link);
        if (c->state == SENDING)
            drop(c, ST_DROP_CROWDED);
    }
}

static bool keep_unsent(connection *c, const st_outgoing *out, size_t sent) {
    size_t size = out->head.size + out->body.size;
    make_room_for_unsent(c->all, size);
    if (!st_vec_resize(&c->unsent, size))
        return end(c);
    st_vec_copy(c->unsent.at, 0, out->head.at, out->head.size, 1);
    st_vec_copy(c->unsent.at, out->head.size, out->body.at, out->body.size, 1);
    c->all->unsent += size;
    c->sent = sent;
    enter(c, SENDING);
    return wait_for(c, EV_WRITE);
}

static bool send_reply(connection *c, const st_outgoing *out) {
    struct iovec parts[] = {{(void *)out->head.at, out->head.size}, {(void *)out->body.at, out->body.size}};
    ssize_t sent = !out->body.size
                       ? send(c->fd, out->head.at, out->head.size, MSG_NOSIGNAL)
                       : sendmsg(c->fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL);
    if (sent < 0 && !would_block())
        return end(c);
    c->persists = out->persists;
    if (sent == (ssize_t)(out->head.size + out->body.size))
        return finish_reply(c);
    return keep_unsent(c, out, (size_t)ST_MAX(sent, 0));
}

/* ST_HTTP_OK unless the request is to be refused. evhttp says so by writing a reply of its own, which is
 * never sent, for it lacks our headers. It puts no limit on the lines of a chunked body. */
static st_http_status refusal(const connection *c) {
    char line[sizeof "HTTP/1.1 400"] = "";
    const char *code = line + strlen("HTTP/1.1 ");
    if (evbuffer_copyout(bufferevent_get_output(c->buffers), line, sizeof line - 1) <= 0)
        return c->received > 2 * (size_t)ST_SERVE_MAX_HEAD ? ST_HTTP_HEAD_TOO_LARGE : ST_HTTP_OK;
    if (!strcmp(code, "413"))
        return ST_HTTP_BODY_TOO_LARGE;
    if (!strcmp(code, "417") || !strcmp(code, "100"))
        return ST_HTTP_BAD_EXPECTATION;
    return c->received > ST_SERVE_MAX_HEAD ? ST_HTTP_HEAD_TOO_LARGE : ST_HTTP_BAD_REQUEST;
}

/* Answers every whole request in the input, until a reply has to wait. */
static void answer_input(connection *c) {
    st_connections *all = c->all;
    while (c->state == RECEIVING && call_evhttp(c, NULL)) {
        st_outgoing out;
        st_http_status refused = c->request ? ST_HTTP_OK : refusal(c);
        if (!c->request && refused == ST_HTTP_OK)
            return;
        bool ok = c->request ? st_exchange(all->exchanger, c->request, c->peer, all->now, &out)
                             : st_exchange_refusal(all->exchanger, refused, c->peer, &out);
        if (!(ok ? send_reply(c, &out) : end(c)))
            return;
        if (c->state == RECEIVING)
            all->now = st_seconds();
    }
}

static bool receive(connection *c) {
    char bytes[READ_SIZE];
    ssize_t size = recv(c->fd, bytes, sizeof bytes, 0);
    if (size <= 0)
        return (size < 0 && would_block()) || end(c);
    if (c->state == CLOSING)
        return true;
    if (c->state == IDLE)
        enter(c, RECEIVING);
    c->received += (size_t)size;
    return !evbuffer_add(bufferevent_get_input(c->buffers), bytes, (size_t)size) || end(c);
}

static bool send_unsent(connection *c) {
    ssize_t size = send(c->fd, c->unsent.at + c->sent, c->unsent.count - c->sent, MSG_NOSIGNAL);
    if (size < 0)
        return would_block() || end(c);
    c->sent += (size_t)size;
    enter(c, SENDING);
    if (c->sent < c->unsent.count)
        return true;
    free_unsent(c);
    c->persists &= !c->all->exchanger->stopping;
    return wait_for(c, EV_READ) && finish_reply(c);
}

/* libevent 2.1 announces no new connection, but makes it the argument of its bufferevent's callbacks. */
static void take_over(connection *c) {
    st_connections *all = c->all;
    void *http = NULL;
    bufferevent_getcb(c->buffers, NULL, NULL, NULL, &http);
    bufferevent_decref(c->buffers);
    if (all->listener)
        evconnlistener_enable(all->listener);
    if (!http) {
        on_close(NULL, c);
        return;
    }
    ev_uint16_t port;
    c->http = http;
    c->fd = bufferevent_getfd(c->buffers);
    evhttp_connection_get_peer(http, &c->peer, &port);
    evhttp_connection_set_closecb(http, on_close, c);
    if (all->count > all->most)
        st_connections_evict(all);
    enter(c, RECEIVING);
    if (!wait_for(c, EV_READ))
        return;
    bufferevent_disable(c->buffers, EV_READ | EV_WRITE);
    bufferevent_set_timeouts(c->buffers, NULL, NULL);
}

static void on_ready(evutil_socket_t fd, short what, void *argument) {
    (void)fd, (void)what;
    connection *c = argument;
    c->all->now = st_seconds();
    if (c->state == NEW)
        take_over(c);
    else if (c->state == SENDING ? send_unsent(c) : receive(c))
        answer_input(c);
}

/* evhttp has yet to set the connection up, so taking it over is left to an event, which runs before the
 * loop next waits. One over the limit, accepting pauses until that event has made room. */
static struct bufferevent *on_accept(struct event_base *base, void *argument) {
    st_connections *all = argument;
    connection *c = calloc(1, sizeof *c);
    struct event *event = c ? event_new(base, -1, 0, on_ready, c) : NULL;
    struct bufferevent *buffers = event ? bufferevent_socket_new(base, -1, 0) : NULL;
    if (!buffers) {
        if (event)
            event_free(event);
        free(c);
        return NULL;
    }
    *c = (connection){.all = all, .buffers = buffers, .event = event};
    TAILQ_INSERT_TAIL(&all->by_age, c, link);
    atomic_store_explicit(&all->exchanger->counts->connections, ++all->count, memory_order_relaxed);
    if (all->count > all->most)
        evconnlistener_disable(all->listener);
    bufferevent_incref(buffers);
    event_active(event, EV_TIMEOUT, 0);
    return buffers;
}

void st_connections_attach(st_connections *connections, struct evhttp *http,
                           struct evconnlistener *listener) {
    connections->listener = listener;
    TAILQ_INIT(&connections->by_age);
    evhttp_set_bevcb(http, on_accept, connections);
    evhttp_set_gencb(http, on_request, connections);
    evhttp_set_allowed_methods(http, UINT16_MAX); /* so that the others get 405, not 501 */
    evhttp_set_max_headers_size(http, ST_SERVE_MAX_HEAD);
    evhttp_set_max_body_size(http, ST_SERVE_MAX_BODY);
    evhttp_set_timeout(http, LINGER_SECONDS); /* only for connections that are never taken over */
}

/* A socket turns writable only when much of its queue has gone, so a slow reader shows only in the queue. */
static void note_progress(connection *c) {
    int queued = 0;
    if (!ioctl(c->fd, SIOCOUTQ, &queued) && queued != c->queued)
        c->since = c->all->now;
    c->queued = queued;
}

static void check_deadline(connection *c) {
    const st_serve_options *options = c->all->exchanger->answerer.options;
    if (c->state == SENDING)
        note_progress(c);
    double waited = c->all->now - c->since;
    if (c->state == RECEIVING && waited > (double)options->request_timeout)
        drop(c, ST_DROP_SLOW_REQUEST);
    else if (c->state == SENDING && waited > (double)options->idle_timeout)
        drop(c, ST_DROP_STALLED_REPLY);
    else if ((c->state == IDLE && waited > (double)options->idle_timeout) ||
             (c->state == CLOSING && waited > LINGER_SECONDS))
        end(c);
}

void st_connections_sweep(st_connections *connections) {
    connections->now = st_seconds();
    for (connection *c = TAILQ_FIRST(&connections->by_age), *next; c; c = next) {
        next = TAILQ_NEXT(c, link);
        check_deadline(c);
    }
    if (connections->listener)
        evconnlistener_enable(connections->listener);
}

/* A reply under way is cut only if every connection has one. */
void st_connections_evict(st_connections *connections) {
    connection *chosen = NULL;
    for (connection *c = TAILQ_FIRST(&connections->by_age); c && (!chosen || chosen->state == SENDING);
         c = TAILQ_NEXT(c, link))
        if (c->state != NEW && (!chosen || c->state != SENDING))
            chosen = c;
    if (chosen)
        drop(chosen, ST_DROP_CROWDED);
}

void st_connections_close_idle(st_connections *connections) {
    for (connection *c = TAILQ_FIRST(&connections->by_age), *next; c; c = next) {
        next = TAILQ_NEXT(c, link);
        char byte;
        if ((c->state == IDLE || c->state == RECEIVING) && !c->received &&
            recv(c->fd, &byte, 1, MSG_PEEK) <= 0)
            end(c);
    }
}
