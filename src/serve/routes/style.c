#include "serve/routes/style.h"

#include "serve/tilesets/tilejson.h"

#include <string.h>

#define SOURCE "tiles"

static const char *const colours[] = {"#3f8f5f", "#1f78c1", "#33414f", "#d9822b", "#c2476b",
                                      "#7a5cb8", "#8a8f22", "#19a3a3", "#a8552f", "#b957b0"};

/* One kind of style layer, made for every layer of the tileset. Later kinds are drawn on top. */
typedef struct {
    const char *name, *type, *geometry, *multi_geometry;
    json_t *(*paint)(const char *colour);
} pass;

/* Antialiasing is off because the outline is drawn over the edge. */
static json_t *paint_fill(const char *colour) {
    return json_pack("{ss sf sb}", "fill-color", colour, "fill-opacity", 0.2, "fill-antialias", false);
}

static json_t *paint_line(const char *colour) {
    return json_pack("{ss si}", "line-color", colour, "line-width", 1);
}

static json_t *paint_point(const char *colour) {
    return json_pack("{ss si ss sf}", "circle-color", colour, "circle-radius", 3, "circle-stroke-color",
                     "#fff", "circle-stroke-width", 0.8);
}

static const pass passes[] = {
    {"fill", "fill", "Polygon", "MultiPolygon", paint_fill},
    {"outline", "line", "Polygon", "MultiPolygon", paint_line},
    {"line", "line", "LineString", "MultiLineString", paint_line},
    {"point", "circle", "Point", "MultiPoint", paint_point},
};

static json_t *style_layer(const pass *way, const char *layer, const char *colour) {
    return json_pack("{ss++ ss ss ss s[s[s][ss]bb] so}", "id", way->name, ":", layer, "type", way->type,
                     "source", SOURCE, "source-layer", layer, "filter", "match", "geometry-type",
                     way->geometry, way->multi_geometry, true, false, "paint", way->paint(colour));
}

static bool add_vector_layers(json_t *styled, const json_t *layers) {
    for (const pass *way = passes; way < passes + ST_COUNT(passes); way++) {
        for (size_t i = 0; i < json_array_size(layers); i++) {
            const char *layer = json_string_value(json_object_get(json_array_get(layers, i), "id"));
            ST_TRY(!json_array_append_new(styled, style_layer(way, layer, colours[i % ST_COUNT(colours)])));
        }
    }
    return true;
}

static json_t *style_layers(const st_tileset *tileset) {
    json_t *styled = json_pack("[{ss ss s{ss}}]", "id", "background", "type", "background", "paint",
                               "background-color", "#f7f5f0");
    if (tileset->format->vector)
        return st_json_if(
            styled && add_vector_layers(styled, json_object_get(tileset->tilejson, "vector_layers")), styled);
    json_t *raster = json_pack("{ss ss ss}", "id", "raster", "type", "raster", "source", SOURCE);
    return st_json_if(!json_array_append_new(styled, raster), styled);
}

static json_t *source(const st_tileset *tileset, const st_links *links) {
    json_t *url = st_tileset_url(tileset, links, ".", "json");
    json_int_t size = json_integer_value(json_object_get(tileset->tilejson, "tileSize"));
    if (!tileset->format->vector)
        return json_pack("{ss so sI}", "type", "raster", "url", url, "tileSize", size > 0 ? size : 256);
    return json_pack("{ss so ss*}", "type", "vector", "url", url, "encoding",
                     strcmp(tileset->format->extension, "mlt") ? NULL : "mlt");
}

json_t *st_style(const st_tileset *tileset, const st_links *links) {
    const json_t *center = json_object_get(tileset->tilejson, "center");
    return json_pack("{si s{ss} sO s[OO] sO s{so} so}", "version", 8, "metadata", "seamtile:tileset",
                     tileset->name, "name", json_object_get(tileset->tilejson, "name"), "center",
                     json_array_get(center, 0), json_array_get(center, 1), "zoom", json_array_get(center, 2),
                     "sources", SOURCE, source(tileset, links), "layers", style_layers(tileset));
}
