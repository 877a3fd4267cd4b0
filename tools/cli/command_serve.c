#include "base/job.h"
#include "command.h"
#include "serve/http/url.h"
#include "serve/server.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static const cli_flag flags[] = {
    {"static", 0, "DIR", "also serve the styles, glyphs, sprites and pages in this directory"},
    {"recursive", 0, NULL, "serve the tilesets in sub-directories too, as /SUB/NAME"},
    {"pmtiles", 0, NULL, "serve each PMTiles file itself too, by ranges, as /NAME.pmtiles"},
    {"raster-404", 0, NULL,
     "answer 404, not 204, for a missing raster tile, so that clients draw its parent"},
    {"route-prefix", 0, "PATH", "put every route under this path, such as /tiles"},
    {"host", 0, "ADDRESS", "listen on this IPv4 or IPv6 address (default 127.0.0.1)"},
    {"port", 0, "N", "listen on this port; 0 picks a free one (default 8080)"},
    {"threads", 0, "N", "answer on this many threads (default: one for each core)"},
    {"public-url", 0, "URL", "the address at which clients reach the server, for TileJSON"},
    {"trust-proxy", 0, NULL, "believe X-Forwarded-Proto, -Host, -Prefix and -For"},
    {"access-log", 0, "FILE", "append a line for each request; - is standard output"},
    {"config", 0, "FILE", "read settings from a YAML file; flags override it"},
    {0},
};

typedef struct {
    const char *path;
    int fd;
    bool failing;
    pthread_mutex_t lock;
} access_log;

/* File names come from directories that others may write to, so they do not get to steer the terminal. */
static void report(void *user, const char *message) {
    (void)user;
    char line[2048];
    snprintf(line, sizeof line, "%s", message);
    for (char *c = line; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = '?';
    fprintf(stderr, "seamtile serve: %s\n", line);
}

static void write_log(void *user, st_slice lines) {
    access_log *log = user;
    pthread_mutex_lock(&log->lock);
    ssize_t size = 0;
    while (lines.size && (size = write(log->fd, lines.at, lines.size)) > 0)
        lines = (st_slice){lines.at + size, lines.size - (size_t)size};
    if (lines.size && !log->failing)
        fprintf(stderr, "seamtile serve: %s: lines of the access log are lost: %s\n", log->path,
                strerror(errno));
    log->failing = lines.size > 0;
    pthread_mutex_unlock(&log->lock);
}

/* Also reopens it, after it was rotated. */
static bool open_log(access_log *log, st_error *error) {
    if (!log->path)
        return true;
    int fd = strcmp(log->path, "-") ? open(log->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0640)
                                    : dup(STDOUT_FILENO);
    if (fd < 0)
        return st_fail_errno(error, errno, "%s: cannot open the access log", log->path);
    pthread_mutex_lock(&log->lock);
    if (log->fd >= 0)
        close(log->fd);
    log->fd = fd;
    pthread_mutex_unlock(&log->lock);
    return true;
}

static void take_text(const cli_arguments *arguments, const char *name, const char **value) {
    if (cli_has(arguments, name))
        *value = cli_text(arguments, name);
}

static bool read_options(const cli_arguments *arguments, st_serve_options *options, st_error *error) {
    const char *config = cli_text(arguments, "config");
    ST_TRY(!config || st_serve_options_load(config, options, error));
    if (arguments->operands.count)
        options->paths.count = 0;
    take_text(arguments, "host", &options->host);
    take_text(arguments, "public-url", &options->public_url);
    take_text(arguments, "access-log", &options->access_log);
    take_text(arguments, "static", &options->static_folder);
    take_text(arguments, "route-prefix", &options->route_prefix);
    options->recursive |= cli_has(arguments, "recursive");
    options->pmtiles |= cli_has(arguments, "pmtiles");
    options->raster_404 |= cli_has(arguments, "raster-404");
    options->trust_proxy |= cli_has(arguments, "trust-proxy");
    return st_vec_append(&options->paths, arguments->operands.at, arguments->operands.count) &&
           cli_whole(arguments, "port", 0, UINT16_MAX, &options->port, error) &&
           cli_whole(arguments, "threads", 1, ST_MAX_THREADS, &options->threads, error) &&
           (!options->route_prefix || st_serve_check_prefix(options->route_prefix, error)) &&
           (!options->public_url || st_serve_check_url(options->public_url, error));
}

static void allow_all_files(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit))
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

static void announce(const st_server *server, const st_serve_options *options) {
    const st_snapshot *snapshot = st_server_snapshot(server);
    const char *host = st_server_host(server);
    size_t count = snapshot->tilesets.count;
    const char *prefix = options->route_prefix ? options->route_prefix : "";
    int size = (int)st_url_prefix_size(prefix);
    fprintf(stderr, "Serving %zu tileset%s at http://%s%.*s/\n", count, count == 1 ? "" : "s", host, size,
            prefix);
    st_bytes name = {0};
    if (options->static_folder)
        fprintf(stderr, "The viewer is at http://%s%.*s/_viewer/\n", host, size, prefix);
    else if (count == 1 && st_url_add_path(&name, snapshot->tilesets.at[0]->name))
        fprintf(stderr, "Its map is at http://%s%.*s/%s/\n", host, size, prefix, (const char *)name.at);
    st_vec_free(&name);
}

/* Returns when a signal says to stop. */
static void watch(st_server *server, access_log *log, const sigset_t *signals) {
    const struct timespec pause = {.tv_nsec = ST_SERVER_REFRESH_MS * 1000000L};
    for (int got; (got = sigtimedwait(signals, NULL, &pause)) != SIGINT && got != SIGTERM;) {
        st_error error = {0};
        if (got == SIGHUP && !open_log(log, &error))
            report(NULL, st_error_message(&error));
        st_server_refresh(server, got == SIGHUP);
    }
}

/* The server's threads inherit the blocked signals, so only this one takes them. */
static bool serve(const st_serve_options *options, access_log *log, st_error *error) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN); /* the reader of the log may go away */
    allow_all_files();
    st_server *server =
        st_server_start(options, (st_server_hooks){report, log->path ? write_log : NULL, log}, error);
    ST_TRY(server);
    announce(server, options);
    watch(server, log, &signals);
    sigdelset(&signals, SIGHUP);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL); /* a second signal ends the process at once */
    st_server_stop(server);
    return true;
}

static bool run(const cli_arguments *arguments, st_error *error) {
    st_serve_options options = st_serve_defaults();
    bool ok = read_options(arguments, &options, error);
    access_log log = {.path = options.access_log, .fd = -1, .lock = PTHREAD_MUTEX_INITIALIZER};
    ok = ok && open_log(&log, error) && serve(&options, &log, error);
    if (log.fd >= 0)
        close(log.fd);
    st_serve_options_free(&options);
    return ok;
}

const cli_command cli_serve = {
    .name = "serve",
    .usage = "[FLAG...] FILE|DIR...",
    .summary =
        "Serve tiles, TileJSON and a map over HTTP\n"
        "Each MBTiles or PMTiles file is a tileset named after it. Files that change, or are added to a\n"
        "directory, are picked up without a restart.",
    .flags = (const cli_flag *const[]){flags, NULL},
    .run = run,
};
