#include "select/priority.h"

#include <math.h>

typedef struct {
    st_value value;
    double number; /* NaN for text that is no number */
    uint32_t set;
} entry;

typedef ST_VEC(entry) entries;

/* Numbers, also where they are written as text, come before other text, which is in the order of its bytes.
 */
static int compare_entries(const void *first, const void *second) {
    const entry *a = first, *b = second;
    bool a_text = isnan(a->number), b_text = isnan(b->number);
    if (!a_text || !b_text)
        return a_text != b_text ? a_text - b_text : (a->number > b->number) - (a->number < b->number);
    st_slice p = a->value.text, q = b->value.text;
    int order = p.size && q.size ? memcmp(p.at, q.at, ST_MIN(p.size, q.size)) : 0;
    return order ? order : (p.size > q.size) - (p.size < q.size);
}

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
        *e = (entry){value, is_text ? number_in(value.text) : st_value_number(value), number};
        return is_text || !isnan(e->number);
    }
    return false;
}

static bool list_entries(const st_thinning *t, entries *list) {
    const st_attributes *attributes = &t->layer->attributes;
    entry e;
    for (uint32_t number = 0; number < st_dictionary_count(&attributes->sets); number++)
        ST_TRY(!find_entry(attributes, number, t->steering->priority_key, &e) || st_vec_push(list, e));
    return true;
}

static void rank_by_list(st_thinning *t, const entries *list) {
    const st_steering *steering = t->steering;
    size_t count = steering->priority_value_count;
    for (size_t i = 0; i < list->count; i++)
        for (size_t place = count; place--;)
            if (is_listed_as(&list->at[i], steering->priority_values[place]))
                t->priorities.at[list->at[i].set] =
                    (uint32_t)(steering->lowest_first ? place + 1 : count - place);
}

/* Whichever end is kept, numbers outlast text: a population of "unknown" is not the highest. */
static void rank_by_size(st_thinning *t, entries *list) {
    if (list->count)
        qsort(list->at, list->count, sizeof *list->at, compare_entries);
    uint32_t rank = 1, number_bit = 1U << 31;
    for (size_t i = 0; i < list->count; i++) {
        rank += i && compare_entries(&list->at[i - 1], &list->at[i]);
        t->priorities.at[list->at[i].set] = (t->steering->lowest_first ? number_bit - rank : rank) |
                                            (isnan(list->at[i].number) ? 0 : number_bit);
    }
}

bool st_find_priorities(st_thinning *t) {
    if (t->priorities.count || !t->steering->has_priority)
        return true;
    entries list = {0};
    bool ok = st_vec_filled(&t->priorities, st_dictionary_count(&t->layer->attributes.sets), 0) &&
              list_entries(t, &list);
    if (ok && t->steering->priority_value_count)
        rank_by_list(t, &list);
    else if (ok)
        rank_by_size(t, &list);
    st_vec_free(&list);
    return ok;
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
