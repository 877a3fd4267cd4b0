#include "pipeline/steering.h"

#include "archive/json.h"
#include "pipeline/layers/drop_rate.h"

#include <math.h>

/* tippecanoe's default, where only a base zoom is given. */
#define USUAL_DROP_RATE 2.5

/* In the order of st_accumulation. */
static const char *const operations[] = {"sum", "product", "mean", "max", "min", "concat", "comma", "count"};

typedef struct {
    const st_steerings *steerings;
    const st_plan *plan;
    const st_model *model;
    size_t number; /* of the layer in hand */
} steerer;

static const st_option_value *value_of(steerer s, st_option option) {
    const st_option_value *value =
        st_plan_value(s.plan, st_plan_layer(s.plan, s.model->layers.at[s.number].name), option);
    return value->given || !s.steerings->stored.count ? value
                                                      : &s.steerings->stored.at[s.number].values[option];
}

static double number_of(steerer s, st_option option, double otherwise) {
    return value_of(s, option)->given ? value_of(s, option)->number : otherwise;
}

/* A mapped model's dictionaries have no hash tables, so this is a plain search. */
static uint32_t find_key(const st_layer *layer, const char *name, size_t length) {
    for (uint32_t key = 0; key < st_dictionary_count(&layer->attributes.keys); key++) {
        st_slice text = st_dictionary_get(&layer->attributes.keys, key);
        if (text.size == length && (!length || !memcmp(text.at, name, length)))
            return key;
    }
    return ST_NONE;
}

static bool fail_key(const st_layer *layer, st_option option, const char *name, size_t length,
                     st_error *error) {
    enum { LISTED = 12 };
    const st_dictionary *keys = &layer->attributes.keys;
    st_bytes list = {0};
    bool ok = st_bytes_format(&list, "%s", st_dictionary_count(keys) ? "" : "none");
    for (uint32_t key = 0; ok && key < st_dictionary_count(keys) && key <= LISTED; key++) {
        st_slice text = key < LISTED ? st_dictionary_get(keys, key) : (st_slice){(const uint8_t *)"...", 3};
        ok = st_bytes_format(&list, "%s%.*s", key ? ", " : "", (int)ST_MIN(text.size, 60), text.at);
    }
    if (ok)
        st_error_set(error, ST_ERROR_INPUT, "%s \"%.*s\": layer %s keeps no such attribute; it has %s",
                     st_option_rules[option].name, (int)length, name, layer->name, (const char *)list.at);
    st_vec_free(&list);
    return false;
}

/* Gives the key, or ST_NONE where only other layers that take the same value of the option have it. */
static bool resolve_key(steerer s, st_option option, const char *name, size_t length, uint32_t *key,
                        st_error *error) {
    const st_option_value *value = value_of(s, option);
    *key = find_key(&s.model->layers.at[s.number], name, length);
    bool found = *key != ST_NONE ||
                 (s.steerings->stored.count && value == &s.steerings->stored.at[s.number].values[option]);
    for (steerer other = {s.steerings, s.plan, s.model, 0}; !found && other.number < s.model->layers.count;
         other.number++)
        found = value_of(other, option) == value &&
                find_key(&s.model->layers.at[other.number], name, length) != ST_NONE;
    return found || fail_key(&s.model->layers.at[s.number], option, name, length, error);
}

/* 0 for the flags, then the layer's entry, the top of the configuration, and the model file. */
static int distance_of(steerer s, st_option option) {
    const st_option_value *value = value_of(s, option);
    if (!value->given)
        return 4;
    if (s.steerings->stored.count && value == &s.steerings->stored.at[s.number].values[option])
        return 3;
    return value == &s.plan->flags->values[option] ? 0 : value == &s.plan->general.values[option] ? 2 : 1;
}

static bool read_priority(steerer s, st_steering *steering, st_error *error) {
    const char *layer = s.model->layers.at[s.number].name;
    int highest = distance_of(s, ST_OPTION_KEEP_HIGHEST), lowest = distance_of(s, ST_OPTION_KEEP_LOWEST);
    st_option option = lowest < highest ? ST_OPTION_KEEP_LOWEST : ST_OPTION_KEEP_HIGHEST;
    const st_option_value *value = value_of(s, option), *order = value_of(s, ST_OPTION_KEEP_ORDER);
    if (!value->given)
        return !order->texts.count ||
               st_fail(error, ST_ERROR_USAGE,
                       "layer %s: keep-order lists values; name their attribute with keep-highest", layer);
    if (highest == lowest && highest < 3)
        return st_fail(error, ST_ERROR_USAGE, "layer %s has both keep-highest and keep-lowest; give one",
                       layer);
    ST_TRY(resolve_key(s, option, value->texts.at[0], strlen(value->texts.at[0]), &steering->priority_key,
                       error));
    steering->has_priority = steering->priority_key != ST_NONE;
    steering->lowest_first = option == ST_OPTION_KEEP_LOWEST;
    steering->priority_values = (const char *const *)order->texts.at;
    steering->priority_value_count = order->texts.count;
    return true;
}

static bool add_accumulator(steerer s, st_steerings *out, st_slice name, const char *operation,
                            st_error *error) {
    st_accumulator accumulator = {0};
    while (accumulator.operation < ST_COUNT(operations) &&
           strcmp(operations[accumulator.operation], operation) != 0)
        accumulator.operation++;
    if (accumulator.operation == ST_COUNT(operations))
        return st_fail(error, ST_ERROR_USAGE,
                       "accumulate-attribute has no operation \"%s\"; use sum, product, mean, max, min, "
                       "concat, comma or count",
                       operation);
    ST_TRY(resolve_key(s, ST_OPTION_ACCUMULATE, (const char *)name.at, name.size, &accumulator.key, error));
    st_vec_last(&out->layers).accumulator_count += accumulator.key != ST_NONE;
    return accumulator.key == ST_NONE || st_vec_push(&out->accumulators, accumulator);
}

/* ATTRIBUTE:OPERATION, or a JSON object of such. */
static bool read_accumulator(steerer s, st_steerings *out, const char *text, st_error *error) {
    const char *colon = strrchr(text, ':'), *name;
    json_t *object = NULL, *operation;
    ST_TRY(*text != '{' || st_json_parse((st_slice){(const uint8_t *)text, strlen(text)}, &object));
    if (*text == '{' ? !object : !colon)
        return st_fail(error, ST_ERROR_USAGE,
                       "accumulate-attribute takes ATTRIBUTE:OPERATION, such as amount:sum, not \"%s\"",
                       text);
    bool ok = object || add_accumulator(s, out, (st_slice){(const uint8_t *)text, (size_t)(colon - text)},
                                        colon + 1, error);
    json_object_foreach(object, name, operation) ok =
        ok && add_accumulator(s, out, (st_slice){(const uint8_t *)name, strlen(name)},
                              json_is_string(operation) ? json_string_value(operation) : "", error);
    json_decref(object);
    return ok;
}

/* -r and -B are negative where they give the most points that a tile may have. */
static bool read_drop_rate(steerer s, unsigned maxzoom, st_steering *steering) {
    double rate = number_of(s, ST_OPTION_DROP_RATE, USUAL_DROP_RATE),
           base = number_of(s, ST_OPTION_BASE_ZOOM, maxzoom);
    bool rate_given = value_of(s, ST_OPTION_DROP_RATE)->given;
    steering->drop_rate = rate_given || value_of(s, ST_OPTION_BASE_ZOOM)->given ? fmax(rate, 1) : 0;
    steering->base_zoom = (unsigned)fmax(base, 0);
    /* Only a shard that keeps the model's selection has unchecked layers, and it needs no guess. */
    if ((rate >= 0 && base >= 0) || !st_model_file_is_checked(&s.model->layers.at[s.number]))
        return true;
    st_fullest_tiles fullest;
    ST_TRY(st_count_fullest_tiles(&s.model->layers.at[s.number], &fullest));
    double most = fmin(rate < 0 ? -rate : INFINITY, base < 0 ? -base : INFINITY);
    if (base < 0)
        steering->base_zoom =
            st_least_base_zoom(&fullest, most, rate < 0 ? INFINITY : steering->drop_rate, maxzoom);
    /* The base zoom stops at the maximum, so the usual rate may not be enough. */
    if (rate < 0 || !rate_given)
        steering->drop_rate =
            fmax(steering->drop_rate, st_least_drop_rate(&fullest, most, steering->base_zoom));
    return true;
}

static bool add_layer(steerer s, st_steerings *out, unsigned maxzoom, st_error *error) {
    double distance = number_of(s, ST_OPTION_CLUSTER_DISTANCE, 0),
           last = number_of(s, ST_OPTION_CLUSTER_MAXZOOM, ST_MAX_ZOOM);
    if (last == ST_ZOOM_GUESS)
        last = (double)maxzoom - 1;
    st_steering steering = {.cluster_distance = last < 0 ? 0 : distance,
                            .cluster_maxzoom = (unsigned)fmax(last, 0),
                            .counts_points =
                                s.model->layers.at[s.number].point_features.count &&
                                (distance > 0 || number_of(s, ST_OPTION_CLUSTER_AS_NEEDED, 0) != 0)};
    ST_TRY(read_drop_rate(s, maxzoom, &steering) && read_priority(s, &steering, error) &&
           st_vec_push(&out->layers, steering));
    const st_option_value *accumulators = value_of(s, ST_OPTION_ACCUMULATE);
    for (size_t i = 0; i < accumulators->texts.count; i++)
        ST_TRY(read_accumulator(s, out, accumulators->texts.at[i], error));
    return true;
}

bool st_steerings_make(st_steerings *steerings, const st_plan *plan, const st_model *model, unsigned maxzoom,
                       st_error *error) {
    steerings->layers.count = steerings->accumulators.count = 0;
    for (steerer s = {steerings, plan, model, 0}; s.number < model->layers.count; s.number++)
        ST_TRY(add_layer(s, steerings, maxzoom, error));
    for (size_t i = 0, first = 0; i < steerings->layers.count;
         first += steerings->layers.at[i++].accumulator_count)
        if (steerings->layers.at[i].accumulator_count)
            steerings->layers.at[i].accumulators = steerings->accumulators.at + first;
    return true;
}

static bool has_digit(st_slice text) {
    for (size_t i = 0; i < text.size; i++)
        if (text.at[i] >= '0' && text.at[i] <= '9')
            return true;
    return false;
}

/* Arithmetic passes over text. That is right for "unknown" among numbers, and would falsify a sum of "12". */
static bool check_sum(const st_layer *layer, st_accumulator accumulator, st_error *error) {
    const st_attributes *attributes = &layer->attributes;
    st_slice text = {0};
    bool has_number = false;
    for (uint32_t number = 0; number < st_dictionary_count(&attributes->sets) && !has_digit(text); number++) {
        st_attribute_set set = st_attributes_set(attributes, number);
        for (size_t i = 0; i < set.count; i++) {
            if (set.at[i].key != accumulator.key)
                continue;
            st_value value = st_attributes_value(attributes, set.at[i].value);
            has_number |= value.type != ST_VALUE_TEXT;
            text = value.type == ST_VALUE_TEXT && value.text.size ? value.text : text;
        }
    }
    if (!text.size || (has_number && !has_digit(text)))
        return true;
    st_slice key = st_dictionary_get(&attributes->keys, accumulator.key);
    return st_fail(error, ST_ERROR_INPUT,
                   "accumulate-attribute \"%.*s\": %s needs numbers, but layer %s has the text \"%.*s\"; "
                   "convert it with -T %.*s:float",
                   (int)key.size, key.at, operations[accumulator.operation], layer->name,
                   (int)ST_MIN(text.size, 60), text.at, (int)key.size, key.at);
}

bool st_steerings_check_sums(const st_steerings *steerings, const st_model *model, st_error *error) {
    for (size_t i = 0; i < steerings->layers.count; i++) {
        const st_steering *steering = &steerings->layers.at[i];
        for (size_t k = 0; k < steering->accumulator_count; k++)
            ST_TRY(steering->accumulators[k].operation >= ST_ACCUMULATE_CONCAT ||
                   check_sum(&model->layers.at[i], steering->accumulators[k], error));
    }
    return true;
}

static bool describe_layer(steerer s, json_t *object) {
    bool lowest = distance_of(s, ST_OPTION_KEEP_LOWEST) < distance_of(s, ST_OPTION_KEEP_HIGHEST);
    for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
        const st_option_value *value = value_of(s, option);
        if (!(st_option_rules[option].traits & ST_STEERS) || !value->texts.count ||
            option == (lowest ? ST_OPTION_KEEP_HIGHEST : ST_OPTION_KEEP_LOWEST))
            continue;
        json_t *texts = json_array();
        ST_TRY(st_json_set(object, st_option_rules[option].name, texts));
        for (size_t i = 0; i < value->texts.count; i++)
            ST_TRY(!json_array_append_new(texts, json_string(value->texts.at[i])));
    }
    return true;
}

json_t *st_steerings_to_json(const st_steerings *steerings, const st_plan *plan, const st_model *model) {
    json_t *layers = json_array();
    for (steerer s = {steerings, plan, model, 0}; layers && s.number < model->layers.count; s.number++) {
        json_t *object = json_object();
        if (json_array_append_new(layers, object) || !describe_layer(s, object)) {
            json_decref(layers);
            return NULL;
        }
    }
    return layers;
}

bool st_steerings_adopt(st_steerings *steerings, json_t *layers, st_error *error) {
    for (size_t layer = 0; layer < json_array_size(layers); layer++) {
        ST_TRY(st_vec_push(&steerings->stored, (st_options){0}));
        for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
            json_t *texts = json_object_get(json_array_get(layers, layer), st_option_rules[option].name);
            for (size_t i = 0; st_option_rules[option].traits & ST_STEERS && i < json_array_size(texts); i++)
                ST_TRY(st_options_set(&st_vec_last(&steerings->stored), option,
                                      json_string_value(json_array_get(texts, i)), "", error));
        }
    }
    return true;
}

bool st_steering_add_fields(const st_steering *steering, const st_layer *layer, json_t *fields) {
    static const char *const types[ST_CLUSTER_KEYS] = {"Boolean", "Number", "Number", "String"};
    for (size_t i = 0; steering->counts_points && i < ST_CLUSTER_KEYS; i++)
        ST_TRY(st_json_set(fields, st_cluster_keys[i], json_string(types[i])));
    for (size_t i = 0; i < steering->accumulator_count; i++) {
        st_accumulator accumulator = steering->accumulators[i];
        st_slice key = st_dictionary_get(&layer->attributes.keys, accumulator.key);
        const char *type = accumulator.operation == ST_ACCUMULATE_COUNT ? "Number" : "String";
        ST_TRY(accumulator.operation < ST_ACCUMULATE_CONCAT ||
               !json_object_setn_new(fields, (const char *)key.at, key.size, json_string(type)));
    }
    return true;
}

void st_steerings_free(st_steerings *steerings) {
    for (size_t i = 0; i < steerings->stored.count; i++)
        st_options_free(&steerings->stored.at[i]);
    st_vec_free(&steerings->stored);
    st_vec_free(&steerings->layers);
    st_vec_free(&steerings->accumulators);
}
