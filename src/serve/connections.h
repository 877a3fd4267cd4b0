/* One thread's connections. evhttp accepts them and parses their requests; the reads, writes and deadlines
 * are ours. That costs one recv and one send for a request, and none of evhttp's ioctl and epoll_ctl calls.
 *
 *     NEW ─▶ RECEIVING ◀──────▶ IDLE           deadline, from entering the state:
 *              │    ▲            ▲             RECEIVING  request_timeout, however the bytes drip
 *              │    └─ SENDING ──┘             IDLE       idle_timeout
 *              ▼          │                    SENDING    idle_timeout, renewed while the client takes bytes
 *            CLOSING ◀────┘                    CLOSING    2 s, for a reset could destroy the last reply
 *
 * A connection is SENDING only if the kernel did not take the whole reply at once.
 *
 * - evhttp's bufferevent is disabled whenever the loop waits, so evhttp runs only when it is called from
 *   here, and never touches the socket but to close it.
 * - The socket is read only when the input holds no whole request. So pipelined input waits in the kernel.
 * - evhttp learns that a reply is over only when all of it is written. So requests are answered in order. */
#ifndef ST_SERVE_CONNECTIONS_H
#define ST_SERVE_CONNECTIONS_H

#include "serve/exchange.h"

#include <sys/queue.h>

enum {
    ST_SERVE_MAX_HEAD = 16 << 10,   /* the request line and headers */
    ST_SERVE_MAX_BODY = 4 << 10,    /* read only so that the request can get its 405 */
    ST_SERVE_MAX_UNSENT = 64 << 20, /* held for slow readers, by one thread */
};

typedef struct {
    st_exchanger *exchanger;
    size_t most;
    /* st_connections_attach sets the rest. */
    struct evconnlistener *listener;    /* or NULL */
    TAILQ_HEAD(, st_connection) by_age; /* longest in its state first */
    struct st_connection *parsing;      /* the one whose input evhttp has in hand */
    size_t count, unsent;
    double now;
} st_connections;

/* Takes charge of what `http` accepts from `listener`. Freeing `http` frees the connections. */
void st_connections_attach(st_connections *connections, struct evhttp *http, struct evconnlistener *listener);

/* Closes those that are past their deadlines, and takes up accepting if it was paused. */
void st_connections_sweep(st_connections *connections);

/* Closes the one that has waited longest, if there is one, to make room. */
void st_connections_evict(st_connections *connections);

/* Closes those with no request under way. */
void st_connections_close_idle(st_connections *connections);

#endif
