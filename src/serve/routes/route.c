#include "serve/routes/route.h"

#include "archive/address.h"
#include "base/error.h"

#include <string.h>

enum { MAX_SEGMENTS = 4, MAX_DIGITS = 10 };

typedef struct {
    const char *at;
    size_t size;
} segment;

/* Gives the count, or 0 if there are too many. */
static size_t split(const char *path, segment *segments) {
    size_t count = 0;
    for (; *path == '/'; path += segments[count++].size + 1) {
        if (count == MAX_SEGMENTS)
            return 0;
        segments[count] = (segment){path + 1, strcspn(path + 1, "/?#")};
    }
    return count;
}

static bool equals(segment part, const char *text) {
    return part.size == strlen(text) && !memcmp(part.at, text, part.size);
}

static int hex_value(char c) {
    if (c >= '0' && c <= '9')
        return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : -1;
}

static bool take_name(segment part, st_route *route) {
    size_t length = 0;
    for (size_t i = 0; i < part.size; i++) {
        int c = (unsigned char)part.at[i];
        if (c == '%') {
            ST_TRY(i + 2 < part.size && hex_value(part.at[i + 1]) >= 0 && hex_value(part.at[i + 2]) >= 0);
            c = hex_value(part.at[i + 1]) * 16 + hex_value(part.at[i + 2]);
            i += 2;
        }
        ST_TRY(c && length + 1 < sizeof route->name);
        route->name[length++] = (char)c;
    }
    route->name[length] = 0;
    return length > 0;
}

static bool take_number(segment part, uint32_t limit, uint32_t *number) {
    uint64_t value = 0;
    ST_TRY(part.size && part.size <= MAX_DIGITS);
    for (size_t i = 0; i < part.size; i++) {
        ST_TRY(part.at[i] >= '0' && part.at[i] <= '9');
        value = value * 10 + (uint64_t)(part.at[i] - '0');
    }
    *number = (uint32_t)value;
    return value < limit;
}

/* Takes the extension off the last segment. */
static bool take_extension(segment *last, st_route *route) {
    const char *dot = memchr(last->at, '.', last->size);
    size_t size = dot ? (size_t)(last->at + last->size - dot) - 1 : 0;
    if (dot) {
        ST_TRY(size && size < sizeof route->extension);
        memcpy(route->extension, dot + 1, size);
        last->size -= size + 1;
    }
    route->extension[size] = 0;
    return true;
}

static bool take_address(segment *zxy, st_route *route) {
    uint32_t z = 0;
    ST_TRY(take_extension(&zxy[2], route) && take_number(zxy[0], ST_ARCHIVE_MAX_ZOOM + 1, &z));
    route->z = z;
    return take_number(zxy[1], 1U << z, &route->x) && take_number(zxy[2], 1U << z, &route->y);
}

static st_route_kind if_named(segment part, st_route *route, st_route_kind kind) {
    return take_name(part, route) ? kind : ST_ROUTE_UNKNOWN;
}

static st_route_kind parse_one(segment part, st_route *route) {
    static const struct {
        const char *text;
        st_route_kind kind;
    } fixed[] = {{"", ST_ROUTE_INDEX},
                 {"catalog", ST_ROUTE_CATALOG},
                 {"health", ST_ROUTE_HEALTH},
                 {"metrics", ST_ROUTE_METRICS}};
    for (size_t i = 0; i < ST_COUNT(fixed); i++)
        if (equals(part, fixed[i].text))
            return fixed[i].kind;
    size_t extension = strlen(".json");
    if (part.size > extension && !memcmp(part.at + part.size - extension, ".json", extension))
        return if_named((segment){part.at, part.size - extension}, route, ST_ROUTE_TILEJSON);
    return if_named(part, route, ST_ROUTE_REDIRECT);
}

static st_route_kind parse_two(const segment *parts, st_route *route) {
    if (!parts[1].size)
        return if_named(parts[0], route, ST_ROUTE_MAP);
    if (equals(parts[1], "style.json"))
        return if_named(parts[0], route, ST_ROUTE_STYLE);
    return equals(parts[0], "_viewer") ? if_named(parts[1], route, ST_ROUTE_ASSET) : ST_ROUTE_UNKNOWN;
}

void st_route_parse(const char *path, st_route *route) {
    segment parts[MAX_SEGMENTS];
    size_t count = split(path, parts);
    route->kind = ST_ROUTE_UNKNOWN;
    route->name[0] = 0;
    if (count == 1)
        route->kind = parse_one(parts[0], route);
    else if (count == 2)
        route->kind = parse_two(parts, route);
    else if (count && take_address(parts + count - 3, route))
        route->kind = count == 3 ? ST_ROUTE_TILE : if_named(parts[0], route, ST_ROUTE_TILE);
}
