/* A simple binary encoding of features. The CSV and GDAL readers write it into chunks, which other threads
 * then project and turn into batches. Records never leave the process.
 *
 *   chunk    = (LAYER name | CRS name | TALLY kind count | NOTE text | INFERRED | feature)*
 *   feature  = (ATTRIBUTE key value | PART header points)* (END_FEATURE number | END_ROW line)
 *
 * INFERRED says that the types of the values were inferred from text. That, a layer or a CRS holds to the end
 * of the chunk. A text is its size, its bytes and a zero. */
#ifndef ST_READ_RECORDS_H
#define ST_READ_RECORDS_H

#include "read/files/source.h"
#include "read/files/text.h"

typedef enum {
    ST_RECORD_LAYER,
    ST_RECORD_CRS,
    ST_RECORD_TALLY,
    ST_RECORD_NOTE,
    ST_RECORD_INFERRED,
    ST_RECORD_ATTRIBUTE,
    ST_RECORD_PART,
    ST_RECORD_END_FEATURE,
    ST_RECORD_END_ROW
} st_record_kind;

bool st_records_parse(const st_chunk *chunk, st_batch *batch, st_error *error);

static inline bool st_records_add_word(st_bytes *out, uint64_t word) {
    ST_TRY(st_vec_room(out, sizeof word));
    memcpy(out->at + out->count, &word, sizeof word);
    out->count += sizeof word;
    return true;
}

static inline bool st_records_add_text(st_bytes *out, st_slice text) {
    return st_records_add_word(out, text.size) && st_vec_append(out, text.at, text.size) &&
           st_vec_push(out, 0);
}

static inline bool st_records_name(st_bytes *out, st_record_kind record, const char *name) {
    return st_vec_push(out, (uint8_t)record) && st_records_add_text(out, st_text_of(name));
}

static inline bool st_records_end(st_bytes *out, st_record_kind record, uint64_t place) {
    return st_vec_push(out, (uint8_t)record) && st_records_add_word(out, place);
}

static inline bool st_records_tally(st_bytes *out, st_tally_kind kind, uint64_t count) {
    return st_vec_push(out, ST_RECORD_TALLY) && st_vec_push(out, (uint8_t)kind) &&
           st_records_add_word(out, count);
}

/* Writes the counts that are not 0, and zeroes them. */
static inline bool st_records_flush_tally(st_bytes *out, st_tally *tally) {
    for (st_tally_kind kind = 0; kind < ST_TALLY_KINDS; kind++)
        ST_TRY(!tally->counts[kind] || st_records_tally(out, kind, tally->counts[kind]));
    *tally = (st_tally){0};
    return true;
}

static inline bool st_records_attribute(st_bytes *out, st_slice key, st_value value) {
    ST_TRY(st_vec_push(out, ST_RECORD_ATTRIBUTE) && st_records_add_text(out, key) &&
           st_vec_push(out, (uint8_t)value.type));
    if (value.type == ST_VALUE_TEXT)
        return st_records_add_text(out, value.text);
    return st_records_add_word(out, value.type == ST_VALUE_BOOLEAN ? value.boolean : value.whole);
}

static inline bool st_records_parts(st_bytes *out, const st_draft *draft) {
    for (size_t i = 0; i < draft->parts.count; i++) {
        st_part part = draft->parts.at[i];
        ST_TRY(st_vec_push(out, ST_RECORD_PART) && st_vec_push(out, part.kind) &&
               st_vec_push(out, part.hole));
        ST_TRY(st_records_add_text(
            out, (st_slice){(const uint8_t *)(draft->points.at + part.first), part.count * sizeof(st_xy)}));
    }
    return true;
}

#endif
