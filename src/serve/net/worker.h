/* A thread with its own event loop, listening socket and open archives. */
#ifndef ST_SERVE_WORKER_H
#define ST_SERVE_WORKER_H

#include "serve/routes/metrics.h"
#include "serve/server.h"
#include "serve/tilesets/background.h"

/* The same for every worker, and borrowed by them. */
typedef struct {
    const st_serve_options *options;
    st_server_hooks hooks;
    const st_metrics *metrics;
    st_cache *cache;
    st_background *background;
    const char *own_host;
    size_t max_readers, max_connections; /* for each worker */
} st_worker_setup;

typedef struct st_worker st_worker;

/* Owns `socket`, even if it fails. */
st_worker *st_worker_start(const st_worker_setup *setup, size_t number, int socket, st_snapshot *snapshot,
                           st_error *error);

/* The worker moves to the snapshot before it answers another request. */
void st_worker_set_snapshot(st_worker *worker, st_snapshot *snapshot);

void st_worker_ask_to_stop(st_worker *worker);

/* Waits for a worker that was asked to stop, and frees it. */
void st_worker_join(st_worker *worker);

#endif
