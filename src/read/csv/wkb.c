/* Well-known binary in hexadecimal, as PostGIS and DuckDB write it to CSV: ISO's form, or the extended one.
 */
#include "read/csv/wkt.h"

#include "read/caps.h"
#include "read/number.h"
#include "read/shapes/arcs.h"

#include <math.h>

typedef struct {
    const uint8_t *at, *end;
    bool little_endian;
    unsigned ordinates; /* of each point of the current geometry */
    uint64_t *srid;
    st_draft *draft;
    st_error *error;
} wkb_cursor;

static st_slice without_prefix(st_slice text) {
    bool prefixed = text.size > 2 && (text.at[0] == '\\' || text.at[0] == '0') && (text.at[1] | 0x20) == 'x';
    return prefixed ? (st_slice){text.at + 2, text.size - 2} : text;
}

static unsigned digit_value(uint8_t byte) {
    return st_is_digit(byte)          ? byte - (unsigned)'0'
           : (byte | 0x20U) - 'a' < 6 ? (byte | 0x20U) - 'a' + 10
                                      : 16;
}

bool st_wkb_is_likely(st_slice text) {
    enum { SHORTEST = 18 }; /* an empty line */
    text = without_prefix(text);
    ST_TRY(text.size >= SHORTEST && text.at[0] == '0' && digit_value(text.at[1]) < 2);
    for (size_t i = 2; i < SHORTEST; i++)
        ST_TRY(digit_value(text.at[i]) < 16);
    return true;
}

static bool refuse(const wkb_cursor *c, const char *fault) {
    return st_fail(c->error, ST_ERROR_INPUT, "the WKB %s", fault);
}

static bool take_word(wkb_cursor *c, unsigned bytes, uint64_t *word) {
    *word = 0;
    if ((size_t)(c->end - c->at) < 2 * (size_t)bytes)
        return refuse(c, "stops early; was the cell cut short?");
    for (unsigned i = 0; i < bytes; i++, c->at += 2) {
        unsigned high = digit_value(c->at[0]), low = digit_value(c->at[1]);
        if ((high | low) > 15)
            return refuse(c, "has a character that is not a hexadecimal digit");
        *word |= (uint64_t)(high << 4 | low) << 8 * (c->little_endian ? i : bytes - 1 - i);
    }
    return true;
}

/* ISO adds 1000 to the type for Z and 2000 for M. The extended form sets the top bits for Z, M and an SRID.
 */
static bool take_header(wkb_cursor *c, st_wkt_type *type) {
    uint64_t order, code;
    ST_TRY(take_word(c, 1, &order));
    c->little_endian = order;
    ST_TRY(take_word(c, 4, &code) && (!(code >> 29 & 1) || take_word(c, 4, c->srid)));
    uint64_t iso = (code & 0x1fffffff) / 1000, base = (code & 0x1fffffff) % 1000;
    c->ordinates = 2U + (code >> 31 & 1 || iso & 1) + (code >> 30 & 1 || iso & 2);
    *type = (st_wkt_type)base;
    bool known =
        base && base < ST_WKT_TYPE_COUNT && (base <= ST_WKT_MULTISURFACE || base >= ST_WKT_POLYHEDRALSURFACE);
    return (order < 2 && iso < 4 && known) || refuse(c, "has an unknown type of geometry");
}

static bool take_point(wkb_cursor *c, st_xy *point) {
    uint64_t words[4];
    for (unsigned i = 0; i < c->ordinates; i++)
        ST_TRY(take_word(c, 8, &words[i]));
    memcpy(point, words, sizeof *point);
    return true;
}

/* Appends a curve's points, without making a part of them. */
static bool read_curve(wkb_cursor *c, st_wkt_type type) {
    size_t first = c->draft->points.count;
    uint64_t count;
    ST_TRY(take_word(c, 4, &count));
    for (st_xy point; type != ST_WKT_COMPOUNDCURVE && count; count--)
        ST_TRY(take_point(c, &point) && st_vec_push(&c->draft->points, point));
    for (st_wkt_type member; count; count--) {
        size_t joint = c->draft->points.count;
        ST_TRY(take_header(c, &member));
        if (member != ST_WKT_LINESTRING && member != ST_WKT_CIRCULARSTRING)
            return refuse(c, "has a compound curve with a member that is no line or arc");
        ST_TRY(read_curve(c, member));
        st_draft_weld(c->draft, first, joint);
    }
    return type != ST_WKT_CIRCULARSTRING || st_draft_straighten(c->draft, first, c->error);
}

static bool read_rings(wkb_cursor *c, st_wkt_type type) {
    size_t first_part = c->draft->parts.count;
    uint64_t count;
    ST_TRY(take_word(c, 4, &count));
    for (st_wkt_type ring = ST_WKT_LINESTRING; count; count--) {
        size_t first = c->draft->points.count;
        ST_TRY(type != ST_WKT_CURVEPOLYGON || take_header(c, &ring));
        ST_TRY(st_wkt_is_curve(ring) || refuse(c, "has a ring that is no curve"));
        ST_TRY(read_curve(c, ring) &&
               st_draft_end_part(c->draft, first, ST_POLYGON, c->draft->parts.count > first_part));
    }
    return true;
}

static bool read_geometry(wkb_cursor *c, unsigned nesting) {
    size_t first = c->draft->points.count;
    st_wkt_type type;
    st_xy point;
    uint64_t count;
    ST_TRY(take_header(c, &type));
    if (type == ST_WKT_POINT) /* an empty one is NaN */
        return take_point(c, &point) &&
               ((isnan(point.x) && isnan(point.y)) || st_vec_push(&c->draft->points, point)) &&
               st_draft_end_part(c->draft, first, ST_POINT, false);
    if (st_wkt_is_curve(type))
        return read_curve(c, type) && st_draft_end_part(c->draft, first, ST_LINE, false);
    if (st_wkt_is_polygon(type))
        return read_rings(c, type);
    if (nesting == ST_MAX_NESTING)
        return st_fail(c->error, ST_ERROR_INPUT, "geometries nest deeper than the limit of %d",
                       ST_MAX_NESTING);
    ST_TRY(take_word(c, 4, &count));
    while (count--)
        ST_TRY(read_geometry(c, nesting + 1));
    return true;
}

bool st_wkb_parse(st_slice text, st_draft *draft, uint64_t *srid, st_error *error) {
    text = without_prefix(text);
    wkb_cursor c = {text.at, text.at + text.size, .srid = srid, .draft = draft, .error = error};
    *srid = 0;
    return read_geometry(&c, 0) && (c.at == c.end || refuse(&c, "goes on after its geometry"));
}
