/* The tile server.
 *
 *     caller's thread:  catalog ──▶ snapshot of tilesets
 *                                     │ shared, never changed
 *     each worker:      listener ─▶ connections ─▶ answer ─▶ its own readers
 *
 * A tile that a worker cannot read at once is read on a background thread, while the worker goes on.
 *
 * It installs no signal handler, and its writes raise no SIGPIPE. */
#ifndef ST_SERVE_SERVER_H
#define ST_SERVE_SERVER_H

#include "serve/tilesets/catalog.h"

/* How often to call st_server_refresh. */
enum { ST_SERVER_REFRESH_MS = 400 };

typedef struct st_server st_server;

/* Called from several threads at once. */
typedef struct {
    st_report_fn *report;
    void (*log)(void *user, st_slice lines); /* NULL for no access log */
    void *user;
} st_server_hooks;

/* Answers on its own threads from the moment that it returns. Borrows `options` until it is stopped. */
st_server *st_server_start(const st_serve_options *options, st_server_hooks hooks, st_error *error);

/* Where a client on this machine finds it, as HOST:PORT. */
const char *st_server_host(const st_server *server);

/* What is served, until the next refresh. */
const st_snapshot *st_server_snapshot(const st_server *server);

/* Picks up files that changed. For `immediate`, see st_catalog_scan. */
void st_server_refresh(st_server *server, bool immediate);

/* Stops listening, finishes the replies in flight, and frees the server. */
void st_server_stop(st_server *server);

#endif
