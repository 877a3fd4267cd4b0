#include "base/ranks.h"
#include "model/reorder.h"
#include "rules/gather.h"
#include "rules/stages.h"
#include "rules/value.h"

#include <math.h>

static uint32_t value_of(const st_features *layer, const st_feature *feature, uint32_t key) {
    st_attribute_set set = st_attributes_set(&layer->attributes, feature->attributes);
    for (size_t i = 0; i < set.count; i++)
        if (set.at[i].key == key)
            return set.at[i].value;
    return ST_NONE;
}

static int compare_values(const void *attributes, uint64_t one, uint64_t other) {
    return st_value_compare(st_attributes_value(attributes, (uint32_t)one),
                            st_attributes_value(attributes, (uint32_t)other));
}

/* It sorts as st_value_compare does, but does not tell all values apart. */
static uint64_t key_of(st_value value) {
    enum { CLASS_BITS = 3 };
    uint64_t key =
        value.type == ST_VALUE_TEXT ? st_key_of_text(value.text) : st_key_of_number(st_value_number(value));
    return (uint64_t)st_class_of(value) << (64 - CLASS_BITS) | key >> CLASS_BITS;
}

/* Gives each value that the attribute takes a rank from 1, the same for equal values such as 2 and 2.0. */
static bool rank_values(st_features *layer, uint32_t key, uint32_t *ranks) {
    st_pairs values = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < layer->features.count; i++) {
        uint32_t value = value_of(layer, &layer->features.at[i], key);
        if (value != ST_NONE && !ranks[value]++)
            ok = st_vec_push(&values,
                             (st_pair){key_of(st_attributes_value(&layer->attributes, value)), value});
    }
    ok = ok && st_rank_pairs(&values, compare_values, &layer->attributes);
    for (size_t i = 0; ok && i < values.count; i++)
        ranks[values.at[i].value] = (uint32_t)values.at[i].key;
    st_vec_free(&values);
    return ok;
}

/* The bits of a length that is not negative, which sort as it does. A polygon's is the root of its area. */
static uint64_t size_of(const st_features *layer, const st_feature *feature) {
    const st_path *paths = layer->paths.at + feature->first_path;
    double size = feature->flags & ST_FEATURE_LABEL ? feature->size : 0;
    if (feature->kind == ST_POLYGON)
        size = sqrt(st_rings_area(layer->points.at, paths, feature->path_count));
    for (uint32_t i = 0; feature->kind == ST_LINE && i < feature->path_count; i++)
        for (const st_point *p = layer->points.at + paths[i].first + 1;
             p < layer->points.at + paths[i].first + paths[i].count; p++)
            size += hypot((double)p->x - p[-1].x, (double)p->y - p[-1].y);
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    return bits;
}

/* `order` holds st_pack(place, feature) in the order of the features. This sorts it by one key, and then by
 * place, and visits the layer only in order. */
static bool sort_by(st_features *layer, st_sort_key by, st_pairs *order) {
    uint32_t *ranks = st_array_new(st_dictionary_count(&layer->attributes.values), sizeof *ranks);
    bool ok = ranks && (by.key == ST_NONE || rank_values(layer, by.key, ranks));
    for (size_t i = 0; ok && i < order->count; i++) {
        const st_feature *feature = &layer->features.at[i];
        uint32_t value = by.key == ST_NONE ? ST_NONE : value_of(layer, feature, by.key);
        uint64_t key = by.key == ST_NONE ? size_of(layer, feature) : value == ST_NONE ? 0 : ranks[value];
        order->at[i].key = by.descending ? ~key : key;
    }
    st_array_free(ranks);
    ST_TRY(ok && st_sort(order, NULL));
    for (size_t first = 0, end; first < order->count; first = end) {
        end = st_pairs_run_end(order, first);
        for (size_t i = first; i < end; i++)
            order->at[i].key = st_pack((uint32_t)first, st_high(order->at[i].value));
    }
    return st_sort(order, NULL);
}

/* Makes each pair's position its place, and goes back to the order of the features. */
static bool take_places(st_pairs *order) {
    for (size_t i = 0; i < order->count; i++) {
        uint32_t feature = st_low(order->at[i].value);
        order->at[i] = (st_pair){feature, st_pack((uint32_t)i, feature)};
    }
    return st_sort(order, NULL);
}

static bool move_features(st_features *layer, const st_pairs *order, st_error *error) {
    st_features sorted = {0};
    ST_TRY(st_vec_resize(&sorted.features, order->count));
    for (size_t i = 0; i < order->count; i++)
        sorted.features.at[st_high(order->at[i].value)] = layer->features.at[i];
    bool ok = st_gather_geometry(&sorted, 0, layer, false, error);
    if (ok)
        st_replace_geometry(layer, &sorted);
    st_features_free(&sorted);
    return ok;
}

/* Each sort is stable, so they go from the last key to the first. Moving the features of a large layer would
 * scatter them. */
bool st_order_features(st_features *layer, const st_sort_key *keys, size_t count, st_error *error) {
    st_feature *features = layer->features.at;
    st_pairs order = {0};
    bool ok = st_vec_resize(&order, layer->features.count);
    bool moves = !st_features_are_many(layer) && !st_features_are_placed(features, order.count);
    for (uint32_t i = 0; ok && i < order.count; i++)
        order.at[i].value = st_pack(st_feature_place(features, i), i);
    while (ok && count)
        ok = sort_by(layer, keys[--count], &order) && take_places(&order);
    for (size_t i = 0; ok && !moves && i < order.count; i++) {
        features[i].place = st_high(order.at[i].value);
        features[i].flags |= ST_FEATURE_PLACED;
    }
    ok = ok && (!moves || move_features(layer, &order, error));
    st_vec_free(&order);
    return ok;
}
