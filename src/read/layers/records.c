#include "read/layers/records.h"

#include <inttypes.h>

typedef struct {
    const uint8_t *at;
    st_batch *batch;
    st_slice layer;
    const char *crs;
    st_error *error;
} cursor;

static uint64_t take_word(cursor *c) {
    uint64_t word;
    memcpy(&word, c->at, sizeof word);
    c->at += sizeof word;
    return word;
}

static st_slice take_text(cursor *c) {
    size_t size = (size_t)take_word(c);
    c->at += size + 1;
    return (st_slice){c->at - size - 1, size};
}

static bool take_attribute(cursor *c, bool wanted) {
    st_slice key = take_text(c);
    st_value value = {.type = (st_value_type)*c->at++};
    if (value.type == ST_VALUE_TEXT)
        value.text = take_text(c);
    else
        value.whole = take_word(c);
    return !wanted || st_batch_attribute(c->batch, key, &value, c->error);
}

static bool take_part(cursor *c) {
    st_draft *draft = &c->batch->draft;
    st_kind kind = (st_kind)*c->at++;
    bool hole = *c->at++;
    st_slice points = take_text(c);
    size_t first = draft->points.count;
    return st_vec_append(&draft->points, points.at, points.size / sizeof(st_xy)) &&
           st_draft_end_part(draft, first, kind, hole);
}

/* A feature's line or number is in its last record, so an error waits for that to name the place. */
static bool end_feature(cursor *c, st_record_kind record, bool ok) {
    st_batch *batch = c->batch;
    uint64_t place = take_word(c);
    batch->crs = c->crs;
    batch->rewind = true;
    if (ok && st_batch_layer(batch, c->layer, c->error) && st_batch_end(batch, c->error)) {
        st_batch_begin(batch);
        return true;
    }
    if (record == ST_RECORD_END_ROW)
        st_error_prefix(c->error, "%s:%" PRIu64, batch->sheet->name, place);
    else if (c->layer.size)
        st_error_prefix(c->error, "%s: layer %.*s, feature %" PRIu64, batch->sheet->name, ST_QUOTE(c->layer),
                        place);
    else
        st_error_prefix(c->error, "%s: feature %" PRIu64, batch->sheet->name, place);
    return false;
}

bool st_records_parse(const st_chunk *chunk, st_batch *batch, st_error *error) {
    cursor c = {.at = chunk->bytes.at, .batch = batch, .error = error};
    bool ok = true;
    st_batch_begin(batch);
    while (chunk->bytes.count && c.at < chunk->bytes.at + chunk->bytes.count) {
        st_record_kind record = (st_record_kind)*c.at++;
        assert(record <= ST_RECORD_END_ROW);
        if (record == ST_RECORD_ATTRIBUTE) {
            ok &= take_attribute(&c, ok);
        } else if (record == ST_RECORD_PART) {
            ok &= take_part(&c);
        } else if (record == ST_RECORD_LAYER) {
            c.layer = take_text(&c);
        } else if (record == ST_RECORD_CRS) {
            c.crs = (const char *)take_text(&c).at;
        } else if (record == ST_RECORD_NOTE) {
            st_slice note = take_text(&c);
            ST_TRY(st_vec_append(&batch->notes, note.at, note.size + 1));
        } else if (record == ST_RECORD_INFERRED) {
            batch->inferred = true;
        } else if (record == ST_RECORD_TALLY) {
            uint8_t kind = *c.at++;
            uint64_t count = take_word(&c);
            bool irrelevant = kind == ST_TALLY_NO_CRS &&
                              (batch->sheet->input->crs || batch->options->mode == ST_READ_PLANAR);
            batch->tally.counts[kind] += irrelevant ? 0 : count;
        } else {
            ST_TRY(end_feature(&c, record, ok));
        }
    }
    return ok;
}
