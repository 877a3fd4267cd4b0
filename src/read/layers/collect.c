#include "read/layers/collect.h"

#include "read/caps.h"
#include "read/files/text.h"

enum { LOOK_AHEAD = 6 };

static st_attribute *pairs_of(const st_batch *batch, size_t feature, size_t *count) {
    size_t first = feature ? batch->links.at[feature - 1].pairs_end : 0;
    *count = batch->links.at[feature].pairs_end - first;
    return batch->pairs.at + first;
}

static uint32_t named_layer(const st_pending *d, uint32_t run) {
    return d->batch.links.at[d->runs.at[run].first].layer;
}

/* Replaces a key's or value's number with the index of its look-up in `list`, adding one for this layer. */
static inline bool list_entry(st_pending *d, const st_dictionary *from, st_lookups *list, uint32_t *latest,
                              uint32_t *number) {
    uint32_t run = (uint32_t)d->runs.count - 1, *known = &latest[*number];
    if (*known == ST_NONE || (run && named_layer(d, list->at[*known].run) != named_layer(d, run))) {
        *known = (uint32_t)list->count;
        ST_TRY(st_vec_push(list,
                           (st_lookup){*number, st_dictionary_hash(st_dictionary_get(from, *number)), run}));
    }
    *number = *known;
    return true;
}

static bool goes_to_sheet_layer(const st_batch *batch, uint32_t layer) {
    return layer == ST_NONE || st_text_is(st_dictionary_get(&batch->layers, layer), batch->sheet->layer);
}

/* Sums up the types of each key's values. The pairs hold look-ups by now. */
static bool list_uses(st_pending *d) {
    const st_batch *batch = &d->batch;
    ST_TRY(st_vec_resize(&d->uses, d->keys.count + 1));
    memset(d->uses.at, 0, d->uses.count * sizeof *d->uses.at);
    for (const st_attribute *pair = batch->pairs.at;
         pair < batch->pairs.at + (batch->links.count ? st_vec_last(&batch->links).pairs_end : 0); pair++) {
        st_value value = st_attributes_value(&batch->out.attributes, d->values.at[pair->value].number);
        d->uses.at[pair->key].types |= st_schema_type_of(value);
        d->uses.at[pair->key].features++;
    }
    for (size_t i = 0; i < batch->links.count; i++)
        if (goes_to_sheet_layer(batch, batch->links.at[i].layer))
            d->kinds |= 1U << batch->out.features.at[i].kind;
    return true;
}

bool st_collect_list(const st_collector *c, st_pending *d) {
    const st_features *out = &d->batch.out;
    size_t keys = st_dictionary_count(&out->attributes.keys), count;
    assert(d->batch.links.count == out->features.count);
    d->runs.count = d->keys.count = d->values.count = 0;
    ST_TRY(st_vec_resize(&d->latest, keys + st_dictionary_count(&out->attributes.values) + 1) &&
           st_vec_reserve(&d->batch.pairs, 1));
    memset(d->latest.at, 0xff, d->latest.count * sizeof *d->latest.at);
    for (uint32_t i = 0; i < out->features.count; i++) {
        if (!i || d->batch.links.at[i].layer != d->batch.links.at[i - 1].layer)
            ST_TRY(st_vec_push(&d->runs, (st_feature_run){.first = i}));
        st_vec_last(&d->runs).end = i + 1;
        for (st_attribute *pair = pairs_of(&d->batch, i, &count); count--; pair++)
            ST_TRY(list_entry(d, &out->attributes.keys, &d->keys, d->latest.at, &pair->key) &&
                   list_entry(d, &out->attributes.values, &d->values, d->latest.at + keys, &pair->value));
    }
    d->kinds = 0;
    return !c->gathers_schemas || list_uses(d);
}

/* Room for all layers is reserved at once, because other threads hold pointers into the array. */
static bool find_layer(st_collector *c, st_slice name, uint32_t *layer, st_error *error) {
    ST_TRY(st_dictionary_add(&c->names, name.at, name.size, layer));
    if (*layer < c->reading->layers.count)
        return true;
    if (*layer == ST_MAX_LAYERS)
        return st_fail(error, ST_ERROR_INPUT,
                       "there are more layers than the limit of %d; make them one with -l", ST_MAX_LAYERS);
    ST_TRY(st_batch_check_name(name, error));
    st_bytes copy = {0};
    ST_TRY(st_vec_reserve(&c->reading->layers, ST_MAX_LAYERS) &&
           st_bytes_format(&copy, "%.*s", (int)name.size, name.at));
    return st_vec_push(&c->reading->layers, (st_features){.name = (char *)copy.at}) &&
           (!c->gathers_schemas || st_vec_push(&c->schemas, (st_schema){0}));
}

static bool find_layers(st_collector *c, st_pending *d, st_error *error) {
    const st_batch *batch = &d->batch;
    ST_TRY(st_vec_resize(&c->layers, st_dictionary_count(&batch->layers) + 1));
    memset(c->layers.at, 0xff, c->layers.count * sizeof *c->layers.at);
    for (uint32_t run = 0; run < d->runs.count; run++) {
        uint32_t named = named_layer(d, run), *known = &c->layers.at[ST_MIN(named, c->layers.count - 1)];
        if (*known == ST_NONE) {
            st_slice name =
                named == ST_NONE ? st_text_of(batch->sheet->layer) : st_dictionary_get(&batch->layers, named);
            ST_TRY(find_layer(c, name, known, error));
        }
        d->runs.at[run].layer = &c->reading->layers.at[*known];
    }
    return true;
}

static st_attributes *attributes_for(const st_pending *d, const st_lookup *entry) {
    return &d->runs.at[entry->run].layer->attributes;
}

static inline const st_dictionary *dictionary_for(const st_pending *d, const st_lookups *list, size_t i) {
    const st_attributes *attributes = attributes_for(d, &list->at[i]);
    return list == &d->sets ? &attributes->sets : &attributes->values;
}

/* Prefetches the dictionary memory that the look-ups after number `i` will need. */
static inline void look_ahead(const st_pending *d, const st_lookups *list, size_t i) {
    if (i + 3 * (size_t)LOOK_AHEAD >= list->count)
        return;
    for (size_t step = 1; step < 3; step++) {
        i += LOOK_AHEAD;
        st_dictionary_prefetch_entry(dictionary_for(d, list, i), list->at[i].hash, step == 1);
    }
    st_dictionary_prefetch(dictionary_for(d, list, i + LOOK_AHEAD), list->at[i + LOOK_AHEAD].hash);
}

static st_schema *schema_of(const st_collector *c, const st_feature_run *run) {
    return &c->schemas.at[run->layer - c->reading->layers.at];
}

static bool add_to_schemas(st_collector *c, const st_pending *d) {
    for (const st_feature_run *run = d->runs.at; run < d->runs.at + d->runs.count; run++)
        st_schema_count(schema_of(c, run), d->sheet, run->end - run->first);
    for (size_t i = 0; i < d->keys.count; i++)
        ST_TRY(st_schema_add(schema_of(c, &d->runs.at[d->keys.at[i].run]), d->sheet,
                             st_dictionary_get(&d->batch.out.attributes.keys, d->keys.at[i].number),
                             d->uses.at[i], d->batch.inferred));
    return true;
}

bool st_collect_number(st_collector *c, st_pending *d, st_error *error) {
    const st_attributes *from = &d->batch.out.attributes;
    for (uint32_t i = 0, number; i < st_dictionary_count(&d->batch.file_keys); i++) {
        st_slice key = st_dictionary_get(&d->batch.file_keys, i);
        ST_TRY(st_spellings_add(&c->file_keys, key, d->sheet, &number));
    }
    ST_TRY(find_layers(c, d, error) && (!c->gathers_schemas || !d->runs.count || add_to_schemas(c, d)));
    for (size_t i = 0; i < d->keys.count; i++) {
        st_lookup *key = &d->keys.at[i];
        ST_TRY(st_dictionary_add_hashed(&attributes_for(d, key)->keys,
                                        st_dictionary_get(&from->keys, key->number), key->hash,
                                        &key->number));
    }
    for (size_t i = 0; i < d->values.count; i++) {
        look_ahead(d, &d->values, i);
        st_lookup *value = &d->values.at[i];
        ST_TRY(st_dictionary_offer(&attributes_for(d, value)->values,
                                   st_dictionary_get(&from->values, value->number), value->hash,
                                   &value->number));
    }
    for (size_t i = 0; i < d->runs.count; i++) {
        const st_features *layer = d->runs.at[i].layer;
        ST_TRY(st_check_parts(layer->name, st_dictionary_count(&layer->attributes.values), "attribute values",
                              error));
    }
    return true;
}

static st_slice sort_set(const st_pending *d, size_t feature) {
    size_t count;
    st_attribute *pairs = pairs_of(&d->batch, feature, &count);
    for (size_t i = 0; i < count; i++)
        pairs[i] = (st_attribute){d->keys.at[pairs[i].key].number, d->values.at[pairs[i].value].number};
    d->set_sizes.at[feature] = (uint32_t)(st_attributes_sort(pairs, count) * sizeof *pairs);
    return (st_slice){(const uint8_t *)pairs, d->set_sizes.at[feature]};
}

bool st_collect_sort(st_pending *d) {
    ST_TRY(st_vec_resize(&d->sets, d->batch.links.count) && st_vec_resize(&d->set_sizes, d->sets.count));
    for (uint32_t run = 0; run < d->runs.count; run++) {
        st_slice before = {0};
        for (size_t i = d->runs.at[run].first; i < d->runs.at[run].end; i++) {
            st_slice set = sort_set(d, i);
            bool repeats = before.at && before.size == set.size && !memcmp(before.at, set.at, set.size);
            d->sets.at[i] = (st_lookup){ST_NONE, repeats ? 0 : st_dictionary_hash(set), run};
            d->set_sizes.at[i] = repeats ? ST_NONE : d->set_sizes.at[i];
            before = set;
        }
    }
    return true;
}

bool st_collect_place(st_collector *c, st_pending *d, st_error *error) {
    for (size_t i = 0, count; i < d->sets.count; i++) {
        st_lookup *set = &d->sets.at[i];
        if (d->set_sizes.at[i] == ST_NONE) {
            set->number = set[-1].number;
            continue;
        }
        look_ahead(d, &d->sets, i);
        st_slice pairs = {(const uint8_t *)pairs_of(&d->batch, i, &count), d->set_sizes.at[i]};
        ST_TRY(st_dictionary_offer(&attributes_for(d, set)->sets, pairs, set->hash, &set->number));
    }
    return st_collect_make_room(c, d, error);
}

static bool check_name(st_collector *c, const st_sheet *sheet, const char *key, bool must_exist,
                       st_hints *hints) {
    st_slice name = st_text_of(key);
    const st_spelling_group *group = sheet->ignores_case ? st_spellings_find(&c->file_keys, name) : NULL;
    hints->exact_names |= group && group->distinct;
    if (!must_exist || group || st_dictionary_find(&c->file_keys.names, name.at, name.size) != ST_NONE)
        return true;
    uint32_t number;
    return st_spellings_add(&c->file_keys, name, ST_NONE, &number) &&
           st_bytes_format(&c->reading->notes, "no feature has the attribute \"%s\"; check its spelling\n",
                           key);
}

bool st_collect_check_names(st_collector *c, const st_sheet *sheet, st_hints *hints) {
    const st_input *input = sheet->input;
    for (size_t i = 0; i < input->keep.count; i++)
        ST_TRY(check_name(c, sheet, input->keep.at[i], !input->unchecked, hints));
    for (size_t i = 0; i < input->drop.count; i++)
        ST_TRY(check_name(c, sheet, input->drop.at[i], false, hints));
    return !input->id_attribute || check_name(c, sheet, input->id_attribute, true, hints);
}

void st_pending_free(st_pending *pending) {
    st_batch_free(&pending->batch);
    st_vec_free(&pending->runs);
    st_vec_free(&pending->keys);
    st_vec_free(&pending->values);
    st_vec_free(&pending->sets);
    st_vec_free(&pending->set_sizes);
    st_vec_free(&pending->latest);
    st_vec_free(&pending->uses);
}

void st_collector_free(st_collector *c) {
    for (size_t i = 0; i < c->schemas.count; i++)
        st_schema_free(&c->schemas.at[i]);
    st_vec_free(&c->schemas);
    st_spellings_free(&c->file_keys);
    st_dictionary_free(&c->names);
    st_vec_free(&c->layers);
    pthread_cond_destroy(&c->changed);
    pthread_mutex_destroy(&c->lock);
}
