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
    st_u32s values, sets; /* for each, a number that takes 1.0 for 1; empty if that changes nothing */
    st_u32s keys;         /* the chosen ones that the layer has */
    st_u32s chosen;       /* for each set, a number in `subsets`; ST_NONE if it has none of the keys */
    st_u32s firsts;       /* for each set, the first feature that has it */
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

static bool add_to_subset(classifier *c, st_attribute pair) {
    pair.value = c->values.count ? c->values.at[pair.value] : pair.value;
    return st_vec_push(&c->subset, pair);
}

static bool match_sets(classifier *c, const st_attributes *all, st_dictionary *seen) {
    ST_TRY(!c->values.count || st_vec_resize(&c->sets, st_dictionary_count(&all->sets)));
    for (uint32_t i = 0; i < c->sets.count; i++) {
        st_attribute_set set = st_attributes_set(all, i);
        c->subset.count = 0;
        ST_TRY(st_vec_reserve(&c->subset, 1));
        for (size_t k = 0; k < set.count; k++)
            ST_TRY(add_to_subset(c, set.at[k]));
        ST_TRY(st_dictionary_add(seen, c->subset.at, set.count * sizeof *set.at, &c->sets.at[i]));
    }
    return true;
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
    c->subset.count = 0;
    for (size_t i = 0; i < set.count; i++)
        for (size_t k = 0; k < c->keys.count; k++)
            if (set.at[i].key == c->keys.at[k])
                ST_TRY(add_to_subset(c, set.at[i]));
    *number = ST_NONE;
    return !c->subset.count ||
           st_dictionary_add(&c->subsets, c->subset.at, c->subset.count * sizeof *c->subset.at, number);
}

static bool choose_attributes(classifier *c, const st_attributes *all, const st_seam_options *options) {
    for (size_t i = 0; i < options->on_count; i++) {
        uint32_t key = st_dictionary_find(&all->keys, options->on[i], strlen(options->on[i]));
        ST_TRY(key == ST_NONE || st_vec_push(&c->keys, key));
    }
    if (!c->keys.count)
        return true;
    ST_TRY(st_vec_resize(&c->chosen, st_dictionary_count(&all->sets)));
    for (uint32_t set = 0; set < c->chosen.count; set++)
        ST_TRY(choose_from(c, st_attributes_set(all, set), &c->chosen.at[set]));
    return true;
}

/* A feature with none of the chosen attributes is matched on all it has: else all such would agree. */
static bool has_chosen(const classifier *c, const st_feature *f) {
    return c->chosen.count && c->chosen.at[f->attributes] != ST_NONE;
}

static identity identify(const classifier *c, const st_feature *f) {
    if (has_chosen(c, f))
        return (identity){0, c->chosen.at[f->attributes], f->kind, BY_CHOSEN, f->minzoom, f->maxzoom};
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

static bool is_like_first(const classifier *c, const st_feature *f) {
    if (has_chosen(c, f))
        return false;
    const st_feature *first = &c->s->layer->features.at[c->firsts.at[set_of(c, f)]];
    return f->id == first->id && f->kind == first->kind && !((f->flags ^ first->flags) & ST_FEATURE_HAS_ID) &&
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
    for (size_t i = 0; i < others->count; i++) {
        st_pair other = others->at[i];
        identity own = identify(c, &c->s->layer->features.at[other.value]);
        uint32_t number;
        st_dictionary_prefetch(&c->identities, (uint32_t)others->at[ST_MIN(i + 16, others->count - 1)].key);
        ST_TRY(st_dictionary_add_hashed(&c->identities, (st_slice){(uint8_t *)&own, sizeof own},
                                        (uint32_t)other.key, &number));
        c->s->classes.at[other.value] = number + (uint32_t)c->firsts.count;
    }
    return true;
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
    classifier c = {.s = s};
    bool ok = match_numbers(&c, &s->layer->attributes) &&
              choose_attributes(&c, &s->layer->attributes, s->options) && number_features(&c);
    st_vec_free(&c.values);
    st_vec_free(&c.sets);
    st_vec_free(&c.keys);
    st_vec_free(&c.chosen);
    st_vec_free(&c.firsts);
    st_vec_free(&c.subset);
    st_dictionary_free(&c.subsets);
    st_dictionary_free(&c.identities);
    return ok;
}
