#include "serve/routes/route.h"

#include "base/error.h"
#include "serve/http/url.h"

#include <string.h>

enum { MAX_DIGITS = 10 };

typedef struct {
    const char *at;
    size_t size;
} span;

static bool equals(span part, const char *text) {
    return part.size == strlen(text) && !memcmp(part.at, text, part.size);
}

static int hex_value(char c) {
    if (c >= '0' && c <= '9')
        return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : -1;
}

static bool decode(const char *from, char *to) {
    size_t length = 0;
    for (; *from && *from != '?' && *from != '#'; from++) {
        int c = (unsigned char)*from;
        if (c == '%') {
            ST_TRY(hex_value(from[1]) >= 0 && hex_value(from[2]) >= 0);
            c = hex_value(from[1]) * 16 + hex_value(from[2]);
            from += 2;
        }
        ST_TRY(c && length + 1 < ST_MAX_ROUTE);
        to[length++] = (char)c;
    }
    to[length] = 0;
    return true;
}

/* Takes the last segment, and the slash before it, off `path`. */
static span take_last(span *path) {
    const char *slash = memrchr(path->at, '/', path->size), *start = slash ? slash + 1 : path->at;
    span last = {start, (size_t)(path->at + path->size - start)};
    path->size -= last.size + (slash != NULL);
    return last;
}

static bool take_suffix(span *path, const char *suffix) {
    size_t size = strlen(suffix);
    ST_TRY(path->size > size && !memcmp(path->at + path->size - size, suffix, size));
    path->size -= size;
    return true;
}

static bool read_number(span part, uint32_t limit, uint32_t *number) {
    uint64_t value = 0;
    ST_TRY(part.size && part.size <= MAX_DIGITS);
    for (size_t i = 0; i < part.size; i++) {
        ST_TRY(part.at[i] >= '0' && part.at[i] <= '9');
        value = value * 10 + (uint64_t)(part.at[i] - '0');
    }
    *number = (uint32_t)value;
    return value < limit;
}

/* Takes Z/X/Y.EXTENSION off the end of `path`, or leaves `path` as it is. */
static bool take_address(span *path, st_route *route) {
    span rest = *path, y = take_last(&rest), x = take_last(&rest), z = take_last(&rest);
    const char *dot = memchr(y.at, '.', y.size);
    route->extension = dot ? dot + 1 : "";
    y.size = dot ? (size_t)(dot - y.at) : y.size;
    uint32_t zoom = 0;
    ST_TRY((!dot || dot[1]) && read_number(z, ST_ARCHIVE_MAX_ZOOM + 1, &zoom));
    ST_TRY(read_number(x, 1U << zoom, &route->address.x) && read_number(y, 1U << zoom, &route->address.y));
    route->address.z = zoom;
    *path = rest;
    return true;
}

/* Narrows `path` to the name. */
static st_route_kind classify(span *path, st_route *route) {
    static const struct {
        const char *text;
        st_route_kind kind;
    } fixed[] = {{"", ST_ROUTE_INDEX},
                 {"catalog", ST_ROUTE_CATALOG},
                 {"health", ST_ROUTE_HEALTH},
                 {"metrics", ST_ROUTE_METRICS}};
    if (take_address(path, route))
        return ST_ROUTE_TILE;
    for (size_t i = 0; i < ST_COUNT(fixed); i++) {
        if (equals(*path, fixed[i].text)) {
            path->size = 0;
            return fixed[i].kind;
        }
    }
    if (take_suffix(path, "/"))
        return ST_ROUTE_MAP;
    if (take_suffix(path, "/style.json"))
        return ST_ROUTE_STYLE;
    span folder = *path, file = take_last(&folder);
    if (equals(take_last(&folder), "_viewer")) {
        *path = file;
        return ST_ROUTE_ASSET;
    }
    return take_suffix(path, ".json")      ? ST_ROUTE_TILEJSON
           : take_suffix(path, ".pmtiles") ? ST_ROUTE_ARCHIVE
                                           : ST_ROUTE_REDIRECT;
}

/* /health answers outside the prefix too, where probes expect it. */
void st_route_parse(const char *path, const char *prefix, st_route *route) {
    size_t skipped = prefix ? st_url_prefix_size(prefix) : 0;
    bool inside = !skipped || (!strncmp(path, prefix, skipped) && strchr("/?", path[skipped]));
    const char *rest = inside ? path + skipped : path;
    route->kind = inside && skipped && *rest != '/' ? ST_ROUTE_PREFIX : ST_ROUTE_UNKNOWN;
    route->name[0] = 0;
    if (*rest != '/' || !decode(rest + 1, route->path) || route->path[0] == '/' ||
        (!inside && strcmp(route->path, "health"))) {
        route->path[0] = 0;
        return;
    }
    span name = {route->path, strlen(route->path)};
    route->kind = classify(&name, route);
    memcpy(route->name, name.at, name.size);
    route->name[name.size] = 0;
}
