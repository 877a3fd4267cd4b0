#include "select/priority.h"

#include "base/ranks.h"

#include <math.h>

typedef struct {
    st_value value;
    double number; /* NaN for text that is no number */
    uint32_t value_number;
} entry;

/* Digits with perhaps a sign and a point, whatever the locale; or else NaN. */
static double number_in(st_slice text) {
    size_t i = text.size && text.at[0] == '-', digits = 0;
    double number = 0, scale = 0;
    for (; i < text.size; i++) {
        if (text.at[i] == '.' && scale == 0) {
            scale = 1;
            continue;
        }
        if (text.at[i] < '0' || text.at[i] > '9')
            return NAN;
        number = number * 10 + (text.at[i] - '0');
        scale *= 10;
        digits++;
    }
    return digits ? (text.at[0] == '-' ? -number : number) / fmax(scale, 1) : NAN;
}

static bool is_listed_as(const entry *e, const char *name) {
    st_slice text = {(const uint8_t *)name, strlen(name)};
    if (e->value.type == ST_VALUE_TEXT)
        return e->value.text.size == text.size && (!text.size || !memcmp(e->value.text.at, name, text.size));
    return e->value.type == ST_VALUE_BOOLEAN ? !strcmp(name, e->value.boolean ? "true" : "false")
                                             : e->number == number_in(text);
}

/* False if the set has no value for the key. */
static bool find_entry(const st_attributes *attributes, uint32_t number, uint32_t key, entry *e) {
    st_attribute_set set = st_attributes_set(attributes, number);
    for (size_t i = 0; i < set.count; i++) {
        if (set.at[i].key != key)
            continue;
        st_value value = st_attributes_value(attributes, set.at[i].value);
        bool is_text = value.type == ST_VALUE_TEXT;
        *e = (entry){value, is_text ? number_in(value.text) : st_value_number(value), set.at[i].value};
        return is_text || !isnan(e->number);
    }
    return false;
}

static void rank_by_list(st_thinning *t) {
    const st_steering *steering = t->steering;
    size_t count = steering->priority_value_count;
    entry e;
    for (uint32_t set = 0; set < t->priorities.count; set++) {
        bool has_value = find_entry(&t->layer->attributes, set, steering->priority_key, &e);
        for (size_t place = count; has_value && place--;)
            if (is_listed_as(&e, steering->priority_values[place]))
                t->priorities.at[set] = (uint32_t)(steering->lowest_first ? place + 1 : count - place);
    }
}

/* Each is st_pack(value, set). */
static int compare_texts(const void *attributes, uint64_t one, uint64_t other) {
    if (st_high(one) == st_high(other))
        return 0;
    st_slice p = st_attributes_value(attributes, st_high(one)).text,
             q = st_attributes_value(attributes, st_high(other)).text;
    int order = p.size && q.size ? memcmp(p.at, q.at, ST_MIN(p.size, q.size)) : 0;
    return order ? order : (p.size > q.size) - (p.size < q.size);
}

/* Numbers count as such also where they are written as text. Whichever end is kept, they outlast other text:
 * a population of "unknown" is not the highest. */
static bool rank_by_size(st_thinning *t) {
    const st_attributes *attributes = &t->layer->attributes;
    const uint32_t number_bit = 1U << 31;
    st_pairs texts = {0}, numbers = {0}, *lists[] = {&texts, &numbers};
    bool ok = true;
    entry e;
    for (uint32_t set = 0; ok && set < t->priorities.count; set++) {
        if (!find_entry(attributes, set, t->steering->priority_key, &e))
            continue;
        ok = isnan(e.number)
                 ? st_vec_push(&texts, (st_pair){st_key_of_text(e.value.text), st_pack(e.value_number, set)})
                 : st_vec_push(&numbers, (st_pair){st_key_of_number(e.number), set});
    }
    ok = ok && st_rank_pairs(&texts, compare_texts, attributes) && st_rank_pairs(&numbers, NULL, NULL);
    for (size_t k = 0; k < ST_COUNT(lists); k++) {
        for (size_t i = 0; ok && i < lists[k]->count; i++) {
            uint32_t rank = (uint32_t)lists[k]->at[i].key;
            t->priorities.at[st_low(lists[k]->at[i].value)] =
                (t->steering->lowest_first ? number_bit - rank : rank) |
                (lists[k] == &numbers ? number_bit : 0);
        }
        st_vec_free(lists[k]);
    }
    return ok;
}

bool st_find_priorities(st_thinning *t) {
    if (t->priorities.count || !t->steering->has_priority)
        return true;
    ST_TRY(st_vec_filled(&t->priorities, st_dictionary_count(&t->layer->attributes.sets), 0));
    if (!t->steering->priority_value_count)
        return rank_by_size(t);
    rank_by_list(t);
    return true;
}

void st_find_listed_values(const st_layer *layer, const st_steering *steering, bool *found) {
    size_t count = steering->priority_value_count, missing = count;
    entry e;
    for (uint32_t number = 0; missing && number < st_dictionary_count(&layer->attributes.sets); number++) {
        if (!find_entry(&layer->attributes, number, steering->priority_key, &e))
            continue;
        for (size_t place = 0; place < count; place++) {
            if (!found[place] && is_listed_as(&e, steering->priority_values[place])) {
                found[place] = true;
                missing--;
            }
        }
    }
}
