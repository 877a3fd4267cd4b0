/* Tables of points or WKT, as spreadsheets save them (RFC 4180, and its dialects).
 *
 * A column's type depends on all its cells: one postcode with a leading zero makes them all text. So the file
 * is held in memory and read twice, once for the types and once for the features. */
#ifndef ST_READ_CSV_H
#define ST_READ_CSV_H

#include "read/format.h"

/* A cursor over the rows. Quoted cells lie in the text or, if they hold doubled quotes, in `spare`. */
typedef struct {
    const uint8_t *at, *end;
    uint8_t delimiter;
    uint64_t line, row_line; /* of the cursor, and of the start of the last row */
    ST_VEC(st_slice) cells;
    st_bytes spare;
    bool met_too_wide; /* while the header was sought */
} st_csv_rows;

/* Reads the next row that is not blank, and leaves out empty cells at its end. At the end there are no cells.
 * An error starts with the line's number. */
bool st_csv_next_row(st_csv_rows *rows, st_error *error);

static inline st_slice st_csv_cell(const st_csv_rows *rows, size_t column) {
    return column < rows->cells.count ? rows->cells.at[column] : (st_slice){rows->at, 0};
}

/* The columns that hold the geometry: `wkt`, or else `x` and `y`. The others are ST_NONE. */
typedef struct {
    uint32_t x, y, wkt;
} st_csv_geometry;

/* Finds the delimiter and the header, and leaves that as the last row read; or no cells if the file is blank.
 * `projected` prefers eastings and northings to longitudes and latitudes. */
bool st_csv_find_header(st_csv_rows *rows, bool projected, st_csv_geometry *geometry, st_tally *tally,
                        st_error *error);

#endif
