#include "read/layers/hints.h"

#include "read/caps.h"
#include "read/files/text.h"

enum { ENTRY_BYTES = 2 * ST_MAX_NAME_BYTES + 1 };

/* Writes the layer, a zero and the field in lower case. Returns the size, or 0 for names past the limit. */
static size_t make_entry(const char *layer, st_slice field, uint8_t entry[ENTRY_BYTES]) {
    size_t size = strlen(layer) + 1;
    if (size + field.size > ENTRY_BYTES)
        return 0;
    memcpy(entry, layer, size);
    st_text_lower(field, entry + size);
    return size + field.size;
}

bool st_hints_add_text(st_hints *hints, const char *layer, st_slice field) {
    uint8_t entry[ENTRY_BYTES];
    uint32_t number;
    size_t size = make_entry(layer, field, entry);
    return !size || st_dictionary_add(&hints->text_fields, entry, size, &number);
}

bool st_hints_want_text(const st_hints *hints, const char *layer, st_slice field) {
    uint8_t entry[ENTRY_BYTES];
    size_t size = hints && st_dictionary_count(&hints->text_fields) ? make_entry(layer, field, entry) : 0;
    return size && st_dictionary_find(&hints->text_fields, entry, size) != ST_NONE;
}
