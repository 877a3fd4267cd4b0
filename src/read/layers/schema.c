#include "read/layers/schema.h"

#include "base/error.h"

#include <math.h>

enum { NUMBERS = ST_HAS_INTEGER | ST_HAS_WHOLE_REAL | ST_HAS_FRACTION, MAX_NAMED_FIELDS = 8 };

unsigned st_schema_type_of(st_value value) {
    if (value.type == ST_VALUE_TEXT)
        return value.text.size ? ST_HAS_TEXT : ST_HAS_EMPTY_TEXT;
    if (value.type == ST_VALUE_REAL)
        return fabs(value.real) <= 0x1p53 && value.real == floor(value.real) ? ST_HAS_WHOLE_REAL
                                                                             : ST_HAS_FRACTION;
    return value.type == ST_VALUE_BOOLEAN ? ST_HAS_BOOLEAN : ST_HAS_INTEGER;
}

void st_schema_count(st_schema *s, uint32_t sheet, size_t features) {
    s->first_sheet = s->features ? s->first_sheet : sheet;
    s->has_several_sheets |= sheet != s->first_sheet;
    s->features += features;
}

static void merge(st_schema_field *sum, const st_schema_field *part) {
    sum->use.types |= part->use.types;
    sum->use.features += part->use.features;
    sum->inferred_types |= part->inferred_types;
    sum->in_several_sheets |= part->in_several_sheets || part->first_sheet != sum->first_sheet;
}

bool st_schema_add(st_schema *s, uint32_t sheet, st_slice name, st_field_use use, bool inferred) {
    uint32_t number;
    st_schema_field field = {use, inferred ? use.types : 0, .first_sheet = sheet};
    ST_TRY(st_spellings_add(&s->names, name, sheet, &number));
    if (number == s->fields.count)
        return st_vec_push(&s->fields, field);
    merge(&s->fields.at[number], &field);
    return true;
}

/* Text can hold any value and a number can hold a boolean, so those win. Empty text gives way to null, which
 * a Shapefile or CSV cannot tell from it. */
static unsigned types_to_convert(const st_schema *s, const st_schema_field *field) {
    unsigned types = field->use.types, convert = 0;
    if (field->in_several_sheets && types & ST_HAS_TEXT)
        convert = NUMBERS | ST_HAS_BOOLEAN;
    else if (field->in_several_sheets && types & (NUMBERS | ST_HAS_BOOLEAN))
        convert = ST_HAS_EMPTY_TEXT | (types & NUMBERS ? ST_HAS_BOOLEAN : 0);
    if (field->in_several_sheets && types & (ST_HAS_INTEGER | ST_HAS_BOOLEAN))
        convert |= ST_HAS_WHOLE_REAL;
    if (s->has_several_sheets && field->use.features < s->features)
        convert |= ST_HAS_EMPTY_TEXT;
    return convert & types;
}

typedef enum { RENAMED, MADE_TEXT, MADE_NUMBER, MADE_INTEGER, EMPTIED, CHANGE_COUNT } change;

static bool undergoes(const st_schema *s, uint32_t name, change kind) {
    const st_schema_field *field = &s->fields.at[name];
    bool text = field->use.types & ST_HAS_TEXT;
    if (st_spellings_chosen(&s->names, name) != name)
        return kind == RENAMED;
    unsigned types[CHANGE_COUNT] = {[MADE_TEXT] = text ? NUMBERS | ST_HAS_BOOLEAN : 0,
                                    [MADE_NUMBER] = text ? 0 : ST_HAS_BOOLEAN,
                                    [MADE_INTEGER] = text ? 0 : ST_HAS_WHOLE_REAL,
                                    [EMPTIED] = ST_HAS_EMPTY_TEXT};
    return field->to_convert & types[kind] || (kind == MADE_TEXT && field->was_reread);
}

static bool describe(const st_schema *s, const char *layer, change kind, st_bytes *notes) {
    static const char *const phrases[CHANGE_COUNT] = {
        [RENAMED] = "its sheets spell a field in different ways; read",
        [MADE_TEXT] = "its sheets give a field different types; made text of",
        [MADE_NUMBER] = "its sheets mix booleans and numbers; wrote true and false as 1 and 0 in",
        [MADE_INTEGER] = "its sheets mix integers and floats; wrote whole numbers as integers in",
        [EMPTIED] = "its sheets mix empty text and null; left both out of"};
    size_t count = 0;
    for (uint32_t i = 0; i < s->fields.count; i++) {
        if (!undergoes(s, i, kind) || ++count > MAX_NAMED_FIELDS)
            continue;
        ST_TRY(count > 1 ? st_vec_push(notes, ',') : st_bytes_format(notes, "%s: %s", layer, phrases[kind]));
        st_slice name = st_dictionary_get(&s->names.names, i);
        st_slice chosen = st_dictionary_get(&s->names.names, st_spellings_chosen(&s->names, i));
        ST_TRY(st_bytes_format(notes, " \"%.*s\"", (int)name.size, name.at));
        ST_TRY(kind != RENAMED || st_bytes_format(notes, " as \"%.*s\"", (int)chosen.size, chosen.at));
    }
    ST_TRY(count <= MAX_NAMED_FIELDS || st_bytes_format(notes, " and %zu more", count - MAX_NAMED_FIELDS));
    return !count || st_bytes_format(notes, "\n");
}

bool st_schema_decide(st_schema *s, const char *layer, st_hints *hints, st_bytes *notes) {
    for (uint32_t i = 0; i < s->fields.count; i++) {
        uint32_t chosen = st_spellings_chosen(&s->names, i);
        if (chosen != i)
            merge(&s->fields.at[chosen], &s->fields.at[i]);
        s->changes_something |= chosen != i;
    }
    for (uint32_t i = 0; i < s->fields.count; i++) {
        st_schema_field *field = &s->fields.at[i];
        if (st_spellings_chosen(&s->names, i) != i)
            continue;
        field->was_reread = st_hints_want_text(hints, layer, st_dictionary_get(&s->names.names, i));
        field->to_convert = types_to_convert(s, field);
        s->changes_something |= field->to_convert != 0;
        if (undergoes(s, i, MADE_TEXT) && field->inferred_types & (NUMBERS | ST_HAS_BOOLEAN))
            ST_TRY(st_hints_add_text(hints, layer, st_dictionary_get(&s->names.names, i)));
    }
    for (change kind = 0; kind < CHANGE_COUNT; kind++)
        ST_TRY(describe(s, layer, kind, notes));
    return true;
}

void st_schema_free(st_schema *s) {
    st_spellings_free(&s->names);
    st_vec_free(&s->fields);
}
