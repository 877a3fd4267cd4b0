/* Section numbers are those of TileJSON 3.0.0. */
#include "serve/tilesets/tilejson.h"

#include "archive/json.h"
#include "serve/tilesets/infer_layers.h"

#include <math.h>
#include <string.h>

typedef struct {
    int min, max;
} zooms;

static double clamped(const json_t *number, double min, double max) {
    return fmin(fmax(json_number_value(number), min), max);
}

static bool copy_text(json_t *to, const json_t *from, const char *key) {
    json_t *value = json_object_get(from, key);
    return !json_string_length(value) || !json_object_set(to, key, value);
}

/* 3.3.4, 3.12 and 3.13. Narrows `range` to the one written. */
static bool copy_zooms(json_t *to, const json_t *from, zooms *range) {
    const json_t *min = json_object_get(from, "minzoom"), *max = json_object_get(from, "maxzoom");
    if (json_is_number(min)) {
        range->min = (int)clamped(min, range->min, range->max);
        ST_TRY(st_json_set(to, "minzoom", json_integer(range->min)));
    }
    if (json_is_number(max)) {
        range->max = (int)clamped(max, range->min, range->max);
        ST_TRY(st_json_set(to, "maxzoom", json_integer(range->max)));
    }
    return true;
}

/* 3.5: bounds do not wrap. 3.6: the centre lies within them, at a whole zoom in the range. */
static bool copy_place(json_t *to, const json_t *from, zooms range) {
    const json_t *bounds = json_object_get(from, "bounds"), *center = json_object_get(from, "center");
    double west = clamped(json_array_get(bounds, 0), -180, 180),
           a = clamped(json_array_get(bounds, 1), -90, 90);
    double east = clamped(json_array_get(bounds, 2), -180, 180),
           b = clamped(json_array_get(bounds, 3), -90, 90);
    double south = fmin(a, b), north = fmax(a, b);
    if (west > east) {
        west = -180;
        east = 180;
    }
    return st_json_set(to, "bounds", json_pack("[ffff]", west, south, east, north)) &&
           st_json_set(to, "center",
                       json_pack("[ffi]", clamped(json_array_get(center, 0), west, east),
                                 clamped(json_array_get(center, 1), south, north),
                                 (int)clamped(json_array_get(center, 2), range.min, range.max)));
}

/* 3.17: three numbers, where MBTiles has one. */
static bool copy_version(json_t *to, const json_t *from) {
    const char *text = json_string_value(json_object_get(from, "version"));
    for (int part = 0; text && part < 3; part++) {
        size_t digits = strspn(text, "0123456789");
        bool fits = digits && (part < 2 ? text[digits] == '.' : strchr("-+", text[digits]) != NULL);
        text = fits ? text + digits + 1 : NULL;
    }
    return !text || copy_text(to, from, "version");
}

/* 3.3.2: every description is text. */
static json_t *copy_fields(json_t *from) {
    json_t *fields = json_object(), *value;
    const char *key;
    bool ok = fields;
    json_object_foreach(from, key, value) {
        ok = ok && st_json_set(fields, key, json_is_string(value) ? json_incref(value) : json_string(""));
    }
    return st_json_if(ok, fields);
}

static bool listed(const char *key, const char *const *keys) {
    while (*keys && strcmp(*keys, key))
        keys++;
    return *keys != NULL;
}

/* Section 3 lets a document have other keys, and clients use them. MBTiles holds every value as text, so the
 * values that clients need as numbers are converted. `handled` ends with NULL. */
static bool copy_other_keys(json_t *to, const json_t *from, const char *const *handled) {
    static const char *const numbers[] = {"tileSize",   "fillzoom",  "redFactor", "greenFactor",
                                          "blueFactor", "baseShift", NULL};
    static const char *const arrays[] = {"data", "grids", NULL};
    const char *key;
    json_t *value;
    json_object_foreach((json_t *)from, key, value) {
        if (listed(key, handled) || json_object_get(to, key) ||
            (listed(key, arrays) && !json_is_array(value)))
            continue;
        json_t *number = listed(key, numbers) && json_is_string(value)
                             ? json_loads(json_string_value(value), JSON_DECODE_ANY, NULL)
                             : NULL;
        bool ok = !json_object_set(to, key, json_is_number(number) ? number : value);
        json_decref(number);
        ST_TRY(ok);
    }
    return true;
}

static json_t *copy_layer(const json_t *from, zooms range) {
    static const char *const handled[] = {"description", "minzoom", "maxzoom", NULL};
    json_t *layer = json_object();
    return st_json_if(layer && copy_text(layer, from, "id") && copy_text(layer, from, "description") &&
                          copy_zooms(layer, from, &range) &&
                          st_json_set(layer, "fields", copy_fields(json_object_get(from, "fields"))) &&
                          copy_other_keys(layer, from, handled),
                      layer);
}

static json_t *copy_layers(const json_t *from, zooms range) {
    json_t *layers = json_array(), *seen = json_object();
    bool ok = layers && seen;
    for (size_t i = 0; ok && i < json_array_size(from); i++) {
        const json_t *layer = json_array_get(from, i);
        const char *id = json_string_value(json_object_get(layer, "id"));
        if (id && *id && !json_object_get(seen, id))
            ok = st_json_set(seen, id, json_true()) &&
                 !json_array_append_new(layers, copy_layer(layer, range));
    }
    json_decref(seen);
    return st_json_if(ok, layers);
}

/* 3.3 requires the layers, so where the metadata has none they come from a few tiles. */
static json_t *find_layers(st_archive *archive, zooms range) {
    json_t *layers = copy_layers(json_object_get(st_archive_metadata(archive), "vector_layers"), range);
    if (!layers || json_array_size(layers))
        return layers;
    json_decref(layers);
    return st_infer_layers(archive, (unsigned)range.max);
}

json_t *st_tilejson_describe(st_archive *archive, const char *name, const st_tile_format *format) {
    static const char *const handled[] = {"description",   "attribution", "legend",      "version",
                                          "vector_layers", "json",        "compression", NULL};
    const json_t *metadata = st_archive_metadata(archive);
    zooms range = {0, ST_ARCHIVE_MAX_ZOOM};
    json_t *to = json_pack("{ss sn ss ss ss}", "tilejson", "3.0.0", "tiles", "scheme", "xyz", "format",
                           format->extension, "name", name);
    bool ok = to && copy_text(to, metadata, "name") && copy_text(to, metadata, "description") &&
              copy_text(to, metadata, "attribution") && copy_text(to, metadata, "legend") &&
              (strcmp(format->extension, "mlt") || st_json_set(to, "encoding", json_string("mlt"))) &&
              copy_version(to, metadata) && copy_zooms(to, metadata, &range) &&
              copy_place(to, metadata, range) && copy_other_keys(to, metadata, handled);
    return st_json_if(
        ok && (!format->vector || st_json_set(to, "vector_layers", find_layers(archive, range))), to);
}

json_t *st_tileset_url(const st_tileset *tileset, const st_links *links, const char *rest,
                       const char *extension) {
    st_bytes url = {0};
    bool ok = st_bytes_format(&url, "%s/", links->base) && st_url_add_path(&url, tileset->name) &&
              st_bytes_format(&url, "%s%s%s", rest, extension, links->query);
    json_t *text = ok ? json_string((const char *)url.at) : NULL;
    st_vec_free(&url);
    return text;
}

json_t *st_tilejson(const st_tileset *tileset, const st_links *links) {
    json_t *to = json_object();
    return st_json_if(to && !json_object_update(to, tileset->tilejson) &&
                          st_json_set(to, "tiles",
                                      json_pack("[o]", st_tileset_url(tileset, links, "/{z}/{x}/{y}.",
                                                                      tileset->format->extension))),
                      to);
}

static json_t *catalog_entry(const st_tileset *tileset, const st_links *links) {
    static const char *const keys[] = {"name", "description", "format", "minzoom", "maxzoom", "bounds"};
    json_t *entry = json_pack("{ss}", "id", tileset->name);
    bool ok = entry && st_json_set(entry, "url", st_tileset_url(tileset, links, ".", "json"));
    for (size_t i = 0; ok && i < ST_COUNT(keys); i++) {
        json_t *value = json_object_get(tileset->tilejson, keys[i]);
        ok = !value || !json_object_set(entry, keys[i], value);
    }
    return st_json_if(ok, entry);
}

json_t *st_tilejson_catalog(const st_snapshot *snapshot, const st_links *links) {
    json_t *list = json_array();
    bool ok = list;
    for (size_t i = 0; ok && i < snapshot->tilesets.count; i++)
        ok = !json_array_append_new(list, catalog_entry(snapshot->tilesets.at[i], links));
    return st_json_if(ok, list);
}
