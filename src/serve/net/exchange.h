/* One request and its reply: from the bytes received to the bytes to send, counted and logged. */
#ifndef ST_SERVE_EXCHANGE_H
#define ST_SERVE_EXCHANGE_H

#include "serve/http/parse.h"
#include "serve/routes/answer.h"
#include "serve/server.h"

/* One thread's state. */
typedef struct {
    st_responder responder;
    st_server_hooks hooks;
    st_thread_counts *counts;
    _Atomic(st_snapshot *) new_snapshot; /* a newer snapshot, from another thread, with a reference */
    /* The rest starts zeroed. */
    bool stopping;
    st_request_parser parser;
    st_http_date date;
    st_bytes head, log;
} st_exchanger;

/* Valid until the next exchange. */
typedef struct {
    st_slice head, body; /* a small body is part of `head` */
    size_t consumed;     /* the bytes of input that it answers */
    bool keep_alive;     /* the connection stays open */
} st_outgoing;

/* Answers the first request in `input`, which was read at `started`, by st_seconds. `outgoing->head` is empty
 * if more input is needed. */
bool st_exchange(st_exchanger *exchanger, st_slice input, const char *peer, double started,
                 st_outgoing *outgoing);

/* Moves to a new snapshot, flushes the log and frees large buffers. */
void st_exchanger_maintain(st_exchanger *exchanger);

void st_exchanger_free(st_exchanger *exchanger);

#endif
