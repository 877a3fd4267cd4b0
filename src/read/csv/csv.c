#include "read/csv/csv.h"

#include "read/csv/wkt.h"
#include "read/layers/records.h"
#include "read/number.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct {
    st_source source;
    const st_sheet *sheet;
    st_bytes text;
    st_csv_table table;
    size_t next;    /* of the table's starts */
    st_tally tally; /* not yet reported */
} csv_source;

/* Files that were put end to end have the header again. */
static bool repeats_header(const st_csv_table *t, const st_csv_rows *rows) {
    uint32_t index = t->geometry.wkt != ST_NONE ? t->geometry.wkt : t->geometry.y;
    st_slice cell = st_csv_cell(rows, index), name = st_dictionary_get(&t->names, index);
    return cell.size == name.size && !memcmp(cell.at, name.at, name.size);
}

bool st_csv_next_record(const st_csv_table *t, st_csv_rows *rows, st_error *error) {
    do
        ST_TRY(st_csv_next_row(rows, error));
    while (rows->cells.count && repeats_header(t, rows));
    if (rows->cells.count > t->columns.count)
        return st_fail(error, ST_ERROR_INPUT,
                       "%" PRIu64
                       ": the row has %zu cells but the header names %zu; name every column, and put "
                       "quotes round a cell that holds the delimiter",
                       rows->row_line, rows->cells.count, t->columns.count);
    return true;
}

static bool read_coordinate(const st_csv_table *t, const st_csv_rows *rows, uint32_t index, double *real,
                            st_error *error) {
    st_slice cell = st_text_trim(st_csv_cell(rows, index)), digits = cell;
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

bool st_csv_read_point(const st_csv_table *t, const st_csv_rows *rows, st_xy *point, st_error *error) {
    return read_coordinate(t, rows, t->geometry.x, &point->x, error) &&
           read_coordinate(t, rows, t->geometry.y, &point->y, error);
}

bool st_csv_has_geometry(const st_csv_table *t, const st_csv_rows *rows) {
    const st_csv_geometry *g = &t->geometry;
    return (t->is_plain && rows->cells.count) || !st_column_is_missing(st_csv_cell(rows, g->wkt)) ||
           (!st_column_is_missing(st_csv_cell(rows, g->x)) && !st_column_is_missing(st_csv_cell(rows, g->y)));
}

static bool read_geometry(const st_csv_table *t, const st_csv_rows *rows, st_draft *draft, uint64_t *srid,
                          st_error *error) {
    draft->points.count = draft->parts.count = 0;
    if (!st_csv_has_geometry(t, rows))
        return true;
    if (!st_column_is_missing(st_csv_cell(rows, t->geometry.wkt)))
        return st_wkt_parse(st_csv_cell(rows, t->geometry.wkt), draft, srid, error);
    st_xy point;
    return st_csv_read_point(t, rows, &point, error) && st_vec_push(&draft->points, point) &&
           st_draft_end_part(draft, 0, ST_POINT, false);
}

static bool add_row(const st_csv_table *t, const st_csv_rows *rows, st_draft *draft, uint64_t *stated_srid,
                    st_bytes *out, st_error *error) {
    uint64_t srid = 0;
    if (!read_geometry(t, rows, draft, &srid, error)) {
        st_error_prefix(error, "%" PRIu64, rows->row_line);
        return false;
    }
    if (srid != *stated_srid) {
        char crs[32];
        snprintf(crs, sizeof crs, "EPSG:%" PRIu64, srid);
        ST_TRY(st_records_name(out, ST_RECORD_CRS, srid ? crs : t->crs.count ? (char *)t->crs.at : ""));
        *stated_srid = srid;
    }
    for (uint32_t i = 0; i < rows->cells.count; i++) {
        st_value value;
        if (t->columns.at[i].is_attribute &&
            st_column_value(&t->columns.at[i].type, rows->cells.at[i], &value))
            ST_TRY(st_records_attribute(out, st_dictionary_get(&t->names, i), value));
    }
    return st_records_parts(out, draft) && st_records_end(out, ST_RECORD_END_ROW, rows->row_line);
}

static bool load_rows(const st_source *source, st_chunk *chunk, st_error *error) {
    const csv_source *s = (const csv_source *)source;
    st_csv_start start = {s->text.at + chunk->offset, chunk->line};
    st_csv_rows rows = st_csv_rows_from(&s->table, start, start.at + chunk->unloaded);
    st_draft draft = {0};
    uint64_t stated_srid = UINT64_MAX;
    bool ok;
    do
        ok = st_csv_next_record(&s->table, &rows, error) &&
             (!rows.cells.count || add_row(&s->table, &rows, &draft, &stated_srid, &chunk->bytes, error));
    while (ok && rows.cells.count);
    st_csv_rows_free(&rows);
    st_vec_free(&draft.points);
    st_vec_free(&draft.parts);
    return ok;
}

static bool note_other_geometry(const st_csv_table *t, st_bytes *out) {
    if (!t->columns.count || t->geometry.other_wkt == ST_NONE)
        return true;
    st_slice taken = st_dictionary_get(&t->names, t->geometry.wkt),
             other = st_dictionary_get(&t->names, t->geometry.other_wkt);
    char note[256];
    snprintf(note, sizeof note,
             "rows have several geometries, in \"%.*s\", \"%.*s\"; drew only \"%.*s\"; choose with "
             "--geometry-column",
             ST_QUOTE(taken), ST_QUOTE(other), ST_QUOTE(taken));
    return st_records_name(out, ST_RECORD_NOTE, note);
}

/* The option holds for all inputs, so a file may lack the columns; but they may be misspelt too. */
static bool note_missing_choice(const csv_source *s, st_bytes *out) {
    const st_csv_table *t = &s->table;
    const char *wanted = s->sheet->input->geometry_column;
    if (!wanted || !t->columns.count || t->geometry.is_chosen)
        return true;
    char note[256];
    snprintf(note, sizeof note,
             "its header lacks the \"%.*s\" of --geometry-column; drew the columns with the usual names",
             ST_QUOTE(st_text_of(wanted)));
    return st_records_name(out, ST_RECORD_NOTE, note);
}

/* Records take a few times the room of their text. */
static bool next_chunk(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    (void)error;
    csv_source *s = (csv_source *)source;
    ST_TRY(st_records_flush_tally(&chunk->bytes, &s->tally) &&
           st_vec_push(&chunk->bytes, ST_RECORD_INFERRED));
    ST_TRY(s->next ||
           (note_missing_choice(s, &chunk->bytes) && note_other_geometry(&s->table, &chunk->bytes)));
    const st_csv_start *starts = s->table.starts.at, *first = starts + s->next;
    chunk->offset = (uint64_t)(first->at - s->text.at);
    chunk->line = first->line;
    do {
        chunk->unloaded = (size_t)(starts[++s->next].at - first->at);
        chunk->last = s->next + 1 == s->table.starts.count;
    } while (!chunk->last && chunk->unloaded < size / 4);
    chunk->progress = (uint64_t)((double)st_sheet_bytes(s->sheet) *
                                 (double)(chunk->offset + chunk->unloaded) / (double)(s->text.count + 1));
    return true;
}

static void close_source(st_source *source) {
    csv_source *s = (csv_source *)source;
    st_vec_free(&s->text);
    st_csv_table_free(&s->table);
    free(s);
}

static csv_source *new_source(const st_sheet *sheet) {
    csv_source *s = malloc(sizeof *s);
    if (s)
        *s = (csv_source){{next_chunk, close_source, st_records_parse, .load = load_rows}, .sheet = sheet};
    return s;
}

st_source *st_csv_open_range(const st_sheet *sheet, st_stream *stream, st_error *error) {
    csv_source *s = new_source(sheet);
    if (!s || st_csv_prepare_range(&s->table, sheet, stream, &s->text, &s->tally, error))
        return (st_source *)s;
    close_source(&s->source);
    return NULL;
}

st_source *st_csv_open(const st_sheet *sheet, st_bytes text, st_error *error) {
    csv_source *s = new_source(sheet);
    if (!s) {
        st_vec_free(&text);
        return NULL;
    }
    s->text = text;
    if (st_csv_prepare(&s->table, sheet, &s->text, NULL, &s->tally, error))
        return &s->source;
    close_source(&s->source);
    return NULL;
}
