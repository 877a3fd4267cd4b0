/* From a request's path to what it asks for. A name is only ever looked up among the tilesets; it never
 * becomes part of a file's path. */
#ifndef ST_SERVE_ROUTE_H
#define ST_SERVE_ROUTE_H

#include <stdint.h>

typedef enum {
    ST_ROUTE_UNKNOWN,
    ST_ROUTE_TILE,     /* /NAME/Z/X/Y.EXTENSION, or /Z/X/Y.EXTENSION with an empty name */
    ST_ROUTE_TILEJSON, /* /NAME.json */
    ST_ROUTE_STYLE,    /* /NAME/style.json */
    ST_ROUTE_MAP,      /* /NAME/ */
    ST_ROUTE_REDIRECT, /* /NAME, which redirects to the map */
    ST_ROUTE_ASSET,    /* /_viewer/NAME */
    ST_ROUTE_INDEX,
    ST_ROUTE_CATALOG,
    ST_ROUTE_HEALTH,
    ST_ROUTE_METRICS,
} st_route_kind;

typedef struct {
    st_route_kind kind;
    char name[256];    /* percent-decoded */
    char extension[8]; /* without the dot; may be empty */
    unsigned z;
    uint32_t x, y; /* within the world */
} st_route;

/* `path` may have a query, which is ignored. */
void st_route_parse(const char *path, st_route *route);

#endif
