#ifndef ST_SERVE_STYLE_H
#define ST_SERVE_STYLE_H

#include "serve/http/url.h"
#include "serve/tilesets/tileset.h"

/* A MapLibre style that draws every layer: a new reference, or NULL for lack of memory. */
json_t *st_style(const st_tileset *tileset, const st_links *links);

#endif
