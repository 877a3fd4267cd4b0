/* One request and its reply: from what evhttp parsed to the bytes to send, counted and logged. */
#ifndef ST_SERVE_EXCHANGE_H
#define ST_SERVE_EXCHANGE_H

#include "serve/answer.h"
#include "serve/server.h"

#include <event2/http.h>

/* One thread's state. */
typedef struct {
    st_answerer answerer;
    st_server_hooks hooks;
    st_thread_counts *counts;
    _Atomic(st_shelf *) offered; /* a newer shelf, from another thread, with a reference */
    /* The rest starts zeroed. */
    bool stopping;
    st_http_date date;
    st_bytes head, log;
} st_exchanger;

/* Valid until the next exchange. */
typedef struct {
    st_slice head, body; /* a small body is part of `head` */
    bool persists;       /* the connection stays open */
} st_outgoing;

/* `started` is when the request was read, by st_seconds. */
bool st_exchange(st_exchanger *exchanger, struct evhttp_request *parsed, const char *peer, double started,
                 st_outgoing *outgoing);

/* The reply to what could not be parsed, or is past a limit. */
bool st_exchange_refusal(st_exchanger *exchanger, st_http_status status, const char *peer,
                         st_outgoing *outgoing);

/* Takes up an offered shelf, passes on the log and gives back memory. */
void st_exchanger_tidy(st_exchanger *exchanger);

void st_exchanger_free(st_exchanger *exchanger);

#endif
