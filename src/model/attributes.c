#include "model/attributes.h"

#include "base/error.h"
#include "base/hash.h"

#include <math.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the model is laid out little-endian");

static st_slice payload_of(const st_value *value) {
    if (value->type == ST_VALUE_TEXT)
        return value->text;
    return (st_slice){(const uint8_t *)&value->whole, value->type == ST_VALUE_BOOLEAN ? 1 : 8};
}

typedef bool enter_fn(st_dictionary *dictionary, st_slice entry, uint32_t hash, uint32_t *number);

static inline bool enter_value(st_attributes *attributes, st_value value, enter_fn *enter, uint32_t *number) {
    st_slice payload = payload_of(&value);
    uint8_t small[256];
    uint8_t *entry = payload.size < sizeof small ? small : malloc(payload.size + 1);
    ST_TRY(entry);
    entry[0] = (uint8_t)value.type;
    st_vec_copy(entry, 1, payload.at, payload.size, 1);
    st_slice whole = {entry, payload.size + 1};
    bool ok = enter(&attributes->values, whole, st_dictionary_hash(whole), number);
    if (entry != small)
        free(entry);
    return ok;
}

bool st_attributes_add_value(st_attributes *attributes, st_value value, uint32_t *number) {
    return enter_value(attributes, value, st_dictionary_add_hashed, number);
}

bool st_attributes_offer_value(st_attributes *attributes, st_value value, uint32_t *number) {
    return enter_value(attributes, value, st_dictionary_offer, number);
}

bool st_attributes_offer_set(st_attributes *attributes, const st_attribute *pairs, size_t count,
                             uint32_t *number) {
    st_slice entry = {(const uint8_t *)pairs, count * sizeof *pairs};
    return st_dictionary_offer(&attributes->sets, entry, st_dictionary_hash(entry), number);
}

void st_attributes_renumber_values(st_attributes *attributes, const st_u32s *numbers) {
    st_attribute *pairs = (void *)attributes->sets.bytes.at;
    for (size_t i = 0; i < attributes->sets.bytes.count / sizeof *pairs; i++)
        pairs[i].value = numbers->at[pairs[i].value];
    st_dictionary_drop_index(&attributes->sets);
}

size_t st_attributes_sort(st_attribute *pairs, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        st_attribute pair = pairs[i];
        size_t place = kept;
        while (place && pairs[place - 1].key >= pair.key)
            place--;
        if (place == kept || pairs[place].key != pair.key)
            memmove(pairs + place + 1, pairs + place, (kept++ - place) * sizeof *pairs);
        pairs[place] = pair;
    }
    return kept;
}

st_value st_attributes_value(const st_attributes *attributes, uint32_t number) {
    st_slice entry = st_dictionary_get(&attributes->values, number);
    st_value value = {.type = (st_value_type)entry.at[0]};
    if (value.type == ST_VALUE_TEXT)
        value.text = (st_slice){entry.at + 1, entry.size - 1};
    else if (value.type == ST_VALUE_BOOLEAN)
        value.boolean = entry.at[1] != 0;
    else
        memcpy(&value.whole, entry.at + 1, sizeof value.whole);
    return value;
}

double st_value_number(st_value value) {
    switch (value.type) {
    case ST_VALUE_UNSIGNED:
        return (double)value.whole;
    case ST_VALUE_NEGATIVE:
        return (double)value.negative;
    case ST_VALUE_REAL:
        return value.real;
    case ST_VALUE_BOOLEAN:
        return value.boolean;
    default:
        return NAN;
    }
}

static uint64_t hash_entry(const st_dictionary *dictionary, uint32_t number) {
    st_slice entry = st_dictionary_get(dictionary, number);
    return st_hash_bytes(entry.at, entry.size);
}

uint64_t st_attributes_hash(const st_attributes *attributes, uint32_t set, const st_bytes *key_zooms) {
    st_attribute_set pairs = st_attributes_set(attributes, set);
    uint64_t sum = 0;
    for (size_t i = 0; i < pairs.count; i++) {
        st_attribute pair = pairs.at[i];
        uint64_t zoom = pair.key < key_zooms->count ? key_zooms->at[pair.key] : 0;
        sum += st_hash_both(hash_entry(&attributes->keys, pair.key) + zoom,
                            hash_entry(&attributes->values, pair.value));
    }
    return sum;
}

bool st_attributes_copy(st_attributes *to, const st_attributes *from) {
    for (uint32_t i = 0, number; i < st_dictionary_count(&from->keys); i++) {
        st_slice key = st_dictionary_get(&from->keys, i);
        /* Only a damaged model repeats a key, which would shift the numbers. */
        ST_TRY(st_dictionary_add(&to->keys, key.at, key.size, &number) && number == i);
    }
    return st_dictionary_copy(&to->values, &from->values) && st_dictionary_copy(&to->sets, &from->sets);
}

void st_attributes_free(st_attributes *attributes) {
    st_dictionary_free(&attributes->keys);
    st_dictionary_free(&attributes->values);
    st_dictionary_free(&attributes->sets);
}
