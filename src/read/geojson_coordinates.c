#include "read/geojson.h"

enum { DEEPEST = 4 }; /* a MultiPolygon's */

static inline bool read_number(st_json *json, double *number) {
    st_json_peek(json);
    const uint8_t *end = st_number_coordinate(json->at, number);
    if (!end)
        return st_json_expected(json, "a coordinate");
    json->at = end;
    return true;
}

/* Passes over Z and M, and the closing bracket. */
static bool end_position(st_json *json) {
    double unused;
    while (st_json_take(json, ','))
        ST_TRY(st_json_take_word(json, "null") || st_json_take_word(json, "NaN") ||
               read_number(json, &unused));
    return st_json_close(json, ']');
}

/* Starts after the opening bracket. */
static inline bool read_position(st_json *json, st_xys *points) {
    ST_TRY(st_vec_room(points, 1));
    st_xy *point = &points->at[points->count++];
    ST_TRY(read_number(json, &point->x));
    if (!st_json_take(json, ','))
        return st_json_expected(json, "',' and a second coordinate");
    ST_TRY(read_number(json, &point->y));
    return st_json_take(json, ']') || end_position(json);
}

/* Most of a large file is "[x,y]," over and over. Takes those while there is room, and stops at anything
 * else. */
static void read_compact_positions(st_json *json, st_xys *points) {
    const uint8_t *at = json->at;
    size_t count = points->count;
    for (; count < points->capacity && *at == '['; count++) {
        const uint8_t *end = st_number_coordinate(at + 1, &points->at[count].x);
        if (!end || *end != ',')
            break;
        end = st_number_coordinate(end + 1, &points->at[count].y);
        if (!end || end[0] != ']' || end[1] != ',')
            break;
        at = end + 2;
    }
    json->at = at;
    points->count = count;
}

/* Starts at the first position's bracket. */
static bool read_positions(st_json *json, st_draft *draft) {
    size_t first = draft->points.count;
    do {
        read_compact_positions(json, &draft->points);
        if (!st_json_take(json, '['))
            return st_json_expected(json, "a position such as [x, y]");
        ST_TRY(st_json_take(json, ']') || read_position(json, &draft->points));
    } while (st_json_take(json, ','));
    return st_json_close(json, ']') && st_draft_end_part(draft, first, ST_POINT, false);
}

static bool starts_with_position(st_json json) {
    return st_json_take(&json, '[') && st_json_peek(&json) != '[' && st_json_peek(&json) != ']';
}

static bool read_array(st_json *json, st_draft *draft, unsigned level, unsigned *depth);

static bool read_arrays(st_json *json, st_draft *draft, unsigned level, unsigned *depth) {
    size_t first_part = draft->parts.count;
    do {
        unsigned inner;
        ST_TRY(read_array(json, draft, level + 1, &inner));
        if (inner && (*depth ? *depth != inner + 1 : inner == 1))
            return st_fail(json->error, ST_ERROR_INPUT, "the coordinates are not all nested equally deep");
        *depth = inner ? inner + 1 : *depth;
    } while (st_json_take(json, ','));
    for (size_t i = first_part + 1; *depth == 3 && i < draft->parts.count; i++)
        draft->parts.at[i].hole = true;
    return st_json_close(json, ']');
}

static bool read_array(st_json *json, st_draft *draft, unsigned level, unsigned *depth) {
    *depth = 0;
    if (!st_json_take(json, '['))
        return st_json_expected(json, "an array of coordinates");
    if (level > DEEPEST)
        return st_fail(json->error, ST_ERROR_INPUT,
                       "the coordinates are nested deeper than a MultiPolygon's");
    if (st_json_take(json, ']'))
        return true;
    if (st_json_peek(json) != '[') {
        *depth = 1;
        return read_position(json, &draft->points) &&
               st_draft_end_part(draft, draft->points.count - 1, ST_POINT, false);
    }
    if (!starts_with_position(*json))
        return read_arrays(json, draft, level, depth);
    *depth = 2;
    return read_positions(json, draft);
}

bool st_geojson_coordinates(st_json *json, st_draft *draft, unsigned *depth) {
    *depth = 0;
    return st_json_take_word(json, "null") || read_array(json, draft, 1, depth);
}
