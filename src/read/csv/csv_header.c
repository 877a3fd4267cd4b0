/* The header is the first row that, with some delimiter, names the columns of a geometry. */
#include "read/csv/csv.h"

#include "read/csv/wkt.h"
#include "read/files/text.h"
#include "read/layers/column.h"
#include "read/number.h"

#include <inttypes.h>

enum { MAX_TITLE_ROWS = 50, LONGEST_NAME = 64 };

/* The names of a pair of columns, in small letters and without punctuation. */
typedef struct {
    const char *x, *y;
    bool by_word; /* one word of the name is enough, as in stop_lat */
    bool in_degrees;
} spelling;

static const char longitudes[] =
    "longitude lon lng long longitud longitudine laengengrad l\xc3\xa4ngengrad lengtegraad";
static const char latitudes[] = "latitude lat latitud latitudine breitengrad breedtegraad";
static const char eastings[] = "x easting eastings east xcoord xcoordinate coordx pointx rechtswert";
static const char northings[] = "y northing northings north ycoord ycoordinate coordy pointy hochwert";

/* In order of preference. Where the system is projected, those of a grid come first. */
static const spelling spellings[] = {{longitudes, latitudes, false, true},
                                     {longitudes, latitudes, true, true},
                                     {eastings, northings, false, false},
                                     {"x easting", "y northing", true, false}};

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

typedef struct {
    uint8_t at[LONGEST_NAME];
    size_t size;
} joined_words;

/* `rest` gets the name's other words, joined: "stop" of stop_lat. */
static bool is_spelt(st_slice name, const char *words, bool by_word, joined_words *rest) {
    bool found = false;
    rest->size = 0;
    ST_TRY(name.size <= LONGEST_NAME);
    for (st_slice word; (word = next_word(&name)).size;) {
        bool is_it = by_word && !found && st_text_is_among(word, words);
        found |= is_it;
        memcpy(rest->at + rest->size, word.at, is_it ? 0 : word.size);
        rest->size += is_it ? 0 : word.size;
    }
    if (found || !st_text_is_among((st_slice){rest->at, rest->size}, words))
        return found;
    rest->size = 0;
    return true;
}

typedef struct {
    st_csv_geometry geometry;
    uint32_t second_x, second_y; /* columns with an equal claim */
    bool fits;                   /* the row after it */
    uint8_t delimiter;
    size_t width;
    const uint8_t *at;
    uint64_t line;
    unsigned titles; /* rows before it that are not blank */
} match;

static bool has_partner(const st_csv_rows *rows, const char *words, const joined_words *rest) {
    joined_words other;
    for (size_t i = 0; i < rows->cells.count; i++)
        if (is_spelt(rows->cells.at[i], words, true, &other) &&
            st_text_is_same_name((st_slice){rest->at, rest->size}, (st_slice){other.at, other.size}))
            return true;
    return false;
}

/* The column with the best claim, and a second with as good a one. A name counts for more if the other
 * coordinate has one like it, as stop_lon has stop_lat; and for less if it only starts with "long", as
 * long_name does. */
static uint32_t find_column(const st_csv_rows *rows, const char *words, const char *partner, bool by_word,
                            uint32_t *second) {
    enum { MAX_CANDIDATES = 32 };
    uint32_t found = *second = ST_NONE;
    int best = -1, candidates = 0;
    for (uint32_t i = 0; i < rows->cells.count && candidates < MAX_CANDIDATES; i++) {
        joined_words rest;
        st_slice name = rows->cells.at[i];
        if (!is_spelt(name, words, by_word, &rest))
            continue;
        candidates++;
        int claim = !by_word || has_partner(rows, partner, &rest)
                        ? 2
                        : !(rest.size && st_text_is_like(next_word(&name), "long"));
        if (claim == best && *second == ST_NONE)
            *second = i;
        if (claim > best)
            best = claim, found = i, *second = ST_NONE;
    }
    return found;
}

/* GDAL writes further geometries to columns whose names start with _WKT. */
static void find_wkt_columns(const st_csv_rows *rows, st_csv_geometry *g) {
    for (uint32_t i = (uint32_t)rows->cells.count; i--;) {
        joined_words rest;
        st_slice name = rows->cells.at[i];
        if (is_spelt(name, "wkt wkb geometry geom thegeom wktgeom geomwkt geometrywkt wkbgeometry geomwkb",
                     false, &rest) ||
            st_text_is_like((st_slice){name.at, ST_MIN(name.size, 4)}, "_wkt")) {
            g->other_wkt = g->wkt;
            g->wkt = i;
        }
    }
}

static uint32_t find_named(const st_csv_rows *rows, st_slice name) {
    uint32_t found = ST_NONE;
    for (uint32_t i = (uint32_t)rows->cells.count; i--;) {
        st_slice cell = st_text_trim(rows->cells.at[i]);
        if (st_text_is_same_name(cell, name) && (found == ST_NONE || !memcmp(cell.at, name.at, name.size)))
            found = i;
    }
    return found;
}

static bool match_chosen(const st_csv_rows *rows, const st_csv_wishes *wishes, st_csv_geometry *g) {
    const char *name = wishes->key_column ? wishes->key_column : wishes->column;
    const char *comma = name && !wishes->key_column ? strchr(name, ',') : NULL;
    st_csv_geometry none = {ST_NONE, ST_NONE, ST_NONE, .other_wkt = ST_NONE};
    *g = none;
    g->wkt = name ? find_named(rows, st_text_of(name)) : ST_NONE;
    if (comma && g->wkt == ST_NONE) {
        g->x = find_named(rows, (st_slice){(const uint8_t *)name, (size_t)(comma - name)});
        g->y = find_named(rows, st_text_of(comma + 1));
    }
    if (!name && rows->cells.count == wishes->declared_width)
        *g = wishes->declared;
    if (g->x == ST_NONE || g->y == ST_NONE)
        g->x = g->y = ST_NONE;
    return g->wkt != ST_NONE || g->x != ST_NONE;
}

static bool match_row(const st_csv_rows *rows, const st_csv_wishes *wishes, match *m) {
    st_csv_geometry *g = &m->geometry;
    m->second_x = m->second_y = ST_NONE;
    g->is_chosen = match_chosen(rows, wishes, g);
    if (g->is_chosen || wishes->key_column)
        return g->is_chosen;
    find_wkt_columns(rows, g);
    for (size_t i = 0; i < ST_COUNT(spellings); i++) {
        const spelling *s = &spellings[wishes->projected ? i ^ 2 : i];
        g->x = find_column(rows, s->x, s->y, s->by_word, &m->second_x);
        g->y = find_column(rows, s->y, s->x, s->by_word, &m->second_y);
        g->in_degrees = s->in_degrees;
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
    bool ok = read_row_at(rows, at, line, &fault);
    rows->met_end |= rows->at == rows->end;
    if (ok)
        return true;
    rows->met_too_wide |= rows->cells.count == ST_MAX_FIELDS;
    rows->cells.count = 0;
    return fault.kind != ST_ERROR_MEMORY;
}

static bool may_be_coordinate(st_slice cell) {
    cell = st_text_trim(cell);
    return st_column_is_missing(cell) || st_is_digit(cell.at[0]) || strchr("+-.,", cell.at[0]);
}

/* A title may name coordinates too, but has none under it. */
static bool look_at_next_row(st_csv_rows *rows, match *m) {
    const st_csv_geometry *g = &m->geometry;
    ST_TRY(try_row_at(rows, rows->at, rows->line));
    m->fits = g->x == ST_NONE || st_wkt_is_likely(st_csv_cell(rows, g->wkt))
                  ? rows->cells.count > 0
                  : rows->cells.count > 1 && may_be_coordinate(st_csv_cell(rows, g->x)) &&
                        may_be_coordinate(st_csv_cell(rows, g->y));
    return true;
}

/* Sets the column to ST_NONE unless the first of its cells that is not empty holds a geometry. */
static bool check_wkt_column(st_csv_rows *rows, const match *m, uint32_t *column) {
    if (*column == ST_NONE)
        return true;
    ST_TRY(try_row_at(rows, m->at, m->line));
    do
        ST_TRY(try_row_at(rows, rows->at, rows->line));
    while (rows->cells.count && st_column_is_missing(st_csv_cell(rows, *column)));
    *column = st_wkt_is_likely(st_csv_cell(rows, *column)) ? *column : ST_NONE;
    return true;
}

/* Beside other candidates, a column called "geometry" counts only if it holds one. The coordinates then serve
 * the rows where it is empty, if they are beyond doubt and in the same system. */
static bool weigh_candidates(st_csv_rows *rows, const st_csv_wishes *wishes, match *m) {
    st_csv_geometry *g = &m->geometry;
    ST_TRY(check_wkt_column(rows, m, &g->other_wkt));
    ST_TRY(g->is_chosen || (g->x == ST_NONE && g->other_wkt == ST_NONE) ||
           check_wkt_column(rows, m, &g->wkt));
    if (g->wkt == ST_NONE)
        g->wkt = g->other_wkt, g->other_wkt = ST_NONE;
    if (g->wkt != ST_NONE &&
        (m->second_x != ST_NONE || m->second_y != ST_NONE || (wishes->projected && g->in_degrees)))
        g->x = g->y = m->second_x = m->second_y = ST_NONE;
    return true;
}

static bool refuse_ambiguous(const st_csv_rows *rows, const match *m, st_error *error) {
    bool x = m->second_x != ST_NONE;
    if (!x && m->second_y == ST_NONE)
        return true;
    return st_fail(error, ST_ERROR_INPUT,
                   "%" PRIu64 ": both \"%.*s\" and \"%.*s\" could be the %s; use --geometry-column X,Y",
                   rows->row_line, ST_QUOTE(rows->cells.at[x ? m->geometry.x : m->geometry.y]),
                   ST_QUOTE(rows->cells.at[x ? m->second_x : m->second_y]), x ? "longitude" : "latitude");
}

/* Tries each delimiter on the line where `m` is. A header that fits is better than one that does not; then a
 * wider one is. */
static bool try_line(st_csv_rows *rows, match m, const st_csv_wishes *wishes, match *best) {
    for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
        m.delimiter = rows->delimiter = (uint8_t)*delimiter;
        ST_TRY(try_row_at(rows, m.at, m.line));
        m.width = rows->cells.count;
        if (!match_row(rows, wishes, &m))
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

/* `titles` gets the number of lines that were tried. */
static bool find_best(st_csv_rows *rows, const st_csv_wishes *wishes, match *best, unsigned *titles) {
    match here = {.at = rows->at};
    for (; here.at < rows->end && here.titles < MAX_TITLE_ROWS && !best->fits; here.line++) {
        bool blank;
        const uint8_t *next = pass_line(here.at, rows->end, &blank);
        ST_TRY(blank || try_line(rows, here, wishes, best));
        here.titles += !blank;
        here.at = next;
    }
    *titles = here.titles;
    return true;
}

bool st_csv_names_geometry(st_csv_rows *rows, const st_csv_wishes *wishes, bool *found) {
    match best = {0};
    unsigned titles;
    ST_TRY(find_best(rows, wishes, &best, &titles));
    *found = best.width || !titles;
    return true;
}

bool st_csv_find_header(st_csv_rows *rows, const st_csv_wishes *wishes, st_csv_geometry *geometry,
                        st_tally *tally, st_error *error) {
    match best = {0};
    unsigned titles;
    ST_TRY(find_best(rows, wishes, &best, &titles));
    if (!best.width && rows->met_too_wide)
        return st_fail(error, ST_ERROR_INPUT, "read as CSV, it is past the limit of %d columns; drop some",
                       ST_MAX_FIELDS);
    if (!best.width && titles && wishes->key_column)
        return st_fail(
            error, ST_ERROR_INPUT,
            "no header names the column \"%s\"; name the table's own, as in --join-on ATTRIBUTE=COLUMN",
            wishes->key_column);
    if (!best.width && titles)
        return st_fail(
            error, ST_ERROR_INPUT,
            "read as CSV, it has no header that names the coordinates; call their columns "
            "\"longitude\" and \"latitude\", \"x\" and \"y\", or \"WKT\", or use --geometry-column");
    if (!best.width)
        return read_row_at(rows, rows->end, 0, error);
    rows->delimiter = best.delimiter;
    ST_TRY(weigh_candidates(rows, wishes, &best));
    *geometry = best.geometry;
    tally->counts[ST_TALLY_TITLES] += best.titles;
    return read_row_at(rows, best.at, best.line, error) && refuse_ambiguous(rows, &best, error);
}
