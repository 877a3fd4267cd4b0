#include "serve/options.h"

#include "base/job.h"
#include "base/suggest.h"
#include "serve/http/url.h"

#include <string.h>

enum { DAY = 24 * 60 * 60 };

st_serve_options st_serve_defaults(void) {
    return (st_serve_options){.host = "127.0.0.1",
                              .port = 8080,
                              .threads = st_job_default_threads(),
                              .max_connections = 10000,
                              .cache_megabytes = 20,
                              .max_age = 60,
                              .request_timeout = 10,
                              .idle_timeout = 75};
}

bool st_serve_check_url(const char *url, st_error *error) {
    const char *path = st_url_after_origin(url);
    if (path && st_url_is_prefix(path, strlen(path)))
        return true;
    return st_fail(error, ST_ERROR_USAGE,
                   "\"%s\" cannot be the public URL; write it as https://example.org/tiles, with no query",
                   url);
}

bool st_serve_check_prefix(const char *prefix, st_error *error) {
    return (st_url_is_prefix(prefix, strlen(prefix)) && !strstr(prefix, "//")) ||
           st_fail(error, ST_ERROR_USAGE, "\"%s\" cannot be the route prefix; write it as /tiles", prefix);
}

/* A key may be written with dashes or with underscores. */
static bool same_key(const char *written, const char *key) {
    while (*key && (*written == *key || (*written == '_' && *key == '-')))
        written++, key++;
    return !*written && !*key;
}

static const st_setting *find(const st_setting *root, const char *key) {
    for (size_t i = 0; root && i < root->items.count; i++)
        if (same_key(root->items.at[i]->key->text, key))
            return root->items.at[i];
    return NULL;
}

static bool check_keys(const st_setting *root, st_error *error) {
    static const char *const keys[] = {"tilesets",        "host",         "port",         "threads",
                                       "public-url",      "trust-proxy",  "cors-origins", "max-age",
                                       "request-timeout", "idle-timeout", "access-log",   "max-connections",
                                       "cache-megabytes", "static",       "route-prefix", "recursive",
                                       "pmtiles",         "raster-404"};
    ST_TRY(st_setting_map(root, NULL, error));
    for (size_t i = 0; root && i < root->items.count; i++) {
        const st_setting *key = root->items.at[i]->key;
        size_t known = 0;
        while (known < ST_COUNT(keys) && !same_key(key->text, keys[known]))
            known++;
        if (known == ST_COUNT(keys))
            return st_setting_fail(key, error, "unknown key \"%s\"; the nearest is \"%s\"", key->text,
                                   st_suggest(key->text, keys, ST_COUNT(keys)));
        if (find(root, keys[known]) != root->items.at[i])
            return st_setting_fail(key, error, "\"%s\" is given twice; remove one", keys[known]);
    }
    return true;
}

static bool load_number(const st_setting *root, const char *key, uint64_t min, uint64_t max, uint64_t *value,
                        st_error *error) {
    return st_setting_whole(find(root, key), min, max, value, error);
}

static bool load_paths(const st_setting *list, st_serve_options *options, st_error *error) {
    for (size_t i = 0; i < st_setting_count(list); i++) {
        const char *path = NULL;
        ST_TRY(st_setting_path(&options->settings, st_setting_item(list, i), &path, error));
        ST_TRY(st_vec_push(&options->paths, path));
    }
    return true;
}

static bool load_origins(const st_setting *list, st_serve_options *options, st_error *error) {
    size_t count = st_setting_count(list);
    if (list && !count)
        return st_setting_fail(list, error, "no origin is listed; leave the key out to allow any");
    for (size_t i = 0; i < count; i++) {
        const st_setting *item = st_setting_item(list, i);
        const char *origin = "";
        ST_TRY(st_setting_text(item, &origin, error));
        if (count == 1 && !strcmp(origin, "*"))
            return true;
        if (!st_url_is_origin(origin))
            return st_setting_fail(item, error,
                                   "\"%s\" is not an origin; write it as https://example.org, with no path",
                                   origin);
        ST_TRY(st_vec_push(&options->cors_origins, origin));
    }
    return true;
}

static bool load_checked(const st_setting *setting, bool check(const char *, st_error *), const char **value,
                         st_error *error) {
    ST_TRY(st_setting_text(setting, value, error));
    return !setting || check(*value, error) || st_setting_blame(setting, error);
}

static bool load_access_log(const st_setting *log, st_serve_options *options, st_error *error) {
    if (log && !strcmp(log->text, "-"))
        return st_setting_text(log, &options->access_log, error);
    return st_setting_path(&options->settings, log, &options->access_log, error);
}

bool st_serve_options_load(const char *path, st_serve_options *options, st_error *error) {
    ST_TRY(st_settings_load(path, &options->settings, error));
    const st_setting *root = options->settings.root;
    return check_keys(root, error) && load_paths(find(root, "tilesets"), options, error) &&
           st_setting_text(find(root, "host"), &options->host, error) &&
           load_number(root, "port", 0, UINT16_MAX, &options->port, error) &&
           load_number(root, "threads", 1, ST_MAX_THREADS, &options->threads, error) &&
           load_checked(find(root, "public-url"), st_serve_check_url, &options->public_url, error) &&
           load_checked(find(root, "route-prefix"), st_serve_check_prefix, &options->route_prefix, error) &&
           st_setting_path(&options->settings, find(root, "static"), &options->static_folder, error) &&
           st_setting_boolean(find(root, "recursive"), &options->recursive, error) &&
           st_setting_boolean(find(root, "pmtiles"), &options->pmtiles, error) &&
           st_setting_boolean(find(root, "raster-404"), &options->raster_404, error) &&
           st_setting_boolean(find(root, "trust-proxy"), &options->trust_proxy, error) &&
           load_origins(find(root, "cors-origins"), options, error) &&
           load_number(root, "max-age", 0, 366 * (uint64_t)DAY, &options->max_age, error) &&
           load_number(root, "request-timeout", 1, DAY, &options->request_timeout, error) &&
           load_number(root, "idle-timeout", 1, DAY, &options->idle_timeout, error) &&
           load_number(root, "max-connections", 1, 1000000, &options->max_connections, error) &&
           load_number(root, "cache-megabytes", 0, ST_MIN(1000000, SIZE_MAX / 2000000),
                       &options->cache_megabytes, error) &&
           load_access_log(find(root, "access-log"), options, error);
}

void st_serve_options_free(st_serve_options *options) {
    st_vec_free(&options->paths);
    st_vec_free(&options->cors_origins);
    st_settings_free(&options->settings);
}
