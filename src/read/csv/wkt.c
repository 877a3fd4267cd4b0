#include "read/csv/wkt.h"

#include "read/caps.h"
#include "read/files/text.h"
#include "read/number.h"
#include "read/shapes/arcs.h"

typedef struct {
    const uint8_t *at, *end;
    st_draft *draft;
    st_error *error;
} cursor;

/* `member` is the type of a member that is written without one. */
static const struct {
    const char *name;
    st_wkt_type member;
} types[ST_WKT_TYPE_COUNT] = {
    [ST_WKT_POINT] = {.name = "point"},
    [ST_WKT_LINESTRING] = {.name = "linestring"},
    [ST_WKT_POLYGON] = {.name = "polygon"},
    [ST_WKT_MULTIPOINT] = {.name = "multipoint"},
    [ST_WKT_MULTILINESTRING] = {"multilinestring", ST_WKT_LINESTRING},
    [ST_WKT_MULTIPOLYGON] = {"multipolygon", ST_WKT_POLYGON},
    [ST_WKT_GEOMETRYCOLLECTION] = {.name = "geometrycollection"},
    [ST_WKT_CIRCULARSTRING] = {.name = "circularstring"},
    [ST_WKT_COMPOUNDCURVE] = {.name = "compoundcurve"},
    [ST_WKT_CURVEPOLYGON] = {.name = "curvepolygon"},
    [ST_WKT_MULTICURVE] = {"multicurve", ST_WKT_LINESTRING},
    [ST_WKT_MULTISURFACE] = {"multisurface", ST_WKT_POLYGON},
    [ST_WKT_POLYHEDRALSURFACE] = {"polyhedralsurface", ST_WKT_POLYGON},
    [ST_WKT_TIN] = {"tin", ST_WKT_POLYGON},
    [ST_WKT_TRIANGLE] = {.name = "triangle"},
};

static void skip_spaces(cursor *c) {
    while (c->at < c->end && *c->at <= ' ')
        c->at++;
}

static bool take(cursor *c, uint8_t byte) {
    skip_spaces(c);
    bool found = c->at < c->end && *c->at == byte;
    c->at += found;
    return found;
}

static st_slice take_token(cursor *c) {
    skip_spaces(c);
    const uint8_t *start = c->at;
    while (c->at != c->end && *c->at > ' ' && !strchr("(),=;", *c->at))
        c->at++;
    return (st_slice){start, (size_t)(c->at - start)};
}

static bool take_word(cursor *c, const char *words) {
    cursor ahead = *c;
    ST_TRY(st_text_is_among(take_token(&ahead), words));
    *c = ahead;
    return true;
}

static bool expected(const cursor *c, const char *what) {
    return st_fail(c->error, ST_ERROR_INPUT, "the WKT should have %s at `%.*s`", what,
                   (int)ST_MIN(c->end - c->at, 24), c->at);
}

static bool take_number(cursor *c, double *real) {
    cursor ahead = *c;
    st_value number;
    ST_TRY(st_number_of_text(take_token(&ahead), '.', &number));
    *real = st_number_as_real(number);
    *c = ahead;
    return true;
}

/* A MULTIPOINT's positions may have parentheses of their own. */
static bool read_position(cursor *c, st_kind kind) {
    if (kind == ST_POINT && take_word(c, "empty"))
        return true;
    bool enclosed = kind == ST_POINT && take(c, '(');
    st_xy point;
    double unused;
    if (!take_number(c, &point.x) || !take_number(c, &point.y))
        return expected(c, "a coordinate");
    for (int extra = 0; extra < 2 && (take_number(c, &unused) || take_word(c, "nan"));)
        extra++;
    return (!enclosed || take(c, ')') || expected(c, "')'")) && st_vec_push(&c->draft->points, point);
}

/* Takes a type's name, and the Z, M or ZM that may follow it with or without a space. Returns `unnamed` if
 * there is none. */
static st_wkt_type take_type(cursor *c, st_wkt_type unnamed) {
    cursor ahead = *c;
    st_slice token = take_token(&ahead);
    for (st_wkt_type type = ST_WKT_POINT; token.size && type < ST_WKT_TYPE_COUNT; type++) {
        size_t size = types[type].name ? strlen(types[type].name) : SIZE_MAX;
        if (token.size < size || !st_text_is_like((st_slice){token.at, size}, types[type].name) ||
            (token.size > size &&
             !st_text_is_among((st_slice){token.at + size, token.size - size}, "z m zm")))
            continue;
        *c = ahead;
        take_word(c, "z m zm");
        return type;
    }
    return unnamed;
}

static bool open_list(cursor *c, bool *more) {
    *more = !take_word(c, "empty");
    return !*more || take(c, '(') || expected(c, "'('");
}

static bool continue_list(cursor *c, bool *more) {
    *more = take(c, ',');
    return *more || take(c, ')') || expected(c, "',' or ')'");
}

/* Appends the points of a curve or a MULTIPOINT, without making a part of them. */
static bool read_points(cursor *c, st_wkt_type type) {
    size_t first = c->draft->points.count;
    bool more;
    ST_TRY(open_list(c, &more));
    while (more && type != ST_WKT_COMPOUNDCURVE)
        ST_TRY(read_position(c, st_wkt_is_curve(type) ? ST_LINE : ST_POINT) && continue_list(c, &more));
    while (more) {
        size_t joint = c->draft->points.count;
        st_wkt_type member = take_type(c, ST_WKT_LINESTRING);
        if (member != ST_WKT_LINESTRING && member != ST_WKT_CIRCULARSTRING)
            return expected(c, "had a line or CIRCULARSTRING");
        ST_TRY(read_points(c, member) && continue_list(c, &more));
        st_draft_weld(c->draft, first, joint);
    }
    return type != ST_WKT_CIRCULARSTRING || st_draft_straighten(c->draft, first, c->error);
}

static bool read_ring(cursor *c, bool hole) {
    size_t first = c->draft->points.count;
    st_wkt_type type = take_type(c, ST_WKT_LINESTRING);
    return (st_wkt_is_curve(type) || expected(c, "had a ring")) && read_points(c, type) &&
           st_draft_end_part(c->draft, first, ST_POLYGON, hole);
}

static bool read_geometry(cursor *c, st_wkt_type unnamed, unsigned nesting) {
    size_t first = c->draft->points.count, first_part = c->draft->parts.count;
    st_wkt_type type = take_type(c, unnamed);
    if (!type)
        return expected(c, "a type such as POINT, LINESTRING or POLYGON");
    if (st_wkt_is_curve(type) || type == ST_WKT_POINT || type == ST_WKT_MULTIPOINT)
        return read_points(c, type) &&
               st_draft_end_part(c->draft, first, st_wkt_is_curve(type) ? ST_LINE : ST_POINT, false);
    if (nesting == ST_MAX_NESTING)
        return st_fail(c->error, ST_ERROR_INPUT, "geometries nest deeper than the limit of %d",
                       ST_MAX_NESTING);
    bool more;
    ST_TRY(open_list(c, &more));
    while (more)
        ST_TRY((st_wkt_is_polygon(type) ? read_ring(c, c->draft->parts.count > first_part)
                                        : read_geometry(c, types[type].member, nesting + 1)) &&
               continue_list(c, &more));
    return true;
}

bool st_wkt_is_likely(st_slice text) {
    cursor c = {text.at, .end = text.at + text.size};
    return st_wkb_is_likely(text) || take_word(&c, "srid") ||
           (take_type(&c, 0) && (take(&c, '(') || take_word(&c, "empty")));
}

bool st_wkt_parse(st_slice text, st_draft *draft, uint64_t *srid, st_error *error) {
    cursor c = {text.at, text.at + text.size, draft, error};
    st_value code = {.type = ST_VALUE_UNSIGNED, .whole = 0};
    if (text.size > ST_MAX_FEATURE_BYTES)
        return st_fail(error, ST_ERROR_INPUT, "the WKT is past the limit of %d MB; split it",
                       ST_MAX_FEATURE_BYTES >> 20);
    if (st_wkb_is_likely(text))
        return st_wkb_parse(text, draft, srid, error);
    if (take_word(&c, "srid") && !(take(&c, '=') && st_number_of_text(take_token(&c), '.', &code) &&
                                   code.type == ST_VALUE_UNSIGNED && take(&c, ';')))
        return expected(&c, "a code and ';'");
    *srid = code.whole;
    ST_TRY(read_geometry(&c, 0, 0));
    skip_spaces(&c);
    return c.at == c.end || expected(&c, "ended");
}
