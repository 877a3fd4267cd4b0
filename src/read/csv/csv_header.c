/* The header is the first row that, with some delimiter, names the columns of a geometry. */
#include "read/csv/csv.h"

#include "read/files/text.h"
#include "read/layers/column.h"
#include "read/number.h"

#include <inttypes.h>

enum { MAX_TITLE_ROWS = 50, LONGEST_NAME = 64 };

/* The names of a pair of columns, in small letters and without punctuation. */
typedef struct {
    const char *x, *y;
    bool by_word; /* one word of the name is enough, as in stop_lat */
} spelling;

static const char longitudes[] =
    "longitude lon lng long longitud longitudine laengengrad l\xc3\xa4ngengrad lengtegraad";
static const char latitudes[] = "latitude lat latitud latitudine breitengrad breedtegraad";
static const char eastings[] = "x easting eastings east xcoord xcoordinate coordx pointx rechtswert";
static const char northings[] = "y northing northings north ycoord ycoordinate coordy pointy hochwert";

static const spelling in_degrees[] = {{longitudes, latitudes, false},
                                      {longitudes, latitudes, true},
                                      {eastings, northings, false},
                                      {"x easting", "y northing", true}};
static const size_t projected_order[] = {2, 3, 0, 1};

static bool is_word_byte(uint8_t byte) {
    return byte >= 0x80 || st_is_digit(byte) || (unsigned)(byte | 0x20) - 'a' < 26;
}

/* Takes the next word off `rest`. A capital after a small letter starts one, as in decimalLatitude. */
static st_slice next_word(st_slice *rest) {
    size_t first = 0;
    while (first < rest->size && !is_word_byte(rest->at[first]))
        first++;
    size_t end = first;
    while (end < rest->size && is_word_byte(rest->at[end]) &&
           !(end > first && rest->at[end - 1] >= 'a' && rest->at[end] >= 'A' && rest->at[end] <= 'Z'))
        end++;
    st_slice word = {rest->at + first, end - first};
    *rest = (st_slice){rest->at + end, rest->size - end};
    return word;
}

static bool is_spelt(st_slice name, const char *spellings, bool by_word) {
    uint8_t joined[LONGEST_NAME];
    size_t size = 0;
    ST_TRY(name.size <= LONGEST_NAME);
    for (st_slice word; (word = next_word(&name)).size; size += word.size) {
        if (by_word && st_text_is_among(word, spellings))
            return true;
        memcpy(joined + size, word.at, word.size);
    }
    return st_text_is_among((st_slice){joined, size}, spellings);
}

/* The first column so named, and the second. */
static uint32_t find_column(const st_csv_rows *rows, const char *spellings, bool by_word, uint32_t *second) {
    uint32_t found = *second = ST_NONE;
    for (size_t i = rows->cells.count; i--;) {
        if (is_spelt(rows->cells.at[i], spellings, by_word)) {
            *second = found;
            found = (uint32_t)i;
        }
    }
    return found;
}

typedef struct {
    st_csv_geometry geometry;
    uint32_t second_x, second_y;
    bool fits; /* the row after it */
    uint8_t delimiter;
    size_t width;
    const uint8_t *at;
    uint64_t line;
    unsigned titles; /* rows before it that are not blank */
} match;

static bool match_row(const st_csv_rows *rows, bool projected, match *m) {
    st_csv_geometry *g = &m->geometry;
    g->wkt = find_column(rows, "wkt geometry geom thegeom wktgeom geomwkt geometrywkt", false, &m->second_x);
    for (size_t i = 0; i < ST_COUNT(in_degrees); i++) {
        const spelling *s = &in_degrees[projected ? projected_order[i] : i];
        g->x = find_column(rows, s->x, s->by_word, &m->second_x);
        g->y = find_column(rows, s->y, s->by_word, &m->second_y);
        if (g->x != ST_NONE && g->y != ST_NONE && g->x != g->y)
            return true;
    }
    g->x = g->y = m->second_x = m->second_y = ST_NONE;
    return g->wkt != ST_NONE;
}

static bool read_row_at(st_csv_rows *rows, const uint8_t *at, uint64_t line, st_error *error) {
    rows->at = at;
    rows->line = line;
    return st_csv_next_row(rows, error);
}

/* A row that a wrong delimiter makes malformed just has no cells. */
static bool try_row_at(st_csv_rows *rows, const uint8_t *at, uint64_t line) {
    st_error fault = {0};
    if (read_row_at(rows, at, line, &fault))
        return true;
    rows->met_too_wide |= rows->cells.count == ST_MAX_FIELDS;
    rows->cells.count = 0;
    return fault.kind != ST_ERROR_MEMORY;
}

static bool may_be_coordinate(st_slice cell) {
    cell = st_text_trim(cell);
    return st_column_is_missing(cell) || st_is_digit(cell.at[0]) || strchr("+-.,", cell.at[0]);
}

/* Looks at the row after the header. Of a geometry column and a pair of coordinates, the first counts if it
 * holds WKT. A title may name coordinates too, but has none under it. */
static bool look_at_next_row(st_csv_rows *rows, match *m) {
    st_csv_geometry *g = &m->geometry;
    ST_TRY(try_row_at(rows, rows->at, rows->line));
    st_slice wkt = st_csv_cell(rows, g->wkt);
    if (g->x == ST_NONE || memchr(wkt.at, '(', wkt.size)) {
        g->x = g->y = m->second_x = m->second_y = ST_NONE;
        m->fits = rows->cells.count;
        return true;
    }
    g->wkt = ST_NONE;
    m->fits = rows->cells.count > 1 && may_be_coordinate(st_csv_cell(rows, g->x)) &&
              may_be_coordinate(st_csv_cell(rows, g->y));
    return true;
}

static bool refuse_ambiguous(const st_csv_rows *rows, const match *m, st_error *error) {
    bool x = m->second_x != ST_NONE;
    if (!x && m->second_y == ST_NONE)
        return true;
    return st_fail(error, ST_ERROR_INPUT,
                   "%" PRIu64
                   ": both \"%.*s\" and \"%.*s\" could be the %s; name the right columns \"longitude\" and "
                   "\"latitude\", and no others",
                   rows->row_line, ST_QUOTE(rows->cells.at[x ? m->geometry.x : m->geometry.y]),
                   ST_QUOTE(rows->cells.at[x ? m->second_x : m->second_y]), x ? "longitude" : "latitude");
}

/* Tries each delimiter on the line where `m` is. A header that fits is better than one that does not; then a
 * wider one is. */
static bool try_line(st_csv_rows *rows, match m, bool projected, match *best) {
    for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
        m.delimiter = rows->delimiter = (uint8_t)*delimiter;
        ST_TRY(try_row_at(rows, m.at, m.line));
        m.width = rows->cells.count;
        if (!match_row(rows, projected, &m))
            continue;
        ST_TRY(look_at_next_row(rows, &m));
        if (m.fits == best->fits ? m.width > best->width : m.fits)
            *best = m;
    }
    return true;
}

static const uint8_t *pass_line(const uint8_t *at, const uint8_t *end, bool *blank) {
    for (*blank = true; at < end && *at != '\n' && *at != '\r'; at++)
        *blank &= *at && strchr(" \t,;|", *at);
    at += at < end && *at == '\r';
    return at + (at < end && *at == '\n');
}

bool st_csv_find_header(st_csv_rows *rows, bool projected, st_csv_geometry *geometry, st_tally *tally,
                        st_error *error) {
    match best = {0}, here = {.at = rows->at};
    for (; here.at < rows->end && here.titles < MAX_TITLE_ROWS && !best.fits; here.line++) {
        bool blank;
        const uint8_t *next = pass_line(here.at, rows->end, &blank);
        ST_TRY(blank || try_line(rows, here, projected, &best));
        here.titles += !blank;
        here.at = next;
    }
    if (!best.width && rows->met_too_wide)
        return st_fail(error, ST_ERROR_INPUT, "read as CSV, it is past the limit of %d columns; drop some",
                       ST_MAX_FIELDS);
    if (!best.width && here.titles)
        return st_fail(error, ST_ERROR_INPUT,
                       "read as CSV, it has no header that names the coordinates; call their columns "
                       "\"longitude\" and \"latitude\", \"x\" and \"y\", or \"WKT\"");
    if (!best.width)
        return read_row_at(rows, rows->end, 0, error);
    *geometry = best.geometry;
    rows->delimiter = best.delimiter;
    tally->counts[ST_TALLY_TITLES] += best.titles;
    return read_row_at(rows, best.at, best.line, error) && refuse_ambiguous(rows, &best, error);
}
