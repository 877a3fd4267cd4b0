/* Tables of points, WKT or WKB, as spreadsheets save them (RFC 4180, and its dialects).
 *
 * A column's type depends on all its cells: one postcode with a leading zero makes them all text. So the file
 * is held in memory and read twice, once for the types and once for the features. */
#ifndef ST_READ_CSV_H
#define ST_READ_CSV_H

#include "read/files/source.h"
#include "read/layers/column.h"

/* A cursor over the rows. Quoted cells lie in the text or, if they hold doubled quotes, in `spare`. */
typedef struct {
    const uint8_t *at, *end;
    uint8_t delimiter;
    uint64_t line, row_line; /* of the cursor, and of the start of the last row */
    ST_VEC(st_slice) cells;
    st_bytes spare;
    bool met_too_wide; /* while the header was sought */
    bool met_end;      /* a quote was open at `end`, or the search for the header got there */
} st_csv_rows;

/* Reads the next row that is not blank, and leaves out empty cells at its end. At the end there are no cells.
 * An error starts with the line's number. */
bool st_csv_next_row(st_csv_rows *rows, st_error *error);

static inline st_slice st_csv_cell(const st_csv_rows *rows, size_t column) {
    return column < rows->cells.count ? rows->cells.at[column] : (st_slice){rows->at, 0};
}

/* The columns that hold the geometry, or ST_NONE. A row's `wkt` counts if it has one, and else `x` and `y`.
 */
typedef struct {
    uint32_t x, y, wkt;
    uint32_t other_wkt; /* a second such column, which is read as an attribute */
    bool in_degrees;    /* `x` and `y` are named as a longitude and latitude */
    bool is_chosen;     /* by the user or a .csvt, not by their names */
} st_csv_geometry;

/* What is known of the header beforehand. */
typedef struct {
    bool projected;           /* prefer eastings and northings to longitudes and latitudes */
    const char *column;       /* the user's choice of geometry, "wkt" or "x,y"; or NULL */
    const char *key_column;   /* if not NULL, there is no geometry, and this is sought and stored as `wkt` */
    st_csv_geometry declared; /* by a .csvt */
    size_t declared_width;
} st_csv_wishes;

/* Finds the delimiter and the header, and leaves that as the last row read; or no cells if the file is blank.
 */
bool st_csv_find_header(st_csv_rows *rows, const st_csv_wishes *wishes, st_csv_geometry *geometry,
                        st_tally *tally, st_error *error);

/* Only tells whether there is such a header. */
bool st_csv_names_geometry(st_csv_rows *rows, const st_csv_wishes *wishes, bool *found);

typedef struct {
    st_column_type type;
    bool is_attribute;
} st_csv_column;

/* Where a row starts, and how many lines come before it. */
typedef struct {
    const uint8_t *at;
    uint64_t line;
} st_csv_start;

typedef struct {
    st_csv_rows body; /* at the first row under the header */
    st_csv_geometry geometry;
    st_dictionary names; /* one for each column */
    ST_VEC(st_csv_column) columns;
    ST_VEC(st_csv_start) starts; /* of pieces that can be read in parallel, and lastly the end */
    st_bytes crs, declared_text; /* the .prj and the .csvt, or empty */
    st_file_range *range;        /* NULL, or the part of the file that `body` is */
    bool is_plain;               /* it has a key column and no geometry */
} st_csv_table;

/* Fills a zeroed table from padded text, which it borrows. `key_column` is as in st_csv_wishes. */
bool st_csv_prepare(st_csv_table *table, const st_sheet *sheet, const st_bytes *text, const char *key_column,
                    st_tally *tally, st_error *error);

/* The first half of that, which leaves `body` under the header. */
bool st_csv_read_header(st_csv_table *table, const st_sheet *sheet, const st_bytes *text,
                        const char *key_column, st_tally *tally, st_error *error);

/* As st_csv_prepare for the rows in the sheet's range, which it reads into `text`. */
bool st_csv_prepare_range(st_csv_table *table, const st_sheet *sheet, st_stream *stream, st_bytes *text,
                          st_tally *tally, st_error *error);

/* The end of the text, without DOS's end-of-file mark. */
static inline const uint8_t *st_csv_end_of(const st_bytes *text) {
    return text->at + text->count - (text->count && st_vec_last(text) == 0x1a);
}

void st_csv_table_free(st_csv_table *table);

/* Whether the padded start of a sheet's text has a header that names a geometry. */
bool st_csv_has_header(const st_sheet *sheet, st_slice start, bool *has_header, st_error *error);

/* A cursor of its own over the rows from `start` to `end`. */
static inline st_csv_rows st_csv_rows_from(const st_csv_table *table, st_csv_start start,
                                           const uint8_t *end) {
    return (st_csv_rows){.at = start.at, .end = end, .delimiter = table->body.delimiter, .line = start.line};
}

static inline void st_csv_rows_free(st_csv_rows *rows) {
    st_vec_free(&rows->cells);
    st_vec_free(&rows->spare);
}

/* As st_csv_next_row, but it passes over a repeat of the header, and refuses a row that is wider. */
bool st_csv_next_record(const st_csv_table *table, st_csv_rows *rows, st_error *error);

bool st_csv_has_geometry(const st_csv_table *table, const st_csv_rows *rows);
bool st_csv_read_point(const st_csv_table *table, const st_csv_rows *rows, st_xy *point, st_error *error);

/* The first pass: leaves out a row of totals, decides the columns' types and fills `starts`. */
bool st_csv_infer_types(st_csv_table *table, st_tally *tally, st_error *error);

/* Calls st_column_decide for each column, and returns how many stay text though they look like numbers. */
uint64_t st_csv_decide_types(st_column_type *types, size_t count, st_mark_clues clues);

/* The offset after the first line end, among the bytes `first` to `end` - 1 of the padded text, that seems to
 * be outside quotes; or 0. */
size_t st_csv_guess_boundary(st_slice text, size_t first, size_t end);

/* Tells whether each of a file's ranges gave its cells the types that the whole file would. `columns` has
 * those of each report in turn. `ambiguous` is what st_csv_decide_types returns for the whole. */
bool st_csv_compare_ranges(const st_range_report *reports, size_t count, const st_column_type *columns,
                           bool *agree, uint64_t *ambiguous);

#endif
