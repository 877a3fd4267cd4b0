#include "cut/tile/attributes.h"

#include "base/error.h"

#include <float.h>
#include <math.h>

/* A table that one large tile has grown is not cleared whole for each small one after it. */
static void reset(st_renumbering *r) {
    enum { SPARSE = 64 };
    if (r->table.count > SPARSE * (r->count + 16))
        st_vec_free(&r->table);
    else if (r->count)
        memset(r->table.at, 0, r->table.count * sizeof *r->table.at);
    r->count = 0;
}

/* No two numbers have the same hash, so nothing else needs comparing. */
static bool always_matches(const void *items, uint32_t item, const void *wanted) {
    (void)items, (void)item, (void)wanted;
    return true;
}

/* Gives the tile's number. If that `is_new`, the caller adds the key or value to the tile. */
static inline bool renumber(st_renumbering *r, uint32_t ours, uint32_t *theirs, bool *is_new) {
    ST_TRY(r->count < r->table.count / 2 || st_hash_table_grow(&r->table));
    uint32_t hash = ours * 0x9e3779b1U;
    hash ^= hash >> 16;
    st_slot *slot = st_hash_table_find(&r->table, (st_hash_query){hash, .matches = always_matches});
    *is_new = !*slot;
    if (*is_new)
        *slot = st_slot_of(hash, (uint32_t)r->count++);
    *theirs = st_slot_item(*slot);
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

void st_tile_attributes_begin_layer(st_tile_attributes *numbering) {
    reset(&numbering->keys);
    reset(&numbering->values);
}

static void prefetch_entry(const st_dictionary *dictionary, uint32_t number, bool bytes) {
    __builtin_prefetch(bytes ? (const void *)st_dictionary_get(dictionary, number).at
                             : &dictionary->ends.at[number]);
}

void st_tile_attributes_prefetch(const st_layer *layer, uint32_t feature, unsigned step) {
    const st_attributes *attributes = st_attributes_of(layer);
    if (step == 0) {
        __builtin_prefetch(&layer->features.at[feature]);
    } else if (step <= 2) {
        prefetch_entry(&attributes->sets, layer->features.at[feature].attributes, step == 2);
    } else {
        st_attribute_set set = st_attributes_set(attributes, layer->features.at[feature].attributes);
        for (size_t i = 0; i < set.count; i++)
            prefetch_entry(&attributes->values, set.at[i].value, step == 4);
    }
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
        uint32_t key, value;
        bool is_new;
        ST_TRY(renumber(&numbering->keys, pair.key, &key, &is_new) &&
               (!is_new || st_mvt_add_key(encoder, st_dictionary_get(&attributes->keys, pair.key), &key)) &&
               renumber(&numbering->values, pair.value, &value, &is_new));
        if (is_new) {
            Mvt__Value message = message_of(st_attributes_value(attributes, pair.value));
            ST_TRY(st_mvt_add_value(encoder, &message, &value));
        }
        ST_TRY(st_mvt_add_tag(encoder, key, value));
    }
    return true;
}

void st_tile_attributes_free(st_tile_attributes *numbering) {
    st_vec_free(&numbering->keys.table);
    st_vec_free(&numbering->values.table);
    st_vec_free(&numbering->order);
    st_vec_free(&numbering->spare);
    *numbering = (st_tile_attributes){0};
}
