#include "cut/tile/attributes.h"

#include "base/error.h"

#include <float.h>
#include <math.h>

static bool reset(st_renumbering *r, size_t count) {
    while (r->used.count)
        r->numbers.at[r->used.at[--r->used.count]] = 0;
    if (count <= r->numbers.count)
        return true;
    st_vec_free(&r->numbers);
    uint32_t *numbers = st_array_new(count, sizeof *numbers);
    ST_TRY(numbers);
    r->numbers = (st_u32s){numbers, count, count};
    return true;
}

static int compare_keys(const void *a, const void *b, void *keys) {
    st_slice one = st_dictionary_get(keys, *(const uint32_t *)a),
             other = st_dictionary_get(keys, *(const uint32_t *)b);
    size_t common = ST_MIN(one.size, other.size);
    int order = common ? memcmp(one.at, other.at, common) : 0;
    return order ? order : (one.size > other.size) - (one.size < other.size);
}

bool st_rank_keys(const st_layer *layer, st_u32s *ranks) {
    const st_dictionary *keys = &st_attributes_of(layer)->keys;
    size_t count = st_dictionary_count(keys);
    uint32_t *order = st_vec_resize(ranks, count) ? st_array_new(count, sizeof *order) : NULL;
    ST_TRY(order);
    for (uint32_t i = 0; i < count; i++)
        order[i] = i;
    qsort_r(order, count, sizeof *order, compare_keys, (void *)keys);
    for (uint32_t i = 0; i < count; i++)
        ranks->at[order[i]] = i;
    st_array_free(order);
    return true;
}

bool st_tile_attributes_begin_layer(st_tile_attributes *numbering, const st_layer *layer) {
    const st_attributes *attributes = st_attributes_of(layer);
    return reset(&numbering->keys, st_dictionary_count(&attributes->keys)) &&
           reset(&numbering->values, st_dictionary_count(&attributes->values));
}

/* A real number takes four bytes where that loses nothing. */
static void set_real(Mvt__Value *out, double real) {
    if (fabs(real) <= FLT_MAX && (double)(float)real == real) {
        out->has_float32 = true;
        out->float32 = (float)real;
    } else {
        out->has_float64 = true;
        out->float64 = real;
    }
}

static Mvt__Value message_of(st_value value) {
    Mvt__Value out = MVT__VALUE__INIT;
    switch (value.type) {
    case ST_VALUE_TEXT:
        out.has_text = true;
        out.text = (ProtobufCBinaryData){value.text.size, (uint8_t *)value.text.at};
        break;
    case ST_VALUE_UNSIGNED:
        out.has_uint64 = true;
        out.uint64 = value.whole;
        break;
    case ST_VALUE_NEGATIVE:
        out.has_sint64 = true;
        out.sint64 = value.negative;
        break;
    case ST_VALUE_REAL:
        set_real(&out, value.real);
        break;
    case ST_VALUE_BOOLEAN:
        out.has_boolean = true;
        out.boolean = value.boolean;
        break;
    }
    return out;
}

static bool remember(st_renumbering *r, uint32_t ours, uint32_t theirs) {
    ST_TRY(st_vec_push(&r->used, ours));
    r->numbers.at[ours] = theirs + 1;
    return true;
}

/* Lists the attributes of a set that zoom `z` keeps, by the ranks of their keys. */
static bool order_attributes(st_tile_attributes *numbering, const st_layer *layer, const st_u32s *key_ranks,
                             st_attribute_set set, unsigned z) {
    st_pairs *order = &numbering->order;
    bool sorted = true;
    order->count = 0;
    ST_TRY(st_vec_reserve(order, set.count));
    for (size_t i = 0; i < set.count; i++) {
        uint32_t key = set.at[i].key;
        if (key < layer->key_zooms.count && layer->key_zooms.at[key] > z)
            continue;
        sorted &= !order->count || st_vec_last(order).key < key_ranks->at[key];
        order->at[order->count++] = (st_pair){key_ranks->at[key], i};
    }
    return sorted || st_sort(order, &numbering->spare);
}

bool st_tile_attributes_add(st_tile_attributes *numbering, const st_layer *layer, const st_u32s *key_ranks,
                            uint32_t feature, unsigned z, st_mvt_encoder *encoder) {
    const st_attributes *attributes = st_attributes_of(layer);
    uint32_t sums = st_selection_sums(&layer->selection, feature, z);
    st_attribute_set set =
        st_attributes_set(attributes, sums != ST_NONE ? sums : layer->features.at[feature].attributes);
    ST_TRY(order_attributes(numbering, layer, key_ranks, set, z));
    for (size_t i = 0; i < numbering->order.count; i++) {
        st_attribute pair = set.at[numbering->order.at[i].value];
        uint32_t key = pair.key, value = pair.value, number;
        if (!numbering->keys.numbers.at[key])
            ST_TRY(st_mvt_add_key(encoder, st_dictionary_get(&attributes->keys, key), &number) &&
                   remember(&numbering->keys, key, number));
        if (!numbering->values.numbers.at[value]) {
            Mvt__Value message = message_of(st_attributes_value(attributes, value));
            ST_TRY(st_mvt_add_value(encoder, &message, &number) &&
                   remember(&numbering->values, value, number));
        }
        ST_TRY(st_mvt_add_tag(encoder, numbering->keys.numbers.at[key] - 1,
                              numbering->values.numbers.at[value] - 1));
    }
    return true;
}

void st_tile_attributes_free(st_tile_attributes *numbering) {
    st_vec_free(&numbering->keys.numbers);
    st_vec_free(&numbering->keys.used);
    st_vec_free(&numbering->values.numbers);
    st_vec_free(&numbering->values.used);
    st_vec_free(&numbering->order);
    st_vec_free(&numbering->spare);
}
