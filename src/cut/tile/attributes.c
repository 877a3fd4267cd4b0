#include "cut/tile/attributes.h"

#include "base/error.h"

#include <float.h>
#include <math.h>

/* A table that one large tile has grown is not cleared whole for each small one after it. */
static void reset(st_counted_table *r) {
    enum { SPARSE = 64 };
    if (r->table.count > SPARSE * (r->count + 16))
        st_vec_free(&r->table);
    else if (r->count)
        memset(r->table.at, 0, r->table.count * sizeof *r->table.at);
    r->count = 0;
}

static uint32_t hash_of(uint32_t number) {
    uint32_t product = number * 0x9e3779b1U;
    return product ^ product >> 16;
}

/* No two numbers have the same hash, so nothing else needs comparing. */
static bool always_matches(const void *items, uint32_t item, const void *wanted) {
    (void)items, (void)item, (void)wanted;
    return true;
}

/* Finds one of the model's numbers by its hash. If it is new, the slot is empty, and the caller must fill it.
 * NULL if memory runs out. */
static inline st_slot *find_slot(st_counted_table *numbers, uint32_t hash) {
    if (!st_counted_table_room(numbers))
        return NULL;
    st_slot *slot = st_hash_table_find(&numbers->table, (st_hash_query){hash, .matches = always_matches});
    numbers->count += !*slot;
    return slot;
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
    if (st_dictionary_count(&numbering->contents))
        st_dictionary_free(&numbering->contents);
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

static bool number_key(st_tile_attributes *numbering, const st_layer *layer, uint32_t *key,
                       st_mvt_encoder *encoder) {
    uint32_t hash = hash_of(*key);
    st_slot *slot = find_slot(&numbering->keys, hash);
    ST_TRY(slot);
    if (!*slot) {
        ST_TRY(st_mvt_add_key(encoder, st_dictionary_get(&st_attributes_of(layer)->keys, *key), key));
        *slot = st_slot_of(hash, *key);
    }
    *key = st_slot_item(*slot);
    return true;
}

static bool add_value(st_tile_attributes *numbering, const st_layer *layer, uint32_t *value,
                      st_mvt_encoder *encoder) {
    const st_attributes *attributes = st_attributes_of(layer);
    Mvt__Value message = message_of(st_attributes_value(attributes, *value));
    if (attributes != &layer->attributes) {
        st_slice entry = st_dictionary_get(&attributes->values, *value);
        size_t known = st_dictionary_count(&numbering->contents);
        ST_TRY(st_dictionary_add(&numbering->contents, entry.at, entry.size, value));
        if (*value < known)
            return true;
    }
    return st_mvt_add_value(encoder, &message, value);
}

static bool number_value(st_tile_attributes *numbering, const st_layer *layer, uint32_t *value,
                         st_mvt_encoder *encoder) {
    uint32_t hash = hash_of(*value);
    st_slot *slot = find_slot(&numbering->values, hash);
    ST_TRY(slot);
    if (!*slot) {
        ST_TRY(add_value(numbering, layer, value, encoder));
        *slot = st_slot_of(hash, *value);
    }
    *value = st_slot_item(*slot);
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

/* Each loop reads what the one before has asked for. */
void st_tile_attributes_prefetch(const st_layer *layer, const uint32_t *features, size_t count) {
    const st_attributes *all = st_attributes_of(layer);
    const st_feature *at = layer->features.at;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&all->sets.ends.at[at[features[i]].attributes]);
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(st_attributes_set(all, at[features[i]].attributes).at);
    for (int is_second = 0; is_second < 2; is_second++) {
        for (size_t i = 0; i < count; i++) {
            st_attribute_set set = st_attributes_set(all, at[features[i]].attributes);
            for (size_t k = 0; k < set.count; k++)
                __builtin_prefetch(is_second
                                       ? (const void *)st_dictionary_get(&all->values, set.at[k].value).at
                                       : &all->values.ends.at[set.at[k].value]);
        }
    }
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
        ST_TRY(number_key(numbering, layer, &pair.key, encoder) &&
               number_value(numbering, layer, &pair.value, encoder) &&
               st_mvt_add_tag(encoder, pair.key, pair.value));
    }
    return true;
}

void st_tile_attributes_free(st_tile_attributes *numbering) {
    st_vec_free(&numbering->keys.table);
    st_vec_free(&numbering->values.table);
    st_dictionary_free(&numbering->contents);
    st_vec_free(&numbering->order);
    st_vec_free(&numbering->spare);
    *numbering = (st_tile_attributes){0};
}
