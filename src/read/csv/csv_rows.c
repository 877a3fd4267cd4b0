#include "read/csv/csv.h"

#include "read/files/text.h"

#include <inttypes.h>

static bool ends_cell(const st_csv_rows *rows, const uint8_t *at) {
    return at == rows->end || *at == rows->delimiter || *at == '\n' || *at == '\r';
}

static void skip_spaces(st_csv_rows *rows) {
    while (rows->at < rows->end && *rows->at == ' ')
        rows->at++;
}

/* Leaves the cursor after the closing quote, or returns false if there is none. `plain` is whether the cell
 * needs no rewriting. */
static bool pass_quoted(st_csv_rows *rows, bool *plain) {
    *plain = true;
    for (const uint8_t *at = rows->at + 1; at < rows->end; at++) {
        rows->line += *at == '\n' || (*at == '\r' && at[1] != '\n');
        *plain &= *at != '\r';
        if (*at != '"')
            continue;
        rows->at = ++at;
        if (at == rows->end || *at != '"')
            return true;
        *plain = false;
    }
    return false;
}

/* Undoubles quotes, and makes each line end a line feed. Until the row is whole `spare` may move, so the cell
 * is left without an address. */
static bool rewrite(st_csv_rows *rows, st_slice *cell) {
    size_t first = rows->spare.count;
    ST_TRY(st_vec_room(&rows->spare, cell->size));
    for (const uint8_t *at = cell->at; at < cell->at + cell->size; at++) {
        at += *at == '"' || (*at == '\r' && at[1] == '\n');
        rows->spare.at[rows->spare.count++] = *at == '\r' ? '\n' : *at;
    }
    *cell = (st_slice){NULL, rows->spare.count - first};
    return true;
}

static bool read_bare_cell(st_csv_rows *rows, const uint8_t *start, st_slice *cell) {
    for (rows->at = start; !ends_cell(rows, rows->at);)
        rows->at++;
    *cell = st_text_trim((st_slice){start, (size_t)(rows->at - start)});
    return true;
}

static bool spans_cells(const st_csv_rows *rows, const uint8_t *at, const uint8_t *end) {
    while (at < end && !ends_cell(rows, at))
        at++;
    return at < end;
}

/* A cell that only starts with a quote, as in `"Old" Mill`, is taken as written where that leaves no doubt
 * about its end. Files with tabs seldom quote at all, so there it always is. */
static bool read_cell(st_csv_rows *rows, st_slice *cell, st_error *error) {
    skip_spaces(rows);
    const uint8_t *written = rows->at;
    /* ="01234" is how a spreadsheet is made to keep leading zeros. */
    rows->at += rows->end - rows->at > 1 && rows->at[0] == '=' && rows->at[1] == '"';
    const uint8_t *start = rows->at;
    if (start == rows->end || *start != '"')
        return read_bare_cell(rows, start, cell);
    uint64_t line = rows->line;
    bool plain, closed = pass_quoted(rows, &plain);
    rows->met_end |= !closed;
    if (closed) {
        *cell = (st_slice){start + 1, (size_t)(rows->at - start - 2)};
        skip_spaces(rows);
    }
    if (closed && ends_cell(rows, rows->at))
        return plain || rewrite(rows, cell);
    if (rows->delimiter == '\t' || (closed && !spans_cells(rows, start, rows->at))) {
        rows->line = line;
        return read_bare_cell(rows, written, cell);
    }
    if (!closed)
        return st_fail(error, ST_ERROR_INPUT, "%" PRIu64 ": a quote is opened and never closed",
                       rows->row_line);
    return st_fail(error, ST_ERROR_INPUT,
                   "%" PRIu64 ": text follows a closing quote; write a quote inside a cell as \"\"",
                   rows->line + 1);
}

static bool read_row(st_csv_rows *rows, st_error *error) {
    rows->row_line = rows->line + 1;
    rows->spare.count = 0;
    size_t filled = 0;
    for (bool more = true; more; rows->at += more) {
        st_slice cell;
        ST_TRY(read_cell(rows, &cell, error));
        if (cell.size && rows->cells.count >= ST_MAX_FIELDS)
            return st_fail(error, ST_ERROR_INPUT, "%" PRIu64 ": the row is past the limit of %d cells",
                           rows->row_line, ST_MAX_FIELDS);
        ST_TRY(rows->cells.count == ST_MAX_FIELDS || st_vec_push(&rows->cells, cell));
        filled = cell.size ? rows->cells.count : filled;
        more = rows->at < rows->end && *rows->at == rows->delimiter;
    }
    rows->at += rows->at < rows->end && *rows->at == '\r';
    rows->at += rows->at < rows->end && *rows->at == '\n';
    rows->line++;
    rows->cells.count = filled;
    return true;
}

bool st_csv_next_row(st_csv_rows *rows, st_error *error) {
    rows->cells.count = 0;
    while (!rows->cells.count && rows->at < rows->end)
        ST_TRY(read_row(rows, error));
    for (size_t i = 0, offset = 0; i < rows->cells.count; i++) {
        if (!rows->cells.at[i].at) {
            rows->cells.at[i].at = rows->spare.at + offset;
            offset += rows->cells.at[i].size;
        }
    }
    return true;
}
