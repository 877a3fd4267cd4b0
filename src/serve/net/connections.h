/* One thread's connections: their reads, writes and deadlines. A request usually costs one recv and one send.
 *
 *     State      It is                                                 Deadline, from entering the state
 *     RECEIVING  new, or has part of a request                         request_timeout, however bytes drip
 *     WAITING    leaving its socket alone while a background read runs that of the read
 *     SENDING    writing what the kernel did not take at once          idle_timeout, renewed by progress
 *     IDLE       between requests                                      idle_timeout
 *     CLOSING    past its last reply                                   2 s
 *
 * - While CLOSING it discards what arrives. Closing a socket with unread input sends a reset, which could
 *   destroy the last reply before the client has read it.
 * - The socket is read only when the input holds no whole request, so pipelined input waits in the kernel.
 * - The next request is parsed only when the reply before it is written, so replies are in order. */
#ifndef ST_SERVE_CONNECTIONS_H
#define ST_SERVE_CONNECTIONS_H

#include "serve/net/exchange.h"

#include <event2/event.h>
#include <sys/queue.h>

/* The bytes of replies that one thread holds for slow readers. */
enum { ST_SERVE_MAX_UNSENT = 64 << 20 };

typedef struct {
    st_exchanger *exchanger;
    struct event_base *base;
    size_t max_count;
    TAILQ_HEAD(, st_connection) by_age; /* longest in its state first */
    LIST_HEAD(, st_connection) waiting;
    size_t count, unsent;
    double now;
} st_connections;

/* Takes over a socket that was just accepted. At the limit, another connection is closed to make room. */
void st_connections_add(st_connections *connections, int socket, const struct sockaddr *peer, int peer_size);

/* Answers those whose background reads are done. */
void st_connections_resume(st_connections *connections);

/* Closes those that are past their deadlines and, if the server is stopping, those with no request under way.
 */
void st_connections_sweep(st_connections *connections);

/* Closes the one that has waited longest, if there is one, to make room. */
void st_connections_evict(st_connections *connections);

void st_connections_free(st_connections *connections);

#endif
