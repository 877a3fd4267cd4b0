#include "pipeline/statistics.h"

#include "pipeline/zooms.h"
#include "write/geojson.h"

#include <math.h>

/* The customary limits of tilestats. */
enum { MOST_ATTRIBUTES = 1000, MOST_COUNTED = 1000, MOST_LISTED = 100, LONGEST_LISTED = 256 };

enum { TEXT = 1, NUMBER = 2, BOOLEAN = 4 };

typedef struct {
    unsigned types, distinct;
    bool has_range, has_real;
    st_value least, most;
    json_t *listed;
} key_counts;

typedef struct {
    const st_attributes *attributes;
    key_counts *by_key;
    bool *set_seen;
    uint32_t *last_keys; /* by value: 1 + the key that it last came with */
    st_dictionary pairs_seen;
    uint64_t kinds[ST_POLYGON + 1];
} layer_counts;

static long double number_of(st_value value) {
    if (value.type == ST_VALUE_REAL)
        return value.real;
    return value.type == ST_VALUE_UNSIGNED ? (long double)value.whole : (long double)value.negative;
}

/* A number that JSON cannot hold becomes the nearest that it can, or null. */
static json_t *value_to_json(st_value value) {
    if (value.type == ST_VALUE_TEXT)
        return json_stringn_nocheck((const char *)value.text.at, value.text.size);
    if (value.type == ST_VALUE_BOOLEAN)
        return json_boolean(value.boolean);
    if (value.type == ST_VALUE_NEGATIVE || (value.type == ST_VALUE_UNSIGNED && value.whole <= INT64_MAX))
        return json_integer(value.negative);
    return isfinite(number_of(value)) ? json_real((double)number_of(value)) : json_null();
}

static void widen_range(key_counts *t, st_value value) {
    t->has_real |= value.type == ST_VALUE_REAL;
    if (!isfinite(number_of(value)))
        return;
    if (!t->has_range || number_of(value) < number_of(t->least))
        t->least = value;
    if (!t->has_range || number_of(value) > number_of(t->most))
        t->most = value;
    t->has_range = true;
}

static bool is_listable(st_value value) {
    if (value.type == ST_VALUE_TEXT)
        return value.text.size <= LONGEST_LISTED && !memchr(value.text.at, 0, value.text.size);
    return value.type != ST_VALUE_REAL || isfinite(value.real);
}

static bool count_pair(layer_counts *c, st_attribute pair) {
    if (c->last_keys[pair.value] == pair.key + 1)
        return true;
    c->last_keys[pair.value] = pair.key + 1;
    key_counts *t = &c->by_key[pair.key];
    st_value value = st_attributes_value(c->attributes, pair.value);
    unsigned type = value.type == ST_VALUE_TEXT ? TEXT : value.type == ST_VALUE_BOOLEAN ? BOOLEAN : NUMBER;
    t->types |= type;
    if (type == NUMBER)
        widen_range(t, value);
    if (t->distinct == MOST_COUNTED)
        return true;
    size_t known = st_dictionary_count(&c->pairs_seen);
    uint32_t number;
    ST_TRY(st_dictionary_add(&c->pairs_seen, &pair, sizeof pair, &number));
    if (number < known)
        return true;
    if (!t->distinct++)
        t->listed = json_array();
    return t->listed && (json_array_size(t->listed) == MOST_LISTED || !is_listable(value) ||
                         !json_array_append_new(t->listed, value_to_json(value)));
}

static bool count_feature(layer_counts *c, const st_feature *feature) {
    c->kinds[feature->kind]++;
    if (c->set_seen[feature->attributes])
        return true;
    c->set_seen[feature->attributes] = true;
    st_attribute_set set = st_attributes_set(c->attributes, feature->attributes);
    for (size_t i = 0; i < set.count; i++)
        ST_TRY(count_pair(c, set.at[i]));
    return true;
}

/* GDAL makes a field an integer unless it sees a real here, and the list of values may be cut before one. */
static json_t *bound_to_json(const key_counts *t, st_value bound) {
    return t->has_real ? json_real((double)number_of(bound)) : value_to_json(bound);
}

static bool describe_key(const key_counts *t, st_slice key, json_t *fields, json_t *attributes) {
    const char *name = (const char *)key.at;
    size_t length = strnlen(name, key.size); /* Jansson cannot read back a key that holds a zero */
    bool mixed = t->types & (t->types - 1);
    const char *field = t->types == NUMBER ? "Number" : t->types == BOOLEAN ? "Boolean" : "String";
    const char *type = t->types == NUMBER ? "number" : t->types == BOOLEAN ? "boolean" : "string";
    ST_TRY(!json_object_setn_new_nocheck(fields, name, length, json_string(field)));
    if (json_array_size(attributes) == MOST_ATTRIBUTES)
        return true;
    json_t *entry = json_pack("{s:s%, s:i, s:s, s:O}", "attribute", name, length, "count", (int)t->distinct,
                              "type", mixed ? "mixed" : type, "values", t->listed);
    ST_TRY(!json_array_append_new(attributes, entry));
    return !t->has_range || (!json_object_set_new(entry, "min", bound_to_json(t, t->least)) &&
                             !json_object_set_new(entry, "max", bound_to_json(t, t->most)));
}

static json_t *describe(const layer_counts *c, const char *name, json_t *fields, json_t *attributes) {
    for (uint32_t key = 0; key < st_dictionary_count(&c->attributes->keys); key++)
        if (c->by_key[key].types &&
            !describe_key(&c->by_key[key], st_dictionary_get(&c->attributes->keys, key), fields, attributes))
            return NULL;
    st_kind commonest = ST_POINT;
    for (st_kind kind = ST_LINE; kind <= ST_POLYGON; kind++)
        commonest = c->kinds[kind] > c->kinds[commonest] ? kind : commonest;
    uint64_t count = c->kinds[ST_POINT] + c->kinds[ST_LINE] + c->kinds[ST_POLYGON];
    return json_pack("{s:O, s:{s:s, s:I, s:s, s:I, s:O}}", "fields", fields, "tilestats", "layer", name,
                     "count", (json_int_t)count, "geometry", st_geojson_type(commonest), "attributeCount",
                     (json_int_t)json_object_size(fields), "attributes", attributes);
}

json_t *st_describe_layer(const st_layer *layer) {
    size_t keys = st_dictionary_count(&layer->attributes.keys);
    layer_counts c = {
        .attributes = &layer->attributes,
        .by_key = calloc(keys + 1, sizeof *c.by_key),
        .set_seen = st_array_new(st_dictionary_count(&layer->attributes.sets) + 1, sizeof *c.set_seen),
        .last_keys = st_array_new(st_dictionary_count(&layer->attributes.values) + 1, sizeof *c.last_keys)};
    json_t *fields = json_object(), *attributes = json_array();
    bool ok = c.by_key && c.set_seen && c.last_keys && fields && attributes;
    for (size_t i = 0; ok && i < layer->features.count; i++)
        ok = !st_feature_has_geometry(&layer->features.at[i]) || count_feature(&c, &layer->features.at[i]);
    json_t *description = ok ? describe(&c, layer->name, fields, attributes) : NULL;
    for (size_t key = 0; c.by_key && key < keys; key++)
        json_decref(c.by_key[key].listed);
    json_decref(fields);
    json_decref(attributes);
    st_dictionary_free(&c.pairs_seen);
    free(c.by_key);
    st_array_free(c.set_seen);
    st_array_free(c.last_keys);
    return description;
}
