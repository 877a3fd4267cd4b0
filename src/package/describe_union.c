/* Metadata from other tools may have any shape. A member that lacks the expected one is passed over. */
#include "package/describe.h"

#include <math.h>
#include <string.h>

enum { MAX_VALUES = 100 }; /* as tilestats lists */

typedef bool unite_fn(json_t *whole, const json_t *part);

static bool copy_missing(json_t *whole, const json_t *part) {
    const char *key;
    json_t *value;
    json_object_foreach((json_t *)part, key, value) {
        ST_TRY(json_object_get(whole, key) || st_json_set(whole, key, json_deep_copy(value)));
    }
    return true;
}

static json_t *find_named(const json_t *list, const char *key, const json_t *name) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (json_equal(json_object_get(json_array_get(list, i), key), name))
            return json_array_get(list, i);
    return NULL;
}

/* Unites the arrays `member`, whose objects are told apart by `key`. */
static bool unite_lists(json_t *whole, const json_t *part, const char *member, const char *key,
                        unite_fn *unite) {
    const json_t *from = json_object_get(part, member);
    json_t *to = json_object_get(whole, member);
    if (!json_is_array(to))
        return !json_is_array(from) || st_json_set(whole, member, json_deep_copy(from));
    for (size_t i = 0; i < json_array_size(from); i++) {
        const json_t *item = json_array_get(from, i);
        json_t *known = find_named(to, key, json_object_get(item, key));
        ST_TRY(known ? unite(known, item) : !json_array_append_new(to, json_deep_copy(item)));
    }
    return true;
}

/* Keeps the greater number if `sign` is 1, and the lesser if it is -1. */
static bool keep_extreme(json_t *whole, const json_t *part, const char *key, int sign) {
    json_t *old = json_object_get(whole, key), *value = json_object_get(part, key);
    if (!json_is_number(value) ||
        (json_is_number(old) && sign * json_number_value(old) >= sign * json_number_value(value)))
        return true;
    return !json_object_set(whole, key, value);
}

static bool set_count(json_t *object, const char *key, size_t count) {
    return st_json_set(object, key, json_integer((json_int_t)count));
}

static bool unite_layer(json_t *whole, const json_t *part) {
    json_t *fields = json_object_get(whole, "fields"), *type;
    const char *name;
    json_object_foreach(json_is_object(fields) ? json_object_get(part, "fields") : NULL, name, type) {
        const json_t *old =
            json_object_get(fields, name); /* MBTiles 1.3 calls a field of mixed types String */
        ST_TRY(json_equal(old, type) ||
               st_json_set(fields, name, old ? json_string("String") : json_deep_copy(type)));
    }
    /* A layer that names no limit has the archive's, so then the union may name none either. */
    static const char *const limits[] = {"minzoom", "maxzoom"};
    bool open[2];
    for (int i = 0; i < 2; i++) {
        open[i] = !json_object_get(whole, limits[i]) || !json_object_get(part, limits[i]);
        ST_TRY(keep_extreme(whole, part, limits[i], 2 * i - 1));
    }
    ST_TRY(copy_missing(whole, part));
    for (int i = 0; i < 2; i++)
        if (open[i])
            json_object_del(whole, limits[i]);
    return true;
}

/* The count of distinct values is exact while both lists are whole, and otherwise the least it can be. */
static bool unite_attribute(json_t *whole, const json_t *part) {
    json_t *values = json_object_get(whole, "values");
    const json_t *more = json_object_get(part, "values");
    size_t distinct = json_array_size(values), known = distinct;
    for (size_t i = 0; json_is_array(values) && i < json_array_size(more); i++) {
        size_t k = 0;
        while (k < known && !json_equal(json_array_get(values, k), json_array_get(more, i)))
            k++;
        distinct += k == known;
        if (k == known && json_array_size(values) < MAX_VALUES)
            ST_TRY(!json_array_append_new(values, json_deep_copy(json_array_get(more, i))));
    }
    ST_TRY(keep_extreme(whole, part, "count", 1) && keep_extreme(whole, part, "min", -1) &&
           keep_extreme(whole, part, "max", 1));
    if (json_number_value(json_object_get(whole, "count")) < (double)distinct)
        ST_TRY(set_count(whole, "count", distinct));
    return json_equal(json_object_get(whole, "type"), json_object_get(part, "type")) ||
           st_json_set(whole, "type", json_string("mixed"));
}

static bool unite_statistics(json_t *whole, const json_t *part) {
    const json_t *a = json_object_get(whole, "count"), *b = json_object_get(part, "count");
    json_t *geometry = json_object_get(part, "geometry");
    if (geometry && json_number_value(b) > json_number_value(a)) /* the layer's commonest kind */
        ST_TRY(!json_object_set(whole, "geometry", geometry));
    if (json_is_integer(a) && json_is_integer(b))
        ST_TRY(set_count(whole, "count", (size_t)json_integer_value(a) + (size_t)json_integer_value(b)));
    else
        json_object_del(whole, "count");
    return unite_lists(whole, part, "attributes", "attribute", unite_attribute) &&
           set_count(whole, "attributeCount", json_array_size(json_object_get(whole, "attributes")));
}

/* Whether `part` is one of the pieces of `text` between separators. */
static bool lists(const char *text, const char *part, const char *separator) {
    size_t length = strlen(part), gap = strlen(separator);
    for (const char *at = text; (at = strstr(at, part)); at++) {
        bool starts = at == text || ((size_t)(at - text) >= gap && !strncmp(at - gap, separator, gap));
        if (starts && (!at[length] || !strncmp(at + length, separator, gap)))
            return true;
    }
    return false;
}

static bool unite_text(json_t *whole, const json_t *part, const char *key, const char *separator) {
    const char *old = json_string_value(json_object_get(whole, key));
    const char *more = json_string_value(json_object_get(part, key));
    if (!more || !*more || (old && lists(old, more, separator)))
        return true;
    return st_json_set(whole, key,
                       old && *old ? json_sprintf("%s%s%s", old, separator, more) : json_string(more));
}

static bool unite_extents(json_t *whole, const json_t *part) {
    st_extent a = st_metadata_extent(whole), b = st_metadata_extent(part);
    a.minzoom = ST_MIN(a.minzoom, b.minzoom);
    a.maxzoom = ST_MAX(a.maxzoom, b.maxzoom);
    a.west = fmin(a.west, b.west);
    a.south = fmin(a.south, b.south);
    a.east = fmax(a.east, b.east);
    a.north = fmax(a.north, b.north);
    return st_metadata_set_extent(whole, a);
}

bool st_describe_union(json_t *whole, const json_t *part) {
    ST_TRY(unite_extents(whole, part) && unite_text(whole, part, "name", " + ") &&
           unite_text(whole, part, "description", "; ") && unite_text(whole, part, "attribution", "; "));
    ST_TRY(unite_lists(whole, part, "vector_layers", "id", unite_layer));
    json_t *tilestats = json_object_get(whole, "tilestats");
    if (json_is_object(tilestats))
        ST_TRY(
            unite_lists(tilestats, json_object_get(part, "tilestats"), "layers", "layer", unite_statistics) &&
            set_count(tilestats, "layerCount", json_array_size(json_object_get(tilestats, "layers"))));
    bool same_compression =
        json_equal(json_object_get(whole, "compression"), json_object_get(part, "compression"));
    ST_TRY(copy_missing(whole, part));
    st_packing label;
    if (!same_compression && !(st_metadata_packing(whole, &label) && label == ST_PACKING_BROTLI))
        json_object_del(whole, "compression");
    /* Other tools' records of one run say nothing true of the union. */
    static const char *const stale[] = {"antimeridian_adjusted_bounds", "generator_options", "strategies"};
    for (size_t i = 0; i < ST_COUNT(stale); i++)
        json_object_del(whole, stale[i]);
    return true;
}

static json_t *statistics_of(const json_t *metadata) {
    return json_object_get(json_object_get(metadata, "tilestats"), "layers");
}

bool st_describe_counts(json_t *whole, st_archive *const *archives, size_t count) {
    const json_t *layers = statistics_of(whole);
    for (size_t i = 0; i < json_array_size(layers); i++) {
        json_t *layer = json_array_get(layers, i);
        size_t at_zoom[UINT8_MAX + 1] = {0}, most = 0;
        for (size_t k = 0; k < count; k++) {
            const json_t *part = st_archive_metadata(archives[k]);
            const json_t *own = find_named(statistics_of(part), "layer", json_object_get(layer, "layer"));
            st_extent extent = st_metadata_extent(part);
            for (size_t z = extent.minzoom; z <= extent.maxzoom && z < ST_COUNT(at_zoom); z++) {
                at_zoom[z] += (size_t)json_integer_value(json_object_get(own, "count"));
                most = ST_MAX(most, at_zoom[z]);
            }
        }
        ST_TRY(!json_is_integer(json_object_get(layer, "count")) || set_count(layer, "count", most));
    }
    return true;
}
