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

/* A part of an open file. Its holder closes `fd` unless `size` is 0. */
typedef struct {
    int fd;
    size_t offset, size;
} st_file_part;

/* Valid until the next exchange. */
typedef struct {
    st_slice head, body;         /* a small body is part of `head` */
    st_file_part file;           /* a long body that is still to be read */
    size_t consumed;             /* the bytes of input that it answers */
    bool keep_alive;             /* the connection stays open */
    st_background_read *pending; /* the read that the request waits for, or NULL; the caller releases it */
} st_outgoing;

typedef struct {
    st_slice bytes;
    const char *peer;
    double started;                 /* when the request was read, by st_seconds */
    const st_background_read *read; /* the finished read that it waited for, or NULL */
} st_incoming;

/* Answers the first request in the input. `outgoing->head` is empty if more input is needed, or if a read is
 * pending; in either case it is to be called again with the same request. */
bool st_exchange(st_exchanger *exchanger, const st_incoming *incoming, st_outgoing *outgoing);

/* Moves to a new snapshot, flushes the log and frees large buffers. */
void st_exchanger_maintain(st_exchanger *exchanger);

void st_exchanger_free(st_exchanger *exchanger);

#endif
