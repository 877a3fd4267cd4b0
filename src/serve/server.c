#include "serve/server.h"

#include "base/job.h"
#include "serve/net/listen.h"
#include "serve/net/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SPARE_FILES = 16, WORKER_FILES = 8, MIN_SHARE = 4, MAX_READERS = 128 };

struct st_server {
    st_worker_setup setup;
    st_host host;
    st_catalog catalog;
    st_snapshot *snapshot;
    st_metrics metrics;
    st_background background;
    ST_VEC(st_worker *) workers;
};

/* Divides the open files allowed, so that neither connections nor archives can starve the other. */
static bool share_files(st_worker_setup *setup, st_error *error) {
    struct rlimit limit;
    size_t files = getrlimit(RLIMIT_NOFILE, &limit) ? 1024 : (size_t)ST_MIN(limit.rlim_cur, 1U << 24);
    size_t threads = setup->options->threads, needed = SPARE_FILES + threads * (WORKER_FILES + MIN_SHARE);
    if (files < needed)
        return st_fail(
            error, ST_ERROR_IO,
            "%zu threads need %zu open files, and %zu are allowed; raise ulimit -n or lower --threads",
            threads, needed, files);
    size_t share = (files - SPARE_FILES) / threads - WORKER_FILES;
    setup->max_readers = ST_MIN(ST_MAX(share / 8, 1), MAX_READERS);
    size_t left = share - 2 * setup->max_readers; /* an MBTiles in WAL mode takes two */
    if (setup->options->static_folder || setup->options->pmtiles)
        left /= 2; /* a connection may hold the file that it sends */
    setup->max_connections = ST_MIN(left, (setup->options->max_connections + threads - 1) / threads);
    return true;
}

static bool check_static_folder(const char *path, st_error *error) {
    struct stat status;
    if (stat(path, &status) || (S_ISDIR(status.st_mode) && faccessat(AT_FDCWD, path, X_OK, AT_EACCESS)))
        return st_fail_errno(error, errno, "%s: cannot be served", path);
    return S_ISDIR(status.st_mode) ||
           st_fail(error, ST_ERROR_INPUT, "%s: is not a directory; --static takes one", path);
}

static bool check_paths(const st_serve_options *options, bool *has_folder, st_error *error) {
    const st_serve_texts *paths = &options->paths;
    *has_folder = options->static_folder && !paths->count;
    ST_TRY(!options->static_folder || check_static_folder(options->static_folder, error));
    if (!paths->count && !options->static_folder)
        return st_fail(error, ST_ERROR_USAGE, "nothing to serve; name a file or a directory");
    for (size_t i = 0; i < paths->count; i++) {
        struct stat status;
        if (stat(paths->at[i], &status) || faccessat(AT_FDCWD, paths->at[i], R_OK, AT_EACCESS))
            return st_fail_errno(error, errno, "%s: cannot be served", paths->at[i]);
        if (!S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode))
            return st_fail(error, ST_ERROR_INPUT, "%s: is neither a file nor a directory", paths->at[i]);
        *has_folder |= S_ISDIR(status.st_mode);
    }
    return true;
}

static bool scan(st_server *server, bool immediate, bool *changed) {
    st_snapshot *snapshot = NULL;
    ST_TRY(st_catalog_scan(&server->catalog, immediate, &snapshot));
    atomic_store(&server->metrics.unreadable, server->catalog.unreadable);
    *changed = snapshot != NULL;
    if (snapshot) {
        st_snapshot_release(server->snapshot);
        server->snapshot = snapshot;
    }
    return true;
}

/* A directory may be empty, for files can arrive later. */
static bool first_scan(st_server *server, st_error *error) {
    bool has_folder = false, changed;
    ST_TRY(check_paths(server->setup.options, &has_folder, error) && scan(server, true, &changed));
    return server->snapshot->tilesets.count || has_folder ||
           st_fail(error, ST_ERROR_INPUT, "no file could be served");
}

static bool make_counts(st_metrics *metrics, size_t threads) {
    metrics->threads = calloc(threads, sizeof *metrics->threads);
    metrics->thread_count = threads;
    return metrics->threads != NULL;
}

static bool start_workers(st_server *server, st_error *error) {
    const st_serve_options *options = server->setup.options;
    int sockets[ST_MAX_THREADS];
    ST_TRY(make_counts(&server->metrics, options->threads) &&
           st_vec_room(&server->workers, options->threads));
    ST_TRY(
        st_listen(options->host, (uint16_t)options->port, options->threads, sockets, &server->host, error));
    for (size_t i = 0; i < options->threads; i++) {
        if (server->workers.count < i) {
            close(sockets[i]);
            continue;
        }
        server->workers.at[i] = st_worker_start(&server->setup, i, sockets[i], server->snapshot, error);
        server->workers.count += server->workers.at[i] != NULL;
    }
    return server->workers.count == options->threads;
}

st_server *st_server_start(const st_serve_options *options, st_server_hooks hooks, st_error *error) {
    st_server *server = calloc(1, sizeof *server);
    if (!server)
        return NULL;
    server->setup = (st_worker_setup){.options = options,
                                      .hooks = hooks,
                                      .metrics = &server->metrics,
                                      .background = &server->background,
                                      .own_host = server->host.text};
    server->background = (st_background)ST_BACKGROUND_INIT;
    server->catalog = (st_catalog){.paths = &options->paths,
                                   .recursive = options->recursive,
                                   .report = hooks.report,
                                   .user = hooks.user};
    server->setup.cache = st_cache_new(options->cache_megabytes * 1000000);
    bool ok = server->setup.cache && share_files(&server->setup, error) && first_scan(server, error) &&
              start_workers(server, error);
    if (!ok)
        st_server_stop(server);
    return ok ? server : NULL;
}

const char *st_server_host(const st_server *server) {
    return server->host.text;
}

const st_snapshot *st_server_snapshot(const st_server *server) {
    return server->snapshot;
}

/* A scan that runs out of memory changes nothing that is served, and the next one makes up for it. */
void st_server_refresh(st_server *server, bool immediate) {
    bool changed = false;
    if (!scan(server, immediate, &changed) || !changed)
        return;
    for (size_t i = 0; i < server->workers.count; i++)
        st_worker_set_snapshot(server->workers.at[i], server->snapshot);
    st_counter_add(&server->metrics.changes, 1);
}

void st_server_stop(st_server *server) {
    for (size_t i = 0; i < server->workers.count; i++)
        st_worker_ask_to_stop(server->workers.at[i]);
    for (size_t i = 0; i < server->workers.count; i++)
        st_worker_join(server->workers.at[i]);
    st_vec_free(&server->workers);
    st_background_stop(&server->background);
    st_snapshot_release(server->snapshot);
    st_catalog_free(&server->catalog);
    st_cache_free(server->setup.cache);
    free(server->metrics.threads);
    free(server);
}
