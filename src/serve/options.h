/* What the operator chooses, on the command line or in a YAML file. */
#ifndef ST_SERVE_OPTIONS_H
#define ST_SERVE_OPTIONS_H

#include "base/settings/settings.h"

typedef ST_VEC(const char *) st_serve_texts;

typedef struct {
    st_serve_texts paths;        /* files and directories */
    st_serve_texts cors_origins; /* none means any */
    const char *host;
    const char *public_url;    /* or NULL */
    const char *access_log;    /* or NULL; the caller opens it */
    const char *static_folder; /* or NULL */
    const char *route_prefix;  /* or NULL */
    bool trust_proxy, recursive, pmtiles, raster_404;
    uint64_t port, threads, max_connections, cache_megabytes;
    uint64_t max_age, request_timeout, idle_timeout; /* seconds */
    st_settings settings;                            /* owns the texts that came from a file */
} st_serve_options;

st_serve_options st_serve_defaults(void);

/* Overrides `options` with what the YAML file says. */
bool st_serve_options_load(const char *path, st_serve_options *options, st_error *error);

/* Fails with ST_ERROR_USAGE unless `url` is a scheme, a host and a plain path. */
bool st_serve_check_url(const char *url, st_error *error);

/* Fails with ST_ERROR_USAGE unless `prefix` is a plain path. */
bool st_serve_check_prefix(const char *prefix, st_error *error);

void st_serve_options_free(st_serve_options *options);

#endif
