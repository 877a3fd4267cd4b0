/* Decides which features agree, and so may be pieces of one. */
#include "seam/seaming.h"

#include <math.h>
#include <string.h>

/* Without padding, so that it can be compared as bytes. */
typedef struct {
    uint64_t id;
    uint32_t values; /* a set number, or with BY_CHOSEN the number of the chosen attributes' values */
    uint8_t kind, match, minzoom, maxzoom;
} identity;

enum { BY_ALL, BY_ALL_AND_ID, BY_CHOSEN };

typedef struct {
    st_seaming *s;
    /* For each value and each set, a number that it shares with those that count as equal: 1.0 is 1, and
     * ignored keys are left out. Empty if each keeps its own. */
    st_u32s values, sets;
    bool any_chosen, any_ignored; /* of the layer's keys */
    st_u32s chosen; /* for each set, a number in `subsets`; ST_NONE if it has none of the keys */
    st_u32s firsts; /* for each set, the first feature that has it */
    ST_VEC(st_attribute) subset;
    st_dictionary subsets, identities;
} classifier;

/* Gives an integer, or a float that is one, as a key. */
static bool is_whole(st_value value, int64_t *whole) {
    if (value.type == ST_VALUE_REAL) {
        *whole = fabs(value.real) <= 0x1p53 ? (int64_t)value.real : 0;
        return (double)*whole == value.real;
    }
    *whole = value.negative;
    return value.type == ST_VALUE_NEGATIVE || (value.type == ST_VALUE_UNSIGNED && *whole >= 0);
}

/* Maps each whole number to the equal float, since one sheet may hold 1.0 where the next holds 1. Floats
 * are scanned first: most layers have no whole one, and then nothing more is done. */
static bool match_values(classifier *c, const st_attributes *all, st_dictionary *wholes, st_u32s *floats) {
    uint32_t count = (uint32_t)st_dictionary_count(&all->values), number;
    int64_t whole;
    for (uint32_t i = 0; i < count; i++) {
        st_value value = st_attributes_value(all, i);
        if (value.type == ST_VALUE_REAL && is_whole(value, &whole))
            ST_TRY(st_dictionary_add(wholes, &whole, sizeof whole, &number) &&
                   (number < floats->count || st_vec_push(floats, i)));
    }
    ST_TRY(!floats->count || st_vec_resize(&c->values, count));
    bool any = false;
    for (uint32_t i = 0; i < c->values.count; i++) {
        bool is = is_whole(st_attributes_value(all, i), &whole);
        number = is ? st_dictionary_find(wholes, &whole, sizeof whole) : ST_NONE;
        c->values.at[i] = number < floats->count ? floats->at[number] : i;
        any |= c->values.at[i] != i;
    }
    c->values.count = any ? count : 0;
    return true;
}

/* Adds the attribute if it is `compared`. One that marks a line as one-way always is: else a join could turn
 * a one-way piece round, or spread the mark to a piece without it. */
static bool add_to_subset(classifier *c, st_attribute pair, bool compared) {
    if (!compared && !st_seam_marks_one_way(c->s, pair))
        return true;
    pair.value = c->values.count ? c->values.at[pair.value] : pair.value;
    return st_vec_push(&c->subset, pair);
}

static bool offer_subset(const classifier *c, st_dictionary *dictionary, uint32_t *number) {
    st_slice entry = {(const uint8_t *)c->subset.at, c->subset.count * sizeof *c->subset.at};
    return st_dictionary_offer(dictionary, entry, st_dictionary_hash(entry), number);
}

/* Gives equal entries that were offered one number, in `numbers`. */
static bool settle(st_dictionary *dictionary, const st_u32s *numbers) {
    st_u32s settled = {0};
    bool ok = st_dictionary_settle(dictionary, &settled);
    for (size_t i = 0; ok && settled.count && i < numbers->count; i++)
        numbers->at[i] = numbers->at[i] == ST_NONE ? ST_NONE : settled.at[numbers->at[i]];
    st_vec_free(&settled);
    return ok;
}

static bool match_sets(classifier *c, const st_attributes *all, st_dictionary *seen) {
    ST_TRY(!(c->values.count || c->any_ignored) || st_vec_resize(&c->sets, st_dictionary_count(&all->sets)));
    for (uint32_t i = 0; i < c->sets.count; i++) {
        st_attribute_set set = st_attributes_set(all, i);
        c->subset.count = 0;
        ST_TRY(st_vec_reserve(&c->subset, 1));
        for (size_t k = 0; k < set.count; k++)
            ST_TRY(add_to_subset(c, set.at[k], !(c->s->key_roles.at[set.at[k].key] & ST_KEY_IGNORED)));
        ST_TRY(offer_subset(c, seen, &c->sets.at[i]));
    }
    return settle(seen, &c->sets);
}

static bool match_numbers(classifier *c, const st_attributes *all) {
    st_dictionary wholes = {0}, seen = {0};
    st_u32s floats = {0};
    bool ok = match_values(c, all, &wholes, &floats) && match_sets(c, all, &seen);
    st_dictionary_free(&wholes);
    st_dictionary_free(&seen);
    st_vec_free(&floats);
    return ok;
}

static uint32_t set_of(const classifier *c, const st_feature *f) {
    return c->sets.count ? c->sets.at[f->attributes] : f->attributes;
}

static bool choose_from(classifier *c, st_attribute_set set, uint32_t *number) {
    bool any = false;
    c->subset.count = 0;
    for (size_t i = 0; i < set.count; i++) {
        bool chosen = c->s->key_roles.at[set.at[i].key] == ST_KEY_CHOSEN;
        ST_TRY(add_to_subset(c, set.at[i], chosen));
        any |= chosen;
    }
    *number = ST_NONE;
    return !any || offer_subset(c, &c->subsets, number);
}

static bool choose_attributes(classifier *c, const st_attributes *all) {
    ST_TRY(!c->any_chosen || st_vec_resize(&c->chosen, st_dictionary_count(&all->sets)));
    for (uint32_t set = 0; set < c->chosen.count; set++)
        ST_TRY(choose_from(c, st_attributes_set(all, set), &c->chosen.at[set]));
    return settle(&c->subsets, &c->chosen);
}

/* True if the layer has any of the keys. */
static bool give_role(st_seaming *s, const char *const *names, size_t count, uint8_t role) {
    bool any = false;
    for (size_t i = 0; i < count; i++) {
        uint32_t key = st_dictionary_find(&s->layer->attributes.keys, names[i], strlen(names[i]));
        if (key != ST_NONE)
            s->key_roles.at[key] |= role;
        any |= key != ST_NONE;
        s->ignores_id |= role == ST_KEY_IGNORED && !strcmp(names[i], ST_SEAM_ID);
    }
    return any;
}

static bool assign_roles(classifier *c) {
    st_seaming *s = c->s;
    size_t count = st_dictionary_count(&s->layer->attributes.keys);
    s->key_roles = (st_bytes){st_array_new(count, 1), count, count};
    ST_TRY(s->key_roles.at);
    c->any_chosen = give_role(s, s->options->on, s->options->on_count, ST_KEY_CHOSEN);
    c->any_ignored = give_role(s, s->options->ignore, s->options->ignore_count, ST_KEY_IGNORED);
    return true;
}

/* A feature with none of the chosen attributes is matched on all it has: else all such would agree. */
static bool has_chosen(const classifier *c, const st_feature *f) {
    return c->chosen.count && c->chosen.at[f->attributes] != ST_NONE;
}

static identity identify(const classifier *c, const st_feature *f) {
    if (has_chosen(c, f))
        return (identity){0, c->chosen.at[f->attributes], f->kind, BY_CHOSEN, f->minzoom, f->maxzoom};
    if (c->s->ignores_id)
        return (identity){0, set_of(c, f), f->kind, BY_ALL, f->minzoom, f->maxzoom};
    /* Without the flag, the id is 0 or the hash of one that a tile cannot hold. */
    if (f->flags & ST_FEATURE_HAS_ID)
        return (identity){f->id, set_of(c, f), f->kind, BY_ALL_AND_ID, f->minzoom, f->maxzoom};
    return (identity){f->id, set_of(c, f), f->kind, BY_ALL, f->minzoom, f->maxzoom};
}

/* Without sheets only lines are compared. */
static bool is_compared(const st_seaming *s, const st_feature *f) {
    return st_seam_has_sheets(s) || f->kind == ST_LINE;
}

static bool find_firsts(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const classifier *c = context;
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        const st_feature *f = &c->s->layer->features.at[i];
        if (!is_compared(c->s, f) || has_chosen(c, f))
            continue;
        uint32_t *least = &c->firsts.at[set_of(c, f)], known = __atomic_load_n(least, __ATOMIC_RELAXED);
        while (i < known &&
               !__atomic_compare_exchange_n(least, &known, i, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
            continue;
    }
    return true;
}

static bool same_id(const st_feature *a, const st_feature *b) {
    return a->id == b->id && !((a->flags ^ b->flags) & ST_FEATURE_HAS_ID);
}

static bool is_like_first(const classifier *c, const st_feature *f) {
    if (has_chosen(c, f))
        return false;
    const st_feature *first = &c->s->layer->features.at[c->firsts.at[set_of(c, f)]];
    return (c->s->ignores_id || same_id(f, first)) && f->kind == first->kind &&
           f->minzoom == first->minzoom && f->maxzoom == first->maxzoom;
}

/* Most features are like the first that has their attributes, and take the set's number without a search. The
 * rest are listed, with their hashes. */
static bool number_by_sets(void *context, size_t first, size_t end, void *list) {
    const classifier *c = context;
    st_pairs *others = list;
    for (size_t i = first; i < end; i++) {
        const st_feature *f = &c->s->layer->features.at[i];
        c->s->classes.at[i] = is_compared(c->s, f) ? set_of(c, f) : 0;
        if (!is_compared(c->s, f) || is_like_first(c, f))
            continue;
        identity own = identify(c, f);
        ST_TRY(
            st_vec_push(others, (st_pair){st_dictionary_hash((st_slice){(uint8_t *)&own, sizeof own}), i}));
    }
    return true;
}

static bool number_by_search(classifier *c, const st_pairs *others) {
    st_u32s numbers = {0};
    bool ok = st_vec_resize(&numbers, others->count);
    for (size_t i = 0; ok && i < others->count; i++) {
        identity own = identify(c, &c->s->layer->features.at[others->at[i].value]);
        st_dictionary_prefetch(&c->identities, (uint32_t)others->at[ST_MIN(i + 16, others->count - 1)].key);
        ok = st_dictionary_offer(&c->identities, (st_slice){(uint8_t *)&own, sizeof own},
                                 (uint32_t)others->at[i].key, &numbers.at[i]);
    }
    ok = ok && settle(&c->identities, &numbers);
    for (size_t i = 0; ok && i < others->count; i++)
        c->s->classes.at[others->at[i].value] = numbers.at[i] + (uint32_t)c->firsts.count;
    st_vec_free(&numbers);
    return ok;
}

static bool number_features(classifier *c) {
    const st_features *layer = c->s->layer;
    size_t count = layer->features.count;
    ST_TRY(st_vec_resize(&c->s->classes, count) &&
           st_vec_resize(&c->firsts, st_dictionary_count(&layer->attributes.sets)));
    st_parallel_fill(c->firsts.at, 0xff, c->firsts.count * sizeof *c->firsts.at);
    st_pairs others = {0};
    bool ok = st_parallel_for(count, ST_SEAM_STEP, find_firsts, c) &&
              st_parallel_collect(&others, count, ST_SEAM_STEP, number_by_sets, c) &&
              number_by_search(c, &others);
    st_vec_free(&others);
    return ok;
}

bool st_seam_classify(st_seaming *s) {
    if (!st_seam_has_sheets(s) && !s->has_lines) { /* nothing is compared */
        size_t count = s->layer->features.count;
        s->classes = (st_u32s){st_array_new(count, sizeof *s->classes.at), count, count};
        return s->classes.at != NULL;
    }
    classifier c = {.s = s};
    bool ok = assign_roles(&c) && match_numbers(&c, &s->layer->attributes) &&
              choose_attributes(&c, &s->layer->attributes) && number_features(&c);
    st_vec_free(&c.values);
    st_vec_free(&c.sets);
    st_vec_free(&c.chosen);
    st_vec_free(&c.firsts);
    st_vec_free(&c.subset);
    st_dictionary_free(&c.subsets);
    st_dictionary_free(&c.identities);
    return ok;
}

static bool any_chosen(const st_seaming *s, st_attribute_set set) {
    for (size_t i = 0; i < set.count; i++)
        if (s->key_roles.at[set.at[i].key] == ST_KEY_CHOSEN)
            return true;
    return false;
}

static bool same_value(const st_attributes *all, uint32_t a, uint32_t b) {
    int64_t one, other;
    return a == b || (is_whole(st_attributes_value(all, a), &one) &&
                      is_whole(st_attributes_value(all, b), &other) && one == other);
}

uint32_t st_seam_differences(const st_seaming *s, uint32_t feature_a, uint32_t feature_b, uint32_t *keys) {
    const st_attributes *all = &s->layer->attributes;
    const st_feature *a = &s->layer->features.at[feature_a], *b = &s->layer->features.at[feature_b];
    if (a->minzoom != b->minzoom || a->maxzoom != b->maxzoom)
        return ST_NONE;
    st_attribute_set one = st_attributes_set(all, a->attributes),
                     other = st_attributes_set(all, b->attributes);
    uint8_t compared = any_chosen(s, one) || any_chosen(s, other) ? ST_KEY_CHOSEN : 0;
    uint32_t count = 0;
    for (size_t i = 0, k = 0; i < one.count || k < other.count;) {
        uint32_t key =
            ST_MIN(i < one.count ? one.at[i].key : ST_NONE, k < other.count ? other.at[k].key : ST_NONE);
        const st_attribute *mine = i < one.count && one.at[i].key == key ? &one.at[i++] : NULL;
        const st_attribute *theirs = k < other.count && other.at[k].key == key ? &other.at[k++] : NULL;
        if (mine && theirs && same_value(all, mine->value, theirs->value))
            continue;
        if ((mine && st_seam_marks_one_way(s, *mine)) || (theirs && st_seam_marks_one_way(s, *theirs)))
            return ST_NONE;
        if (s->key_roles.at[key] == compared && keys)
            keys[count] = key;
        count += s->key_roles.at[key] == compared;
    }
    if (compared || s->ignores_id || same_id(a, b))
        return count;
    if (keys)
        keys[count] = ST_SEAM_ID_KEY;
    return count + 1;
}
