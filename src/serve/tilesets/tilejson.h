/* The JSON that describes tilesets. Each function gives a new reference, or NULL for lack of memory.  */
#ifndef ST_SERVE_TILEJSON_H
#define ST_SERVE_TILEJSON_H

#include "serve/http/url.h"
#include "serve/tilesets/tileset.h"

/* Valid TileJSON 3.0, but for `tiles`, from whatever metadata the archive has. */
json_t *st_tilejson_describe(st_archive *archive, const char *name, const st_tile_format *format);

/* BASE/NAME followed by `rest`, `extension` and the query. */
json_t *st_tileset_url(const st_tileset *tileset, const st_links *links, const char *rest,
                       const char *extension);

json_t *st_tilejson(const st_tileset *tileset, const st_links *links);

/* The answer to /catalog. */
json_t *st_tilejson_catalog(const st_snapshot *snapshot, const st_links *links);

/* Frees `value` and gives NULL unless `ok`. */
static inline json_t *st_json_if(bool ok, json_t *value) {
    if (!ok)
        json_decref(value);
    return ok ? value : NULL;
}

#endif
