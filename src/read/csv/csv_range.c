/* A range of a file's rows, as one job of a cluster reads it; see files/range.h.
 *
 * The job takes the header from the start of the file, and types the columns by its own rows alone. It
 * reports what those showed, so that the job which joins the ranges can check that all rows give the same
 * types. */
#include "read/csv/csv.h"

#include <string.h>

enum { HEAD_BYTES = 1 << 20 };

static bool may_border_cell(uint8_t byte) {
    return strchr(",;\t|\r\n\" =", byte); /* or it is the zero after the text */
}

/* A quote that touches ordinary text has that text inside its cell, and each quote between here and there
 * swaps inside and outside. Without such a quote, the place is taken to be outside. */
static bool seems_quoted(const uint8_t *at, const uint8_t *end) {
    for (bool swapped = false; (at = memchr(at, '"', (size_t)(end - at))); at++, swapped = !swapped) {
        if (!may_border_cell(at[-1]))
            return !swapped;
        if (!may_border_cell(at[1]))
            return swapped;
    }
    return false;
}

size_t st_csv_guess_boundary(st_slice text, size_t first, size_t end) {
    for (size_t i = first; i < end; i++)
        if ((text.at[i] == '\n' || (text.at[i] == '\r' && text.at[i + 1] != '\n')) &&
            !seems_quoted(text.at + i + 1, text.at + text.size))
            return i + 1;
    return 0;
}

bool st_csv_prepare_range(st_csv_table *t, const st_sheet *sheet, st_stream *stream, st_bytes *text,
                          st_tally *tally, st_error *error) {
    st_file_range *range = sheet->range;
    st_tally titles = {0};
    uint64_t first = 0, end = 0;
    st_stream_is_plain(stream, &first, &end);
    ST_TRY(st_stream_read_at(stream, first, (size_t)ST_MIN(end - first, HEAD_BYTES), text, error) &&
           st_csv_read_header(t, sheet, text, NULL, &titles, error));
    uint64_t body = first + (uint64_t)(t->body.at - text->at),
             begin = range->is_first ? body : range->begin.offset;
    if ((t->body.met_end && end - first > HEAD_BYTES) || begin < body || begin > range->end.offset)
        return st_fail(error, ST_ERROR_INPUT, "its start does not settle the header");
    if (range->is_first)
        st_tally_add(tally, &titles);
    ST_TRY(range->end.offset - begin < SIZE_MAX / 2 &&
           st_stream_read_at(stream, begin, (size_t)(range->end.offset - begin), text, error));
    t->body.at = text->at;
    t->body.end = st_csv_end_of(text);
    t->range = range;
    return st_csv_infer_types(t, tally, error);
}

static bool give_same_values(const st_column_type *a, const st_column_type *b) {
    return a->not_number == b->not_number &&
           (a->not_number ? a->not_boolean == b->not_boolean : (a->mark == ',') == (b->mark == ','));
}

bool st_csv_compare_ranges(const st_range_report *reports, size_t count, const st_column_type *columns,
                           bool *agree, uint64_t *ambiguous) {
    size_t width = reports->column_count;
    st_column_type *whole = malloc(2 * width * sizeof *whole);
    ST_TRY(whole);
    st_column_type *own = whole + width;
    st_mark_clues clues = reports->clues;
    memcpy(whole, columns, width * sizeof *whole);
    *agree = true;
    for (size_t i = 1; i < count; i++) {
        assert(reports[i].column_count == width);
        clues.has_comma |= reports[i].clues.has_comma;
        clues.has_point |= reports[i].clues.has_point;
        for (size_t k = 0; k < width; k++) {
            *agree &= st_column_agrees(&whole[k], &columns[i * width + k]);
            st_column_merge(&whole[k], &columns[i * width + k]);
        }
    }
    *ambiguous = st_csv_decide_types(whole, width, clues);
    for (size_t i = 0; i < count; i++) {
        memcpy(own, columns + i * width, width * sizeof *own);
        st_csv_decide_types(own, width, reports[i].clues);
        for (size_t k = 0; k < width; k++)
            *agree &= !own[k].is_filled || give_same_values(&own[k], &whole[k]);
    }
    free(whole);
    return true;
}
