/* One schema for a layer: across its sheets a field has one name and one type.
 *
 *   st_schema_add     while reading, sums up how each batch uses each field
 *   st_schema_decide  after the last batch, finds what must change
 *   st_schema_apply   rewrites the attributes of the layer's features, or of any part of them
 *
 * The schema holds a few words for each field, and nothing for each feature. A layer from one sheet is left
 * as its file has it. */
#ifndef ST_READ_SCHEMA_H
#define ST_READ_SCHEMA_H

#include "model/features.h"
#include "read/layers/hints.h"
#include "read/layers/spellings.h"

enum {
    ST_HAS_TEXT = 1,
    ST_HAS_EMPTY_TEXT = 2,
    ST_HAS_INTEGER = 4,
    ST_HAS_WHOLE_REAL = 8, /* such as 15.0 */
    ST_HAS_FRACTION = 16,
    ST_HAS_BOOLEAN = 32,
};

/* One of those bits. */
unsigned st_schema_type_of(st_value value);

typedef struct {
    unsigned types;
    uint64_t features; /* that have a value */
} st_field_use;

typedef struct {
    st_field_use use;
    unsigned inferred_types; /* those that a reader chose for text */
    uint32_t first_sheet;
    bool in_several_sheets;
    bool was_reread;     /* as text, by the hints */
    unsigned to_convert; /* the types that st_schema_decide rules out */
} st_schema_field;

/* Starts zeroed. */
typedef struct {
    st_spellings names;
    /* One for each name. Once decided, a chosen name's field has the sums of its group. */
    ST_VEC(st_schema_field) fields;
    uint64_t features;
    uint32_t first_sheet;
    bool has_several_sheets;
    bool changes_something;
} st_schema;

/* Sheets must come in order. */
void st_schema_count(st_schema *schema, uint32_t sheet, size_t features);
bool st_schema_add(st_schema *schema, uint32_t sheet, st_slice name, st_field_use use, bool inferred);

/* Appends a line to `notes` for each change, and tells `hints` which fields had better be read again as text.
 */
bool st_schema_decide(st_schema *schema, const char *layer, st_hints *hints, st_bytes *notes);

bool st_schema_apply(const st_schema *schema, st_features *features);

void st_schema_free(st_schema *schema);

#endif
