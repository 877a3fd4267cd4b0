#include "read/layers/batch.h"

#include "base/hash.h"
#include "base/utf8.h"
#include "read/caps.h"
#include "read/files/text.h"
#include "read/number.h"
#include "read/shapes/shape.h"

#include <math.h>

void st_batch_reset(st_batch *batch, const st_read_options *options, const st_sheet *sheet,
                    st_shaper *shaper) {
    batch->shaper = shaper;
    st_features *out = &batch->out;
    batch->options = options;
    batch->sheet = sheet;
    batch->tally = (st_tally){0};
    batch->notes.count = 0;
    batch->inferred = false;
    out->features.count = out->paths.count = out->points.count = out->source.count = 0;
    batch->pairs.count = batch->links.count = batch->fields.count = 0;
    st_dictionary_clear(&out->attributes.keys);
    st_dictionary_clear(&out->attributes.values);
    st_dictionary_clear(&batch->layers);
    st_dictionary_clear(&batch->file_keys);
}

void st_batch_free(st_batch *batch) {
    st_features_free(&batch->out);
    st_vec_free(&batch->pairs);
    st_vec_free(&batch->links);
    st_vec_free(&batch->notes);
    st_dictionary_free(&batch->layers);
    st_vec_free(&batch->draft.points);
    st_vec_free(&batch->draft.parts);
    st_dictionary_free(&batch->file_keys);
    st_vec_free(&batch->fields);
    st_vec_free(&batch->utf8);
}

void st_batch_begin(st_batch *batch) {
    batch->feature = (st_feature){.maxzoom = ST_MAX_ZOOM};
    batch->layer = ST_NONE;
    batch->draft.points.count = batch->draft.parts.count = 0;
    batch->first_pair = batch->pairs.count;
    batch->last_field = 0;
    batch->id_from_attribute = batch->bad_id = batch->rewind = false;
    batch->crs = NULL;
}

/* Text that had to be converted is valid until the next call. */
static inline bool ensure_utf8(st_batch *batch, st_slice *text) {
    if (st_text_is_ascii(*text) || st_utf8_valid(text->at, text->size))
        return true;
    batch->utf8.count = 0;
    ST_TRY(st_text_add_utf8(&batch->utf8, *text));
    *text = (st_slice){batch->utf8.at, batch->utf8.count};
    return true;
}

bool st_batch_check_name(st_slice name, st_error *error) {
    if (name.size > ST_MAX_NAME_BYTES)
        return st_fail(error, ST_ERROR_INPUT, "the name \"%.*s...\" is longer than the limit of %d bytes",
                       ST_QUOTE(name), ST_MAX_NAME_BYTES);
    return true;
}

static bool is_called(const st_batch *batch, st_slice key, const char *name) {
    return batch->sheet->ignores_case ? st_text_is_same_name(key, st_text_of(name)) : st_text_is(key, name);
}

/* The name in the list that means this key, or NULL. */
static const char *find_listed(const st_batch *batch, st_slice key, st_names names) {
    for (size_t i = 0; i < names.count; i++)
        if (is_called(batch, key, names.at[i]))
            return names.at[i];
    return NULL;
}

static bool add_field(st_batch *batch, st_slice key, st_error *error) {
    const st_input *input = batch->sheet->input;
    ST_TRY(st_batch_check_name(key, error) && ensure_utf8(batch, &key));
    st_field field = {.key = ST_NONE,
                      .is_id = input->id_attribute && is_called(batch, key, input->id_attribute)};
    bool only_listed = input->keep.count || input->drop_all || field.is_id;
    const char *kept = find_listed(batch, key, input->keep);
    if ((!only_listed || kept) && !find_listed(batch, key, input->drop)) {
        key = kept ? st_text_of(kept) : key;
        ST_TRY(ensure_utf8(batch, &key) &&
               st_dictionary_add(&batch->out.attributes.keys, key.at, key.size, &field.key));
    }
    return st_vec_push(&batch->fields, field);
}

static bool find_field(st_batch *batch, st_slice key, uint32_t *number, st_error *error) {
    if (batch->fields.count) {
        *number = batch->fields.at[batch->last_field].next;
        st_slice guess = st_dictionary_get(&batch->file_keys, *number);
        if (guess.size == key.size && !memcmp(guess.at, key.at, key.size))
            return true;
    }
    ST_TRY(st_dictionary_add(&batch->file_keys, key.at, key.size, number));
    ST_TRY(*number < batch->fields.count || add_field(batch, key, error));
    batch->fields.at[batch->last_field].next = *number;
    return true;
}

static uint64_t hash_of(st_value id) {
    if (id.type == ST_VALUE_TEXT)
        return st_hash_bytes(id.text.at, id.text.size);
    return id.type == ST_VALUE_BOOLEAN ? 1U + id.boolean : id.whole;
}

/* An id that a tile cannot hold is replaced by its hash, without ST_FEATURE_HAS_ID, so that seaming still
 * keeps features with different ids apart. */
static bool set_id(st_feature *feature, st_value id) {
    if (id.type == ST_VALUE_REAL && id.real >= 0 && id.real <= 0x1p53 && id.real == floor(id.real))
        id = (st_value){.type = ST_VALUE_UNSIGNED, .whole = (uint64_t)id.real};
    if (id.type != ST_VALUE_UNSIGNED) {
        if (!(feature->flags & ST_FEATURE_HAS_ID))
            feature->id = hash_of(id);
        return false;
    }
    feature->id = id.whole;
    feature->flags |= ST_FEATURE_HAS_ID;
    return true;
}

void st_batch_id(st_batch *batch, st_value id) {
    if (!batch->id_from_attribute)
        batch->bad_id |= !set_id(&batch->feature, id);
}

bool st_id_from_attribute(st_feature *feature, st_value value) {
    st_value number;
    bool is_numeral = value.type == ST_VALUE_TEXT && st_number_of_text(value.text, '.', &number);
    return set_id(feature, is_numeral ? number : value);
}

static void take_id(st_batch *batch, st_value value) {
    batch->bad_id = !st_id_from_attribute(&batch->feature, value);
    batch->id_from_attribute |= !batch->bad_id;
}

static bool add_pair(st_batch *batch, uint32_t key, const st_value *value, st_error *error) {
    if (value->type == ST_VALUE_REAL && !isfinite(value->real)) {
        batch->tally.counts[ST_TALLY_NOT_FINITE]++;
        return true;
    }
    if (value->type == ST_VALUE_TEXT && value->text.size > ST_MAX_VALUE_BYTES)
        return st_fail(
            error, ST_ERROR_INPUT, "the attribute \"%.*s\" is past the limit of %d MB; drop it with -x",
            ST_QUOTE(st_dictionary_get(&batch->out.attributes.keys, key)), ST_MAX_VALUE_BYTES >> 20);
    if (batch->pairs.count - batch->first_pair == ST_MAX_FIELDS)
        return st_fail(error, ST_ERROR_INPUT,
                       "a feature is past the limit of %d attributes; keep some with -y", ST_MAX_FIELDS);
    ST_TRY(st_vec_push(&batch->pairs, (st_attribute){.key = key}));
    return st_attributes_add_value(&batch->out.attributes, *value, &st_vec_last(&batch->pairs).value);
}

bool st_batch_attribute(st_batch *batch, st_slice key, st_value *value, st_error *error) {
    uint32_t number;
    ST_TRY(find_field(batch, key, &number, error));
    st_field field = batch->fields.at[number];
    batch->last_field = number;
    if (value->type == ST_VALUE_TEXT && field.key != ST_NONE) {
        const uint8_t *given = value->text.at;
        ST_TRY(ensure_utf8(batch, &value->text));
        batch->tally.counts[ST_TALLY_NOT_UTF8] += value->text.at != given;
    }
    if (field.is_id)
        take_id(batch, *value);
    return field.key == ST_NONE || add_pair(batch, field.key, value, error);
}

bool st_batch_layer(st_batch *batch, st_slice name, st_error *error) {
    if (batch->sheet->input->layer || !name.size)
        return true;
    if (memchr(name.at, 0, name.size))
        return st_fail(error, ST_ERROR_INPUT, "a layer's name cannot hold the character U+0000");
    return st_batch_check_name(name, error) && ensure_utf8(batch, &name) &&
           st_dictionary_add(&batch->layers, name.at, name.size, &batch->layer);
}

bool st_batch_end(st_batch *batch, st_error *error) {
    st_feature *feature = &batch->feature;
    size_t before = batch->out.features.count;
    batch->tally.counts[ST_TALLY_BAD_IDS] += batch->bad_id;
    if (feature->minzoom > feature->maxzoom)
        batch->tally.counts[ST_TALLY_NO_ZOOMS]++;
    else if (!batch->draft.parts.count)
        batch->tally.counts[ST_TALLY_NO_GEOMETRY]++;
    else
        ST_TRY(st_shape_add(batch, error));
    if (batch->out.features.count == before)
        batch->pairs.count = batch->first_pair;
    /* A GeometryCollection may give several features. Each gets a copy of the pairs. */
    size_t count = batch->pairs.count - batch->first_pair;
    for (size_t i = before; i < batch->out.features.count; i++) {
        ST_TRY(i == before || !count ||
               (st_vec_room(&batch->pairs, count) &&
                st_vec_append(&batch->pairs, batch->pairs.at + batch->first_pair, count)));
        ST_TRY(st_vec_push(&batch->links, (st_batch_links){(uint32_t)batch->pairs.count, batch->layer}));
    }
    return true;
}
