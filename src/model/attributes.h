/* A layer's attributes. Keys, values and whole sets are each held once, so that two features have equal
 * attributes exactly when they have the same set number. */
#ifndef ST_MODEL_ATTRIBUTES_H
#define ST_MODEL_ATTRIBUTES_H

#include "base/dictionary.h"

typedef enum {
    ST_VALUE_TEXT,
    ST_VALUE_UNSIGNED,
    ST_VALUE_NEGATIVE,
    ST_VALUE_REAL,
    ST_VALUE_BOOLEAN,
} st_value_type;

typedef struct {
    st_value_type type;
    union {
        st_slice text; /* valid UTF-8, not terminated */
        uint64_t whole;
        int64_t negative;
        double real;
        bool boolean;
    };
} st_value;

/* A boolean counts as 0 or 1, and text as NaN. */
double st_value_number(st_value value);

typedef struct {
    uint32_t key, value;
} st_attribute;

typedef struct {
    const st_attribute *at;
    size_t count;
} st_attribute_set;

typedef struct {
    st_dictionary keys;   /* UTF-8 */
    st_dictionary values; /* a byte of st_value_type, then the text, one byte, or eight little-endian bytes */
    st_dictionary sets;   /* arrays of st_attribute, in order of their keys, no key twice */
} st_attributes;

bool st_attributes_add_value(st_attributes *attributes, st_value value, uint32_t *number);

/* As st_dictionary_offer. The layer must be settled afterwards; see st_features_settle. */
bool st_attributes_offer_value(st_attributes *attributes, st_value value, uint32_t *number);
bool st_attributes_offer_set(st_attributes *attributes, const st_attribute *pairs, size_t count,
                             uint32_t *number);

/* Replaces the number of each value in the sets by its entry in `numbers`. */
void st_attributes_renumber_values(st_attributes *attributes, const st_u32s *numbers);

/* Sorts `pairs` by key, in place, keeps the last of those with the same key, and returns the new count. */
size_t st_attributes_sort(st_attribute *pairs, size_t count);

/* What these two return is valid until the next addition. */
st_value st_attributes_value(const st_attributes *attributes, uint32_t number);

static inline st_attribute_set st_attributes_set(const st_attributes *attributes, uint32_t number) {
    st_slice set = st_dictionary_get(&attributes->sets, number);
    return (st_attribute_set){(const void *)set.at, set.size / sizeof(st_attribute)};
}

/* A hash of a set's keys and values, whatever their numbers. `key_zooms` is empty, or counts for each key. */
uint64_t st_attributes_hash(const st_attributes *attributes, uint32_t set, const st_bytes *key_zooms);

/* Fills a zeroed `to`, with the same numbers. Keys can then be added to it, and values and sets offered. */
bool st_attributes_copy(st_attributes *to, const st_attributes *from);

void st_attributes_free(st_attributes *attributes);

#endif
