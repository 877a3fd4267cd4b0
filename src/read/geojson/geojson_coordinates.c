#include "read/geojson/geojson.h"

#include "base/parallel.h"

enum { DEEPEST = 4 }; /* a MultiPolygon's */
enum { PIECE_BYTES = 128 << 10, MAX_PIECES = 256 };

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
 * else, or at `limit`. */
static void read_compact_positions(st_json *json, st_xys *points, const uint8_t *limit) {
    const uint8_t *at = json->at;
    size_t count = points->count;
    for (; count < points->capacity && at < limit && *at == '['; count++) {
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

/* The positions that start within one piece of text, and are followed by a comma. */
typedef struct {
    const uint8_t *from, *to;
    st_xys points;
    size_t place; /* in the draft */
} piece;

typedef struct {
    st_json json;
    st_xys *points;
    piece pieces[MAX_PIECES];
} long_array;

/* Assumes that the first bracket in the range opens a position. Anything but positions ends the piece and
 * the parallel loop, and is left to the ordinary parser. */
static bool read_piece(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    long_array *a = context;
    const uint8_t *from = memchr(a->json.at + first, '[', end - first), *limit = a->json.at + end;
    ST_TRY(from);
    st_error ignored;
    st_json json = {from, a->json.end, &ignored, 0};
    piece p = {.from = from};
    size_t count;
    do {
        read_compact_positions(&json, &p.points, limit);
        st_json_peek(&json);
        p.to = json.at;
        count = p.points.count;
    } while (p.to < limit && st_json_take(&json, '[') && read_position(&json, &p.points) &&
             st_json_take(&json, ','));
    p.points.count = count;
    a->pieces[first / PIECE_BYTES] = p;
    return p.to >= limit;
}

static bool keep_pieces(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const long_array *a = context;
    for (const piece *p = a->pieces + first; p < a->pieces + end; p++)
        st_vec_copy(a->points->at, p->place, p->points.at, p->points.count, sizeof(st_xy));
    return true;
}

/* Parses a long array in parallel pieces. A piece is kept only if it starts where the one before it stopped.
 */
static bool read_in_parallel(st_json *json, st_xys *points) {
    long_array *a = calloc(1, sizeof *a);
    ST_TRY(a);
    st_json_peek(json);
    a->json = *json;
    a->points = points;
    st_parallel_for(ST_MIN((size_t)(json->end - json->at), (size_t)MAX_PIECES * PIECE_BYTES), PIECE_BYTES,
                    read_piece, a);
    size_t kept = 0, total = points->count;
    for (; kept < MAX_PIECES && a->pieces[kept].from == json->at; kept++) {
        a->pieces[kept].place = total;
        total += a->pieces[kept].points.count;
        json->at = a->pieces[kept].to;
    }
    bool ok = st_vec_resize(points, total) && st_parallel_for(kept, 4, keep_pieces, a);
    for (size_t i = 0; i < MAX_PIECES; i++)
        st_vec_free(&a->pieces[i].points);
    free(a);
    return ok;
}

/* An array that runs past this place is long enough to parse in parallel. */
static const uint8_t *parallel_threshold(const st_json *json) {
    return json->end - json->at > 3L * PIECE_BYTES && st_pool_size() > 1 ? json->at + PIECE_BYTES : json->end;
}

/* Starts at the first position's bracket. */
static bool read_positions(st_json *json, st_draft *draft) {
    size_t first = draft->points.count;
    const uint8_t *limit = parallel_threshold(json);
    do {
        read_compact_positions(json, &draft->points, limit);
        if (json->at >= limit && json->at < json->end) {
            ST_TRY(read_in_parallel(json, &draft->points));
            limit = parallel_threshold(json);
        }
        if (!st_json_take(json, '['))
            return st_json_expected(json, "a position such as [x, y]");
        ST_TRY(st_json_take(json, ']') || read_position(json, &draft->points));
    } while (st_json_take(json, ','));
    return st_json_close(json, ']') && st_draft_end_part(draft, first, ST_POINT, false);
}

static bool starts_with_position(st_json json) {
    return st_json_take(&json, '[') && st_json_peek(&json) != '[' && st_json_peek(&json) != ']';
}

/* Takes the rest of [null, null] or [NaN, NaN], which programs write for a point without a place. */
static bool take_no_position(st_json *json) {
    st_json ahead = *json;
    do
        ST_TRY(st_json_take_word(&ahead, "null") || st_json_take_word(&ahead, "NaN"));
    while (st_json_take(&ahead, ','));
    ST_TRY(st_json_take(&ahead, ']'));
    *json = ahead;
    return true;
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
    if (level == 1 && take_no_position(json))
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
