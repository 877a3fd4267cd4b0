#include "read/csv/wkt.h"

#include "read/caps.h"
#include "read/files/text.h"
#include "read/number.h"

typedef struct {
    const uint8_t *at, *end;
    st_draft *draft;
    st_error *error;
} cursor;

static const struct {
    const char *name;
    st_kind kind;
    unsigned depth; /* of parentheses */
} types[] = {{"point", ST_POINT, 1},          {"multipoint", ST_POINT, 1}, {"linestring", ST_LINE, 1},
             {"multilinestring", ST_LINE, 2}, {"polygon", ST_POLYGON, 2},  {"multipolygon", ST_POLYGON, 3}};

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
    while (c->at<c->end && * c->at> ' ' && !strchr("(),=;", *c->at))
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

static bool read_list(cursor *c, st_kind kind, unsigned depth, bool hole) {
    size_t first_point = c->draft->points.count, first_part = c->draft->parts.count;
    if (take_word(c, "empty"))
        return true;
    if (!take(c, '('))
        return expected(c, "'('");
    do
        ST_TRY(depth == 1
                   ? read_position(c, kind)
                   : read_list(c, kind, depth - 1, kind == ST_POLYGON && c->draft->parts.count > first_part));
    while (take(c, ','));
    if (!take(c, ')'))
        return expected(c, "',' or ')'");
    return depth > 1 || st_draft_end_part(c->draft, first_point, kind, hole);
}

/* Takes a type's name, and the Z, M or ZM that may follow it with or without a space. */
static bool take_type(cursor *c, const char *name) {
    cursor ahead = *c;
    st_slice token = take_token(&ahead);
    size_t size = strlen(name);
    ST_TRY(token.size >= size && st_text_is_like((st_slice){token.at, size}, name));
    ST_TRY(token.size == size || st_text_is_among((st_slice){token.at + size, token.size - size}, "z m zm"));
    *c = ahead;
    take_word(c, "z m zm");
    return true;
}

static bool read_geometry(cursor *c, unsigned nesting) {
    for (size_t i = 0; i < ST_COUNT(types); i++)
        if (take_type(c, types[i].name))
            return read_list(c, types[i].kind, types[i].depth, false);
    if (!take_type(c, "geometrycollection"))
        return expected(c, "a type such as POINT, LINESTRING or POLYGON");
    if (nesting == ST_MAX_NESTING)
        return st_fail(c->error, ST_ERROR_INPUT, "geometries nest deeper than the limit of %d",
                       ST_MAX_NESTING);
    if (take_word(c, "empty"))
        return true;
    if (!take(c, '('))
        return expected(c, "'('");
    do
        ST_TRY(read_geometry(c, nesting + 1));
    while (take(c, ','));
    return take(c, ')') || expected(c, "',' or ')'");
}

bool st_wkt_parse(st_slice text, st_draft *draft, uint64_t *srid, st_error *error) {
    cursor c = {text.at, text.at + text.size, draft, error};
    st_value code = {.type = ST_VALUE_UNSIGNED, .whole = 0};
    if (text.size > ST_MAX_FEATURE_BYTES)
        return st_fail(error, ST_ERROR_INPUT, "the WKT is past the limit of %d MB; split it",
                       ST_MAX_FEATURE_BYTES >> 20);
    if (take_word(&c, "srid") && !(take(&c, '=') && st_number_of_text(take_token(&c), '.', &code) &&
                                   code.type == ST_VALUE_UNSIGNED && take(&c, ';')))
        return expected(&c, "a code and ';'");
    *srid = code.whole;
    ST_TRY(read_geometry(&c, 0));
    skip_spaces(&c);
    return c.at == c.end || expected(&c, "ended");
}
