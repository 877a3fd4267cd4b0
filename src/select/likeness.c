#include "select/likeness.h"

#include "base/hash.h"

/* A key is categorical if it has at most so many values, and each is in at least a few features. */
enum { MOST_CATEGORIES = 256, LEAST_MEMBERS = 4 };

typedef struct {
    uint32_t values; /* counted only up to MOST_CATEGORIES + 1 */
    float least, most;
} key_summary;

/* NaN for text. */
static float measure_of(st_value value) {
    double number = st_value_number(value);
    return fabs(number) < 1e30 ? (float)number : NAN;
}

static bool summarise_keys(const st_thinning *t, key_summary *keys) {
    const st_attributes *attributes = &t->layer->attributes;
    st_dictionary seen = {0};
    bool ok = true;
    for (size_t key = 0; key < st_dictionary_count(&attributes->keys); key++)
        keys[key] = (key_summary){0, INFINITY, -INFINITY};
    for (uint32_t number = 0; ok && number < st_dictionary_count(&attributes->sets); number++) {
        st_attribute_set set = st_attributes_set(attributes, number);
        for (const st_attribute *pair = set.at; ok && pair < set.at + set.count; pair++) {
            key_summary *key = &keys[pair->key];
            key->least = fminf(key->least, t->measures.at[pair->value]);
            key->most = fmaxf(key->most, t->measures.at[pair->value]);
            uint32_t known = (uint32_t)st_dictionary_count(&seen), entry = 0;
            if (key->values <= MOST_CATEGORIES) {
                ok = st_dictionary_add(&seen, pair, sizeof *pair, &entry);
                key->values += entry == known;
            }
        }
    }
    st_dictionary_free(&seen);
    return ok;
}

/* It is made from the keys and values themselves, since their numbers depend on the order of the input. */
static uint32_t class_of(const st_thinning *t, const key_summary *keys, st_attribute_set set) {
    const st_attributes *attributes = &t->layer->attributes;
    size_t most = ST_MIN((size_t)MOST_CATEGORIES, t->layer->features.count / LEAST_MEMBERS);
    uint64_t sum = 0;
    for (const st_attribute *pair = set.at; pair < set.at + set.count; pair++) {
        if (keys[pair->key].values > most)
            continue;
        st_slice key = st_dictionary_get(&attributes->keys, pair->key);
        st_slice value = st_dictionary_get(&attributes->values, pair->value);
        sum += st_hash_seeded(value.at, value.size, st_hash_bytes(key.at, key.size));
    }
    return (uint32_t)sum;
}

static bool classify(st_thinning *t, key_summary *keys) {
    const st_attributes *attributes = &t->layer->attributes;
    ST_TRY(st_vec_resize(&t->measures, st_dictionary_count(&attributes->values)) &&
           st_vec_resize(&t->ranges, st_dictionary_count(&attributes->keys)));
    for (uint32_t value = 0; value < t->measures.count; value++)
        t->measures.at[value] = measure_of(st_attributes_value(attributes, value));
    ST_TRY(summarise_keys(t, keys) && st_vec_resize(&t->classes, st_dictionary_count(&attributes->sets)));
    /* A range is rounded up to a power of two, so that one new value seldom changes the whole map. */
    for (size_t key = 0; key < t->ranges.count; key++)
        t->ranges.at[key] =
            keys[key].least < keys[key].most ? ldexpf(2, ilogbf(keys[key].most - keys[key].least)) : 1;
    for (uint32_t set = 0; set < t->classes.count; set++)
        t->classes.at[set] = class_of(t, keys, st_attributes_set(attributes, set));
    return true;
}

bool st_find_classes(st_thinning *t) {
    if (t->classes.count)
        return true;
    key_summary *keys = st_array_new(st_dictionary_count(&t->layer->attributes.keys), sizeof *keys);
    bool ok = keys && classify(t, keys);
    st_array_free(keys);
    return ok;
}

double st_difference(const st_thinning *t, uint32_t one, uint32_t other) {
    st_attribute_set a = st_attributes_set(&t->layer->attributes, one);
    st_attribute_set b = st_attributes_set(&t->layer->attributes, other);
    size_t i = 0, k = 0, common = 0;
    /* In whole steps, so that the sum does not depend on the order of the keys. */
    enum { STEPS = 1 << 12 };
    uint64_t sum = 0;
    while (i < a.count && k < b.count) {
        st_attribute p = a.at[i], q = b.at[k];
        i += p.key <= q.key;
        k += q.key <= p.key;
        common += p.key == q.key;
        if (p.key != q.key || p.value == q.value)
            continue;
        float gap = fabsf(t->measures.at[p.value] - t->measures.at[q.value]) / t->ranges.at[p.key];
        sum += gap < 1 ? (uint64_t)(gap * STEPS) : STEPS;
    }
    size_t keys = a.count + b.count - common;
    return keys ? ((double)sum / STEPS + (double)(keys - common)) / (double)keys : 0;
}
