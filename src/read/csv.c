#include "read/csv.h"

#include "read/column.h"
#include "read/crs.h"
#include "read/number.h"
#include "read/records.h"
#include "read/wkt.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

typedef struct {
    st_column_type type;
    bool is_attribute;
} column;

typedef struct {
    st_source source;
    const st_sheet *sheet;
    st_bytes text;
    st_csv_rows rows;
    st_csv_geometry geometry;
    st_dictionary names; /* one for each column */
    ST_VEC(column) columns;
    st_tally tally; /* not yet reported */
    st_draft draft;
} table;

static bool load(table *t, st_stream *stream, st_error *error) {
    ST_TRY(st_stream_read_all(stream, &t->text, error));
    t->text.count -= t->text.count && st_vec_last(&t->text) == 0x1a; /* DOS's end-of-file mark */
    t->rows = (st_csv_rows){.at = t->text.at, .end = t->text.at + t->text.count};
    return true;
}

/* A column with no name, or with another's, gets its number after it. */
static bool add_column(table *t, st_slice given, st_bytes *name) {
    size_t index = t->columns.count;
    uint32_t number;
    name->count = 0;
    ST_TRY(given.size ? st_vec_append(name, given.at, given.size)
                      : st_bytes_format(name, "field_%zu", index + 1));
    while (st_dictionary_find(&t->names, name->at, name->count) != ST_NONE)
        ST_TRY(st_bytes_format(name, "_%zu", index + 1));
    const st_names *keep = &t->sheet->input->keep;
    bool places = index == t->geometry.x || index == t->geometry.y || index == t->geometry.wkt;
    column c = {.is_attribute = !places || st_text_is_listed(given, keep->at, keep->count)};
    st_column_start(&c.type, given);
    return st_dictionary_add(&t->names, name->at, name->count, &number) && st_vec_push(&t->columns, c);
}

static bool add_columns(table *t) {
    st_bytes name = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < t->rows.cells.count; i++)
        ok = add_column(t, st_text_trim(t->rows.cells.at[i]), &name);
    st_vec_free(&name);
    return ok;
}

/* Files that were put end to end have the header again. */
static bool repeats_header(const table *t) {
    uint32_t index = t->geometry.wkt != ST_NONE ? t->geometry.wkt : t->geometry.y;
    st_slice cell = st_csv_cell(&t->rows, index), name = st_dictionary_get(&t->names, index);
    return cell.size == name.size && !memcmp(cell.at, name.at, name.size);
}

static bool next_row(table *t, st_error *error) {
    do
        ST_TRY(st_csv_next_row(&t->rows, error));
    while (t->rows.cells.count && repeats_header(t));
    if (t->rows.cells.count > t->columns.count)
        return st_fail(error, ST_ERROR_INPUT,
                       "%" PRIu64
                       ": the row has %zu cells but the header names %zu; name every column, and put "
                       "quotes round a cell that holds the delimiter",
                       t->rows.row_line, t->rows.cells.count, t->columns.count);
    return true;
}

static bool read_coordinate(const table *t, uint32_t index, double *real, st_error *error) {
    st_slice cell = st_text_trim(st_csv_cell(&t->rows, index)), digits = cell;
    st_value number;
    if (digits.size > 2 && !memcmp(digits.at + digits.size - 2, "\xc2\xb0", 2))
        digits.size -= 2; /* a degree sign */
    if (!st_number_of_text(digits, memchr(cell.at, ',', cell.size) ? ',' : '.', &number))
        return st_fail(error, ST_ERROR_INPUT,
                       "\"%.*s\" in the column \"%.*s\" is not a plain decimal number, such as -3.25",
                       ST_QUOTE(cell), ST_QUOTE(st_dictionary_get(&t->names, index)));
    *real = st_number_as_real(number);
    return true;
}

static bool read_point(const table *t, st_xy *point, st_error *error) {
    return read_coordinate(t, t->geometry.x, &point->x, error) &&
           read_coordinate(t, t->geometry.y, &point->y, error);
}

static bool has_geometry(const table *t) {
    const st_csv_geometry *g = &t->geometry;
    if (g->wkt != ST_NONE)
        return !st_column_is_missing(st_csv_cell(&t->rows, g->wkt));
    return !st_column_is_missing(st_csv_cell(&t->rows, g->x)) &&
           !st_column_is_missing(st_csv_cell(&t->rows, g->y));
}

static bool says_total(const st_csv_rows *rows) {
    for (size_t i = 0; i < rows->cells.count; i++) {
        st_slice cell = rows->cells.at[i];
        cell.size -= cell.size && cell.at[cell.size - 1] == ':';
        if (st_text_is_among(cell, "total totals totale totaal sum summe gesamt"))
            return true;
    }
    return false;
}

static const uint8_t *last_line(const st_csv_rows *rows) {
    const uint8_t *at = rows->end;
    while (at > rows->at && strchr("\r\n \t,;|", at[-1]))
        at--;
    while (at > rows->at && at[-1] != '\n' && at[-1] != '\r')
        at--;
    return at;
}

/* Reads all rows, to see whether the last point is the sum of two or more before it. */
static bool ends_with_sum(table *t, bool *sums, st_error *error) {
    st_xy sum = {0}, point = {0};
    size_t count = 0;
    do {
        ST_TRY(next_row(t, error));
        if (!has_geometry(t))
            continue;
        sum = (st_xy){sum.x + point.x, sum.y + point.y};
        ST_TRY(read_point(t, &point, error));
        count++;
    } while (t->rows.cells.count);
    *sums = count > 2 && fabs(sum.x - point.x) < 0.01 && fabs(sum.y - point.y) < 0.01;
    return true;
}

/* Ends the text before a last row of totals. A filling station may be called Total too, so the row must also
 * hold the sums of the coordinates. Faults are left for the next pass to report. */
static bool drop_totals(table *t) {
    const uint8_t *start = t->rows.at, *last = last_line(&t->rows);
    uint64_t line = t->rows.line;
    st_error fault = {0};
    t->rows.at = last;
    bool ok = next_row(t, &fault), sums = false;
    t->rows.at = start;
    if (ok && says_total(&t->rows) && has_geometry(t))
        ok = ends_with_sum(t, &sums, &fault);
    t->rows.at = start;
    t->rows.end = sums ? last : t->rows.end;
    t->rows.line = line;
    t->tally.counts[ST_TALLY_TOTALS] += sums;
    return ok || fault.kind != ST_ERROR_MEMORY;
}

/* Rows without a geometry, such as units under the header and notes at the foot, have no say. */
static bool find_types(table *t, st_error *error) {
    const uint8_t *start = t->rows.at;
    uint64_t line = t->rows.line;
    char mark = '.';
    do {
        ST_TRY(next_row(t, error));
        for (size_t i = has_geometry(t) ? t->rows.cells.count : 0; i--;)
            if (t->columns.at[i].is_attribute)
                st_column_add(&t->columns.at[i].type, t->rows.cells.at[i]);
        st_slice x = st_csv_cell(&t->rows, t->geometry.x);
        if (memchr(x.at, ',', x.size))
            mark = ',';
    } while (t->rows.cells.count);
    for (size_t i = 0; i < t->columns.count; i++)
        t->tally.counts[ST_TALLY_AMBIGUOUS] += st_column_settle(&t->columns.at[i].type, mark);
    t->rows.at = start;
    t->rows.line = line;
    return true;
}

static bool read_geometry(table *t, uint64_t *srid, st_error *error) {
    t->draft.points.count = t->draft.parts.count = 0;
    if (!has_geometry(t))
        return true;
    if (t->geometry.wkt != ST_NONE)
        return st_wkt_parse(st_csv_cell(&t->rows, t->geometry.wkt), &t->draft, srid, error);
    st_xy point;
    return read_point(t, &point, error) && st_vec_push(&t->draft.points, point) &&
           st_draft_end_part(&t->draft, 0, ST_POINT, false);
}

static bool add_row(table *t, uint64_t *stated_srid, st_bytes *out, st_error *error) {
    uint64_t srid = 0;
    if (!read_geometry(t, &srid, error)) {
        st_error_prefix(error, "%" PRIu64, t->rows.row_line);
        return false;
    }
    if (srid != *stated_srid) {
        char crs[32];
        snprintf(crs, sizeof crs, "EPSG:%" PRIu64, srid ? srid : 4326);
        ST_TRY(st_records_name(out, ST_RECORD_CRS, crs));
        *stated_srid = srid;
    }
    for (uint32_t i = 0; i < t->rows.cells.count; i++) {
        st_value value;
        if (t->columns.at[i].is_attribute &&
            st_column_value(&t->columns.at[i].type, t->rows.cells.at[i], &value))
            ST_TRY(st_records_attribute(out, st_dictionary_get(&t->names, i), value));
    }
    return st_records_parts(out, &t->draft) && st_records_end(out, ST_RECORD_END_ROW, t->rows.row_line);
}

static bool next_chunk(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    table *t = (table *)source;
    uint64_t stated_srid = 0;
    for (st_tally_kind kind = 0; kind < ST_TALLY_KINDS; kind++)
        ST_TRY(st_records_tally(&chunk->bytes, kind, t->tally.counts[kind]));
    t->tally = (st_tally){0};
    do {
        ST_TRY(next_row(t, error));
        chunk->last = !t->rows.cells.count;
        ST_TRY(chunk->last || add_row(t, &stated_srid, &chunk->bytes, error));
    } while (!chunk->last && chunk->bytes.count < size);
    chunk->progress =
        (uint64_t)((double)t->sheet->size * (double)(t->rows.at - t->text.at) / (double)(t->text.count + 1));
    return true;
}

static void close_source(st_source *source) {
    table *t = (table *)source;
    st_vec_free(&t->text);
    st_vec_free(&t->rows.cells);
    st_vec_free(&t->rows.spare);
    st_dictionary_free(&t->names);
    st_vec_free(&t->columns);
    st_vec_free(&t->draft.points);
    st_vec_free(&t->draft.parts);
    free(t);
}

st_source *st_csv_open(const st_sheet *sheet, st_stream *stream, st_error *error) {
    table *t = malloc(sizeof *t);
    if (t)
        *t = (table){{.next = next_chunk, .close = close_source, .parse = st_records_parse}, .sheet = sheet};
    bool projected = sheet->input->crs && !st_crs_is_wgs84(sheet->input->crs);
    bool ok = t && load(t, stream, error) &&
              st_csv_find_header(&t->rows, projected, &t->geometry, &t->tally, error) && add_columns(t) &&
              (t->geometry.wkt != ST_NONE || drop_totals(t)) && find_types(t, error);
    st_stream_close(stream);
    if (t && !ok)
        close_source(&t->source);
    return ok ? &t->source : NULL;
}
