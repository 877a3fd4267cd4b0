/* From a request's path to what it asks for. NAME may hold slashes, for a tileset in a sub-folder. It is only
 * ever looked up among the tilesets; it never becomes part of a file's path. */
#ifndef ST_SERVE_ROUTE_H
#define ST_SERVE_ROUTE_H

#include "archive/address.h"

typedef enum {
    ST_ROUTE_UNKNOWN,  /* outside the prefix, too long or wrongly encoded */
    ST_ROUTE_TILE,     /* /NAME/Z/X/Y.EXTENSION, or /Z/X/Y.EXTENSION with an empty name */
    ST_ROUTE_TILEJSON, /* /NAME.json */
    ST_ROUTE_STYLE,    /* /NAME/style.json */
    ST_ROUTE_ARCHIVE,  /* /NAME.pmtiles */
    ST_ROUTE_MAP,      /* /NAME/ */
    ST_ROUTE_REDIRECT, /* /NAME, which redirects to the map */
    ST_ROUTE_ASSET,  /* /_viewer/NAME, under any folder, as the viewer's pages link to it by a relative URL */
    ST_ROUTE_PREFIX, /* the prefix itself, which redirects to the index */
    ST_ROUTE_INDEX,
    ST_ROUTE_CATALOG,
    ST_ROUTE_HEALTH,
    ST_ROUTE_METRICS,
} st_route_kind;

enum { ST_MAX_ROUTE = 1024 };

typedef struct {
    st_route_kind kind;
    char path[ST_MAX_ROUTE]; /* percent-decoded, without the prefix and the first slash */
    char name[ST_MAX_ROUTE];
    const char *extension; /* of a tile, without the dot; in `path`, and may be empty */
    st_address address;    /* within the world */
} st_route;

/* `path` may have a query, which is ignored. `prefix` is the path of the root, or NULL. */
void st_route_parse(const char *path, const char *prefix, st_route *route);

#endif
