/* Builds a layer's attributes anew under its schema, one distinct set at a time. */
#include "read/layers/schema.h"

#include "base/error.h"
#include "read/files/text.h"
#include "read/number.h"

#include <inttypes.h>
#include <stdio.h>

enum { DIGITS = 32 };

typedef struct {
    const st_schema *schema;
    const st_attributes *from;
    st_attributes to;
    st_u32s fields, keys; /* for each old key, its field in the schema and its new number */
    st_u32s sets;         /* the new number of each old set */
    ST_VEC(st_attribute) pairs;
} rewriter;

/* The fewest digits that read back as the same number, with a point in any locale. */
static void format_real(double real, char digits[DIGITS]) {
    st_value back;
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits, DIGITS, "%.*g", precision, real);
        char *comma = strchr(digits, ',');
        if (comma)
            *comma = '.';
        if (st_number_of_text(st_text_of(digits), '.', &back) && st_number_as_real(back) == real)
            return;
    }
}

/* Text is written to `digits`. */
static st_value convert(st_value value, bool to_text, char digits[DIGITS]) {
    if (st_schema_type_of(value) == ST_HAS_WHOLE_REAL)
        value = (st_value){.type = value.real < 0 ? ST_VALUE_NEGATIVE : ST_VALUE_UNSIGNED,
                           .negative = (int64_t)value.real};
    if (!to_text)
        return value.type == ST_VALUE_BOOLEAN ? (st_value){.type = ST_VALUE_UNSIGNED, .whole = value.boolean}
                                              : value;
    if (value.type == ST_VALUE_BOOLEAN)
        snprintf(digits, DIGITS, "%s", value.boolean ? "true" : "false");
    else if (value.type == ST_VALUE_UNSIGNED)
        snprintf(digits, DIGITS, "%" PRIu64, value.whole);
    else if (value.type == ST_VALUE_NEGATIVE)
        snprintf(digits, DIGITS, "%" PRId64, value.negative);
    else
        format_real(value.real, digits);
    return (st_value){.type = ST_VALUE_TEXT, .text = st_text_of(digits)};
}

static bool rewrite_pair(rewriter *r, st_attribute pair) {
    uint32_t name = r->fields.at[pair.key], *key = &r->keys.at[pair.key];
    const st_schema_field *field = &r->schema->fields.at[name];
    st_value value = st_attributes_value(r->from, pair.value);
    unsigned type = st_schema_type_of(value);
    char digits[DIGITS];
    if (field->to_convert & type & ST_HAS_EMPTY_TEXT)
        return true;
    if (field->to_convert & type)
        value = convert(value, field->use.types & ST_HAS_TEXT, digits);
    st_slice text = st_dictionary_get(&r->schema->names.names, name);
    ST_TRY(*key != ST_NONE || st_dictionary_add(&r->to.keys, text.at, text.size, key));
    return st_vec_push(&r->pairs, (st_attribute){.key = *key}) &&
           st_attributes_offer_value(&r->to, value, &st_vec_last(&r->pairs).value);
}

static bool rewrite(rewriter *r) {
    const st_spellings *names = &r->schema->names;
    for (uint32_t i = 0; i < st_dictionary_count(&r->from->keys); i++) {
        st_slice key = st_dictionary_get(&r->from->keys, i);
        uint32_t name = st_dictionary_find(&names->names, key.at, key.size);
        assert(name != ST_NONE);
        ST_TRY(st_vec_push(&r->fields, st_spellings_chosen(names, name)) && st_vec_push(&r->keys, ST_NONE));
    }
    ST_TRY(st_vec_resize(&r->sets, st_dictionary_count(&r->from->sets)) && st_vec_reserve(&r->pairs, 1));
    for (uint32_t i = 0; i < r->sets.count; i++) {
        st_attribute_set set = st_attributes_set(r->from, i);
        r->pairs.count = 0;
        for (size_t j = 0; j < set.count; j++)
            ST_TRY(rewrite_pair(r, set.at[j]));
        size_t count = st_attributes_sort(r->pairs.at, r->pairs.count);
        ST_TRY(st_attributes_offer_set(&r->to, r->pairs.at, count, &r->sets.at[i]));
    }
    return true;
}

bool st_schema_apply(const st_schema *schema, st_features *features) {
    if (!schema->changes_something)
        return true;
    rewriter r = {schema, .from = &features->attributes};
    bool ok = rewrite(&r);
    for (size_t i = 0; ok && i < features->features.count; i++)
        features->features.at[i].attributes = r.sets.at[features->features.at[i].attributes];
    st_attributes_free(ok ? &features->attributes : &r.to);
    if (ok)
        features->attributes = r.to;
    st_vec_free(&r.fields);
    st_vec_free(&r.keys);
    st_vec_free(&r.sets);
    st_vec_free(&r.pairs);
    return ok;
}
