/* Decides which features agree, and so may be pieces of one. */
#include "seam/seaming.h"

#include <string.h>

/* Without padding, so that it can be compared as bytes. */
typedef struct {
    uint64_t id;
    uint32_t values; /* a set number, or with BY_CHOSEN the number of the chosen attributes' values */
    uint8_t kind, match, minzoom, maxzoom;
} identity;

enum { BY_ALL, BY_ALL_AND_ID, BY_CHOSEN };

typedef struct {
    st_u32s keys;   /* the chosen ones that the layer has */
    st_u32s chosen; /* for each set, a number in `subsets`; ST_NONE if it has none of the keys */
    ST_VEC(st_attribute) subset;
    st_dictionary subsets, identities;
} classifier;

static bool choose_from(classifier *c, st_attribute_set set, uint32_t *number) {
    c->subset.count = 0;
    for (size_t i = 0; i < set.count; i++)
        for (size_t k = 0; k < c->keys.count; k++)
            if (set.at[i].key == c->keys.at[k])
                ST_TRY(st_vec_push(&c->subset, set.at[i]));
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
static identity identify(const classifier *c, const st_feature *f) {
    if (c->chosen.count && c->chosen.at[f->attributes] != ST_NONE)
        return (identity){0, c->chosen.at[f->attributes], f->kind, BY_CHOSEN, f->minzoom, f->maxzoom};
    if (f->flags & ST_FEATURE_HAS_ID)
        return (identity){f->id, f->attributes, f->kind, BY_ALL_AND_ID, f->minzoom, f->maxzoom};
    return (identity){0, f->attributes, f->kind, BY_ALL, f->minzoom, f->maxzoom};
}

static bool number_features(classifier *c, st_seaming *s) {
    bool sheets = st_seam_has_sheets(s);
    identity last = {0};
    uint32_t number = 0;
    ST_TRY(st_vec_resize(&s->classes, s->layer->features.count));
    for (size_t i = 0; i < s->classes.count; i++) {
        identity next = identify(c, &s->layer->features.at[i]);
        /* Without sheets only lines are compared. */
        if ((sheets || next.kind == ST_LINE) && memcmp(&next, &last, sizeof next) != 0) {
            ST_TRY(st_dictionary_add(&c->identities, &next, sizeof next, &number));
            last = next;
        }
        s->classes.at[i] = number;
    }
    return true;
}

bool st_seam_classify(st_seaming *s) {
    classifier c = {0};
    bool ok = choose_attributes(&c, &s->layer->attributes, s->options) && number_features(&c, s);
    st_vec_free(&c.keys);
    st_vec_free(&c.chosen);
    st_vec_free(&c.subset);
    st_dictionary_free(&c.subsets);
    st_dictionary_free(&c.identities);
    return ok;
}
