#include "serve/net/connections.h"

#include "base/job.h"
#include "serve/routes/files.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { READ_SIZE = 4096, LINGER_SECONDS = 2 };

typedef enum { RECEIVING, IDLE, WAITING, SENDING, CLOSING } state;

typedef struct st_connection {
    TAILQ_ENTRY(st_connection) link;
    LIST_ENTRY(st_connection) waiting_link; /* while it is WAITING */
    st_connections *all;
    struct event *event;
    int fd;
    char peer[64];
    state state;
    double since;   /* when it entered the state */
    st_bytes input; /* received and not yet answered; allocated only while there is some */
    bool keep_alive;
    st_background_read *read; /* of the request at the start of `input`, or NULL */
    st_file_part file;        /* what is to be sent after `unsent` */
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

static st_background *background_of(const connection *c) {
    return c->all->exchanger->responder.readers.background;
}

static bool end(connection *c) {
    st_connections *all = c->all;
    if (c->state == WAITING)
        LIST_REMOVE(c, waiting_link);
    st_background_release(background_of(c), c->read);
    if (c->file.size)
        close(c->file.fd);
    TAILQ_REMOVE(&all->by_age, c, link);
    atomic_store_explicit(&all->exchanger->counts->connections, --all->count, memory_order_relaxed);
    if (all->exchanger->stopping && !all->count)
        event_base_loopbreak(all->base);
    free_unsent(c);
    st_vec_free(&c->input);
    event_free(c->event);
    close(c->fd);
    free(c);
    return false;
}

static void drop(connection *c, st_drop_reason reason) {
    st_counter_add(&c->all->exchanger->counts->dropped[reason], 1);
    end(c);
}

static bool wait_for(connection *c, short what) {
    bool ok = !event_del(c->event) &&
              !event_assign(c->event, c->all->base, c->fd, (short)(what | EV_PERSIST), on_ready, c);
    return (ok && !event_add(c->event, NULL)) || end(c);
}

static bool would_block(void) {
    return errno == EAGAIN || errno == EINTR;
}

static bool finish_reply(connection *c) {
    enter(c, !c->keep_alive ? CLOSING : c->input.count ? RECEIVING : IDLE);
    if (c->state != RECEIVING)
        st_vec_free(&c->input);
    return c->keep_alive || !shutdown(c->fd, SHUT_WR) || end(c);
}

/* Closes the other connections whose clients have gone longest without reading. */
static void make_room_for_unsent(const connection *needy, size_t size) {
    st_connections *all = needy->all;
    for (connection *c = TAILQ_FIRST(&all->by_age), *next; c && all->unsent + size > ST_SERVE_MAX_UNSENT;
         c = next) {
        next = TAILQ_NEXT(c, link);
        if (c->state == SENDING && c != needy)
            drop(c, ST_DROP_CROWDED);
    }
}

static bool keep_unsent(connection *c, const st_outgoing *out, size_t sent) {
    size_t size = out->head.size + out->body.size;
    make_room_for_unsent(c, size);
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
    c->keep_alive = out->keep_alive;
    if (sent == (ssize_t)(out->head.size + out->body.size) && !c->file.size)
        return finish_reply(c);
    return keep_unsent(c, out, (size_t)ST_MAX(sent, 0));
}

static bool wait_for_read(connection *c, st_background_read *read) {
    assert(!c->read);
    c->read = read;
    enter(c, WAITING);
    LIST_INSERT_HEAD(&c->all->waiting, c, waiting_link);
    return !event_del(c->event) || end(c);
}

/* Answers every whole request in the input, until a reply has to wait. The first was read at `started`. */
static bool answer_input(connection *c, double started) {
    while (c->state == RECEIVING) {
        st_outgoing out;
        st_incoming in = {{c->input.at, c->input.count}, c->peer, started, c->read};
        bool ok = st_exchange(c->all->exchanger, &in, &out);
        c->file = out.file;
        if (!ok)
            return end(c);
        if (!out.head.size)
            return !out.pending || wait_for_read(c, out.pending);
        assert(out.consumed <= c->input.count);
        c->input.count -= out.consumed;
        memmove(c->input.at, c->input.at + out.consumed, c->input.count);
        ST_TRY(send_reply(c, &out));
        st_background_release(background_of(c), c->read);
        c->read = NULL;
        if (c->state == RECEIVING)
            started = c->all->now = st_seconds();
    }
    return true;
}

/* Answering one connection may close only itself and those that are SENDING, so `next` stays valid. */
void st_connections_resume(st_connections *connections) {
    for (connection *c = LIST_FIRST(&connections->waiting), *next; c; c = next) {
        next = LIST_NEXT(c, waiting_link);
        if (!st_background_done(background_of(c), c->read))
            continue;
        double started = c->since;
        connections->now = st_seconds();
        LIST_REMOVE(c, waiting_link);
        enter(c, RECEIVING);
        if (wait_for(c, EV_READ))
            answer_input(c, started);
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
    return st_vec_append(&c->input, bytes, (size_t)size) || end(c);
}

/* Replaces `unsent` with the next chunk of the file. If the file has shrunk, all that can be done is to
 * close. */
static bool read_chunk(connection *c) {
    size_t size = ST_MIN(c->file.size, (size_t)ST_SERVE_FILE_CHUNK);
    free_unsent(c);
    make_room_for_unsent(c, size);
    if (!st_file_read(c->file.fd, c->file.offset, size, &c->unsent))
        return end(c);
    c->all->unsent += size;
    c->file.offset += size;
    c->file.size -= size;
    if (!c->file.size)
        close(c->file.fd);
    return true;
}

static bool send_unsent(connection *c) {
    ST_TRY(c->sent < c->unsent.count || read_chunk(c));
    assert(c->sent < c->unsent.count && c->unsent.count <= c->all->unsent);
    ssize_t size = send(c->fd, c->unsent.at + c->sent, c->unsent.count - c->sent, MSG_NOSIGNAL);
    if (size < 0)
        return would_block() || end(c);
    c->sent += (size_t)size;
    enter(c, SENDING);
    if (c->sent < c->unsent.count || c->file.size)
        return true;
    free_unsent(c);
    c->keep_alive &= !c->all->exchanger->stopping;
    return wait_for(c, EV_READ) && finish_reply(c);
}

static void on_ready(evutil_socket_t fd, short what, void *argument) {
    (void)fd, (void)what;
    connection *c = argument;
    c->all->now = st_seconds();
    if (c->state == SENDING ? send_unsent(c) : receive(c))
        answer_input(c, c->all->now);
}

void st_connections_add(st_connections *connections, int socket, const struct sockaddr *peer, int peer_size) {
    if (connections->count >= connections->max_count)
        st_connections_evict(connections);
    connection *c = calloc(1, sizeof *c);
    struct event *event = c ? event_new(connections->base, socket, EV_READ | EV_PERSIST, on_ready, c) : NULL;
    if (!event) {
        free(c);
        close(socket);
        return;
    }
    *c = (connection){.all = connections, .event = event, .fd = socket, .peer = "-", .since = st_seconds()};
    if (connections->exchanger->hooks.log)
        getnameinfo(peer, (socklen_t)peer_size, c->peer, sizeof c->peer, NULL, 0, NI_NUMERICHOST);
    TAILQ_INSERT_TAIL(&connections->by_age, c, link);
    atomic_store_explicit(&connections->exchanger->counts->connections, ++connections->count,
                          memory_order_relaxed);
    if (event_add(event, NULL))
        end(c);
}

/* A socket becomes writable only once much of its send queue has gone. A client that reads slowly may never
 * get it that far, so its progress is told by the length of the queue. */
static void note_progress(connection *c) {
    int queued = 0;
    if (!ioctl(c->fd, SIOCOUTQ, &queued) && queued != c->queued)
        c->since = c->all->now;
    c->queued = queued;
}

static bool has_request_under_way(const connection *c) {
    char byte;
    return (c->state != IDLE && c->state != RECEIVING) || c->input.count ||
           recv(c->fd, &byte, 1, MSG_PEEK) > 0;
}

static void check_deadline(connection *c) {
    const st_serve_options *options = c->all->exchanger->responder.options;
    if (c->state == SENDING)
        note_progress(c);
    double waited = c->all->now - c->since;
    if (c->state == RECEIVING && waited > (double)options->request_timeout)
        drop(c, ST_DROP_SLOW_REQUEST);
    else if (c->state == SENDING && waited > (double)options->idle_timeout)
        drop(c, ST_DROP_STALLED_REPLY);
    else if ((c->state == IDLE && waited > (double)options->idle_timeout) ||
             (c->state == CLOSING && waited > LINGER_SECONDS) ||
             (c->all->exchanger->stopping && !has_request_under_way(c)))
        end(c);
}

void st_connections_sweep(st_connections *connections) {
    connections->now = st_seconds();
    for (connection *c = TAILQ_FIRST(&connections->by_age), *next; c; c = next) {
        next = TAILQ_NEXT(c, link);
        check_deadline(c);
    }
}

/* A reply under way is cut only if every connection has one. */
void st_connections_evict(st_connections *connections) {
    connection *chosen = NULL;
    for (connection *c = TAILQ_FIRST(&connections->by_age); c && (!chosen || chosen->state == SENDING);
         c = TAILQ_NEXT(c, link))
        if (!chosen || c->state != SENDING)
            chosen = c;
    if (chosen)
        drop(chosen, ST_DROP_CROWDED);
}

void st_connections_free(st_connections *connections) {
    for (connection *c = TAILQ_FIRST(&connections->by_age), *next; c; c = next) {
        next = TAILQ_NEXT(c, link);
        end(c);
    }
    assert(!connections->count && !connections->unsent);
}
