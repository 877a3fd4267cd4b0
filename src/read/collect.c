#include "read/collect.h"

#include "read/caps.h"
#include "read/shape.h"
#include "read/text.h"

enum { LOOK_AHEAD = 16 };

static bool find_layer(st_collector *c, st_slice name, uint32_t *layer, st_error *error) {
    ST_TRY(st_dictionary_add(&c->names, name.at, name.size, layer));
    if (*layer < c->reading->layers.count)
        return true;
    if (*layer == ST_MAX_LAYERS)
        return st_fail(error, ST_ERROR_INPUT,
                       "there are more layers than the limit of %d; make them one with -l", ST_MAX_LAYERS);
    ST_TRY(st_batch_check_name(name, error));
    st_bytes copy = {0};
    ST_TRY(st_vec_room(&c->reading->layers, 1) && st_bytes_format(&copy, "%.*s", (int)name.size, name.at));
    return st_vec_push(&c->reading->layers, (st_features){.name = (char *)copy.at});
}

/* Most batches are of one layer. */
static void prefetch_values(const st_dictionary *from, const st_dictionary *to) {
    for (uint32_t i = 0; i < st_dictionary_count(from); i++) {
        st_slice bytes = st_dictionary_get(from, i);
        st_dictionary_prefetch(to, bytes.at, bytes.size);
    }
}

static bool layer_of(st_collector *c, const st_batch *batch, uint32_t named, uint32_t *layer,
                     st_error *error) {
    uint32_t *known = named == ST_NONE ? &st_vec_last(&c->layers) : &c->layers.at[named];
    if (*known == ST_NONE) {
        st_slice name =
            named == ST_NONE ? st_text_of(batch->sheet->layer) : st_dictionary_get(&batch->layers, named);
        ST_TRY(find_layer(c, name, known, error));
    }
    *layer = *known;
    return true;
}

static bool renumber(st_renumbering *known, const st_dictionary *from, st_dictionary *to, uint32_t layer,
                     uint32_t *number) {
    st_renumbered *entry = &known->at[*number];
    if (entry->layer != layer) {
        st_slice bytes = st_dictionary_get(from, *number);
        ST_TRY(st_dictionary_add(to, bytes.at, bytes.size, &entry->number));
        entry->layer = layer;
    }
    *number = entry->number;
    return true;
}

static st_attribute *pairs_of(st_batch *batch, size_t feature, size_t *count) {
    size_t first = feature ? batch->out.features.at[feature - 1].attributes : 0;
    *count = batch->out.features.at[feature].attributes - first;
    return batch->pairs.at + first;
}

/* Where most features have a set of their own, finding its slot is a wait for memory; so that starts here, a
 * few features early. That needs the pairs in their final order. */
static bool renumber_pairs(st_collector *c, st_batch *batch, size_t feature, uint32_t layer) {
    const st_attributes *from = &batch->out.attributes;
    st_attributes *to = &c->reading->layers.at[layer].attributes;
    size_t count;
    st_attribute *pairs = pairs_of(batch, feature, &count);
    for (size_t i = 0; i < count; i++) {
        ST_TRY(renumber(&c->keys, &from->keys, &to->keys, layer, &pairs[i].key));
        ST_TRY(renumber(&c->values, &from->values, &to->values, layer, &pairs[i].value));
        for (size_t j = i; j && pairs[j - 1].key > pairs[j].key; j--) {
            st_attribute pair = pairs[j];
            pairs[j] = pairs[j - 1];
            pairs[j - 1] = pair;
        }
    }
    st_dictionary_prefetch(&to->sets, pairs, count * sizeof *pairs);
    return true;
}

static bool add_paths(st_features *to, const st_features *from, size_t first_path, size_t end_path,
                      st_error *error) {
    size_t first = from->paths.at[first_path].first, base = ST_MAX(to->points.count, to->source.count);
    size_t count = from->paths.at[end_path - 1].first + from->paths.at[end_path - 1].count - first;
    if (base + count > ST_MAX_POINTS)
        return st_fail(error, ST_ERROR_INPUT, "the layer \"%s\" is past the limit of %u points; split it",
                       to->name, ST_MAX_POINTS);
    ST_TRY(st_vec_room(&to->paths, end_path - first_path));
    for (size_t i = first_path; i < end_path; i++) {
        st_path path = from->paths.at[i];
        path.first = (uint32_t)(path.first - first + base);
        to->paths.at[to->paths.count++] = path;
    }
    ST_TRY(!from->points.count || st_vec_append(&to->points, from->points.at + first, count));
    if (from->source.count)
        return st_shape_pad_source(to, base) && st_vec_append(&to->source, from->source.at + first, count);
    return !to->source.count || st_shape_pad_source(to, base + count);
}

/* Adds the features from `first` to `end` - 1, which are of one layer. */
static bool add_run(st_collector *c, st_batch *batch, size_t first, size_t end, uint32_t sheet,
                    st_error *error) {
    const st_feature *features = batch->out.features.at;
    uint32_t layer, first_path = features[first].first_path;
    ST_TRY(layer_of(c, batch, features[first].sheet, &layer, error));
    st_features *to = &c->reading->layers.at[layer];
    ST_TRY(st_vec_room(&to->features, end - first));
    if (!first)
        prefetch_values(&batch->out.attributes.values, &to->attributes.values);
    for (size_t i = first, ready = first; i < end; i++) {
        while (ready < ST_MIN(end, i + LOOK_AHEAD))
            ST_TRY(renumber_pairs(c, batch, ready++, layer));
        size_t count;
        st_attribute *pairs = pairs_of(batch, i, &count);
        st_feature feature = features[i];
        feature.first_path = (uint32_t)(feature.first_path - first_path + to->paths.count);
        feature.sheet = sheet;
        ST_TRY(st_attributes_add_set(&to->attributes, pairs, count, &feature.attributes));
        to->features.at[to->features.count++] = feature;
    }
    return add_paths(to, &batch->out, first_path, features[end - 1].first_path + features[end - 1].path_count,
                     error);
}

static bool forget_numbers(st_collector *c, const st_batch *batch) {
    ST_TRY(st_vec_resize(&c->keys, st_dictionary_count(&batch->out.attributes.keys) + 1));
    ST_TRY(st_vec_resize(&c->values, st_dictionary_count(&batch->out.attributes.values) + 1));
    ST_TRY(st_vec_resize(&c->layers, st_dictionary_count(&batch->layers) + 1));
    memset(c->keys.at, 0xff, c->keys.count * sizeof *c->keys.at);
    memset(c->values.at, 0xff, c->values.count * sizeof *c->values.at);
    memset(c->layers.at, 0xff, c->layers.count * sizeof *c->layers.at);
    return true;
}

bool st_collect(st_collector *c, st_batch *batch, uint32_t sheet, st_error *error) {
    const st_feature *features = batch->out.features.at;
    ST_TRY(forget_numbers(c, batch) && st_vec_reserve(&batch->pairs, 1));
    for (uint32_t i = 0, number; i < st_dictionary_count(&batch->file_keys); i++) {
        st_slice key = st_dictionary_get(&batch->file_keys, i);
        ST_TRY(st_dictionary_add(&c->file_keys, key.at, key.size, &number));
    }
    for (size_t first = 0, end = 0; first < batch->out.features.count; first = end) {
        while (end < batch->out.features.count && features[end].sheet == features[first].sheet)
            end++;
        ST_TRY(add_run(c, batch, first, end, sheet, error));
    }
    return true;
}

static bool note_if_absent(st_collector *c, const char *key) {
    size_t known = st_dictionary_count(&c->file_keys);
    uint32_t number;
    ST_TRY(st_dictionary_add(&c->file_keys, key, strlen(key), &number));
    return number < known ||
           st_bytes_format(&c->reading->notes, "no feature has the attribute \"%s\"; check its spelling\n",
                           key);
}

bool st_collect_note_absent(st_collector *c, const st_input *input) {
    for (size_t i = 0; i < input->keep.count; i++)
        ST_TRY(note_if_absent(c, input->keep.at[i]));
    for (size_t i = 0; i < input->rename_count; i++)
        ST_TRY(note_if_absent(c, input->renames[i].from));
    for (size_t i = 0; i < input->zoom_rule_count; i++)
        ST_TRY(note_if_absent(c, input->zoom_rules[i].key));
    return !input->id_attribute || note_if_absent(c, input->id_attribute);
}

void st_collector_free(st_collector *c) {
    st_dictionary_free(&c->file_keys);
    st_dictionary_free(&c->names);
    st_vec_free(&c->keys);
    st_vec_free(&c->values);
    st_vec_free(&c->layers);
}
