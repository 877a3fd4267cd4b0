#include "mvt/decode.h"

#include "base/dictionary.h"

#include <stdalign.h>

enum { MOVE_TO = 1, LINE_TO = 2, CLOSE_PATH = 7 };

/* protobuf-c makes many small allocations, and reports a failed one as it does bad bytes. It is given blocks
 * of ours instead, which are quick, bounded, and freed together. */
enum { BLOCK_SIZE = 64 << 10, MAX_MEMORY = 1 << 30 };

typedef struct block {
    struct block *next;
    alignas(uint64_t) uint8_t bytes[];
} block;

typedef struct {
    st_mvt_tile tile;
    block *blocks;
    uint8_t *free_at;
    size_t room, total;
    bool out_of_memory;
} decoded;

static void *arena_alloc(void *context, size_t size) {
    decoded *d = context;
    size = (size + sizeof(uint64_t)) & ~(sizeof(uint64_t) - 1);
    if (size > d->room) {
        size_t wanted = ST_MAX(size, BLOCK_SIZE);
        d->total += wanted;
        block *added = d->total <= MAX_MEMORY ? malloc(sizeof *added + wanted) : NULL;
        if (!added) {
            d->out_of_memory = true;
            return NULL;
        }
        added->next = d->blocks;
        d->blocks = added;
        d->free_at = added->bytes;
        d->room = wanted;
    }
    d->room -= size;
    d->free_at += size;
    return d->free_at - size;
}

static void arena_free(void *context, void *memory) {
    (void)context, (void)memory;
}

static bool fail_clause(st_error *error, const char *clause, const char *what) {
    return st_fail(error, ST_ERROR_INPUT, "%s (MVT 2.1, section %s)", what, clause);
}

static bool fail_in(const st_mvt_layer *layer, const st_mvt_feature *feature, st_error *error) {
    char name[64] = {0};
    for (size_t i = 0; i < layer->name.len && i + 1 < sizeof name; i++)
        name[i] = (char)(layer->name.data[i] < ' ' ? '?' : layer->name.data[i]);
    for (size_t i = 0; feature && i < layer->n_features; i++)
        if (layer->features[i] == feature)
            st_error_prefix(error, "feature %zu", i);
    st_error_prefix(error, "layer \"%s\"", name);
    return false;
}

/* protobuf-c lets a field numbered 0 through if its key is padded, and would write it back unpadded. */
static bool check_numbers(const ProtobufCMessage *message, st_error *error) {
    enum { LAST_FIELD = (1 << 29) - 1 };
    for (unsigned i = 0; i < message->n_unknown_fields; i++)
        if (!message->unknown_fields[i].tag || message->unknown_fields[i].tag > LAST_FIELD)
            return fail_clause(error, "4.1", "a field has a number that Protocol Buffers do not allow");
    return true;
}

static bool check_tags(const st_mvt_layer *layer, const st_mvt_feature *feature, st_error *error) {
    ST_TRY(check_numbers(&feature->base, error));
    if (feature->n_tags % 2)
        return fail_clause(error, "4.4", "an odd number of tags");
    for (size_t i = 0; i < feature->n_tags; i += 2)
        if (feature->tags[i] >= layer->n_keys || feature->tags[i + 1] >= layer->n_values)
            return fail_clause(error, "4.4", "a tag names a key or value that the layer lacks");
    return true;
}

static bool check_tables(const st_mvt_layer *layer, st_error *error) {
    ST_TRY(check_numbers(&layer->base, error));
    if (layer->version != 1 && layer->version != 2)
        return fail_clause(error, "4.1", "the version is neither 1 nor 2");
    if (!layer->extent)
        return fail_clause(error, "4.1", "the extent is 0");
    for (size_t i = 0; i < layer->n_values; i++) {
        const st_mvt_value *v = layer->values[i];
        ST_TRY(check_numbers(&v->base, error));
        int types = v->has_text + v->has_float32 + v->has_float64 + v->has_int64 + v->has_uint64 +
                    v->has_sint64 + v->has_boolean;
        if (types != 1)
            return fail_clause(error, "4.1", "a value does not have exactly one known type");
    }
    return true;
}

static bool check_layer(const st_mvt_layer *layer, st_error *error) {
    ST_TRY(check_tables(layer, error) || fail_in(layer, NULL, error));
    for (size_t i = 0; i < layer->n_features; i++)
        ST_TRY(check_tags(layer, layer->features[i], error) || fail_in(layer, layer->features[i], error));
    return true;
}

static bool unpack(decoded *d, st_slice bytes, st_error *error) {
    ProtobufCAllocator allocator = {arena_alloc, arena_free, d};
    const st_mvt_tile *tile = mvt__tile__unpack(&allocator, bytes.size, bytes.at);
    if (d->total > MAX_MEMORY)
        return st_fail(error, ST_ERROR_INPUT, "decodes to more than the limit of %d MiB", MAX_MEMORY >> 20);
    ST_TRY(!d->out_of_memory);
    if (!tile)
        return fail_clause(error, "4.1",
                           "not a vector tile: a field is damaged, missing or of the wrong type");
    d->tile = *tile;
    ST_TRY(check_numbers(&tile->base, error));
    for (size_t i = 0; i < tile->n_layers; i++)
        ST_TRY(check_layer(tile->layers[i], error));
    return true;
}

st_mvt_tile *st_mvt_decode(st_slice bytes, st_error *error) {
    decoded *d = calloc(1, sizeof *d);
    if (d && unpack(d, bytes, error))
        return &d->tile;
    st_mvt_free((st_mvt_tile *)d);
    return NULL;
}

void st_mvt_free(st_mvt_tile *tile) {
    decoded *d = (decoded *)tile;
    for (block *b = d ? d->blocks : NULL, *next; b; b = next) {
        next = b->next;
        free(b);
    }
    free(d);
}

typedef struct {
    const uint32_t *words;
    size_t left;
    st_mvt_point cursor;
    st_mvt_shape *shape;
} path_reader;

static int64_t unzigzag(uint32_t word) {
    return (int64_t)(word >> 1) ^ -(int64_t)(word & 1);
}

/* Follows a MoveTo or LineTo that must come next, with a count from `least` to `most`. */
static bool read_command(path_reader *p, unsigned command, uint32_t least, uint32_t most, st_error *error) {
    if (!p->left || (*p->words & 7) != command)
        return fail_clause(error, "4.3.4",
                           command == MOVE_TO ? "a MoveTo is missing" : "a LineTo is missing");
    size_t count = *p->words++ >> 3;
    if (count < least || count > most)
        return fail_clause(error, "4.3.4", "a command's count does not suit the kind of geometry");
    if (count > --p->left / 2)
        return fail_clause(error, "4.3.2", "a command has fewer parameters than its count says");
    ST_TRY(st_vec_room(&p->shape->points, count));
    for (p->left -= 2 * count; count--; p->words += 2) {
        p->cursor.x += unzigzag(p->words[0]);
        p->cursor.y += unzigzag(p->words[1]);
        p->shape->points.at[p->shape->points.count++] = p->cursor;
    }
    return true;
}

/* Exact for any ring within a few thousand extents of its tile. */
static int winding_of(const st_mvt_point *ring, size_t count) {
    double area = 0;
    for (size_t i = 2; i < count; i++)
        area += (double)(ring[i - 1].x - ring->x) * (double)(ring[i].y - ring->y) -
                (double)(ring[i - 1].y - ring->y) * (double)(ring[i].x - ring->x);
    return (area > 0) - (area < 0);
}

static bool close_path(path_reader *p, size_t first, st_error *error) {
    if (!p->left || *p->words != (CLOSE_PATH | 1 << 3))
        return fail_clause(error, "4.3.3.3", "a ring does not end with a ClosePath of count 1");
    p->words++;
    p->left--;
    st_mvt_point start = p->shape->points.at[first];
    return st_vec_push(&p->shape->points, start);
}

static bool read_part(path_reader *p, Mvt__Kind kind, uint32_t version, st_error *error) {
    st_mvt_shape *shape = p->shape;
    st_mvt_part part = {.first = shape->points.count};
    ST_TRY(read_command(p, MOVE_TO, 1, kind == MVT__KIND__POINT ? UINT32_MAX : 1, error));
    if (kind == MVT__KIND__POINT && p->left)
        return fail_clause(error, "4.3.4.2", "points have more than one command");
    if (kind != MVT__KIND__POINT)
        ST_TRY(read_command(p, LINE_TO, kind == MVT__KIND__LINE ? 1 : 2, UINT32_MAX, error));
    /* Version 1 let a line be closed too. */
    if (kind == MVT__KIND__POLYGON || (version == 1 && p->left && (*p->words & 7) == CLOSE_PATH))
        ST_TRY(close_path(p, part.first, error));
    part.count = shape->points.count - part.first;
    if (kind == MVT__KIND__POLYGON)
        part.winding = winding_of(shape->points.at + part.first, part.count);
    return st_vec_push(&shape->parts, part);
}

static bool has_known_kind(const st_mvt_feature *feature) {
    return feature->kind >= MVT__KIND__POINT && feature->kind <= MVT__KIND__POLYGON;
}

bool st_mvt_decode_shape(const st_mvt_layer *layer, const st_mvt_feature *feature, st_mvt_shape *shape,
                         st_error *error) {
    path_reader p = {.words = feature->geometry,
                     .left = has_known_kind(feature) ? feature->n_geometry : 0,
                     .shape = shape};
    shape->points.count = shape->parts.count = 0;
    while (p.left)
        ST_TRY(read_part(&p, feature->kind, layer->version, error) || fail_in(layer, feature, error));
    return true;
}

void st_mvt_shape_free(st_mvt_shape *shape) {
    st_vec_free(&shape->points);
    st_vec_free(&shape->parts);
}

static bool check_feature(const st_mvt_feature *feature, const st_mvt_shape *shape, st_error *error) {
    if (!feature->has_kind || (feature->kind && !has_known_kind(feature)))
        return fail_clause(error, "4.2", "the kind of geometry is missing or not defined");
    if (!feature->n_geometry)
        return fail_clause(error, "4.2", "there is no geometry");
    if (feature->kind == MVT__KIND__POLYGON && shape->parts.at[0].winding <= 0)
        return fail_clause(error, "4.3.4.4", "a polygon does not start with a shell");
    for (size_t i = 0; feature->kind != MVT__KIND__POINT && i < shape->parts.count; i++) {
        const st_mvt_point *point = shape->points.at + shape->parts.at[i].first;
        for (size_t k = 1; k < shape->parts.at[i].count; k++)
            if (point[k].x == point[k - 1].x && point[k].y == point[k - 1].y)
                return fail_clause(error, "4.3.3.2", "a step has length zero");
    }
    return true;
}

static bool check_strictly(const st_mvt_layer *layer, st_dictionary *names, st_mvt_shape *shape,
                           st_error *error) {
    size_t known = st_dictionary_count(names);
    uint32_t number;
    ST_TRY(st_dictionary_add(names, layer->name.data, layer->name.len, &number));
    ST_TRY(number == known || fail_clause(error, "4.1", "another layer has the same name") ||
           fail_in(layer, NULL, error));
    for (size_t i = 0; i < layer->n_features; i++) {
        const st_mvt_feature *feature = layer->features[i];
        ST_TRY(st_mvt_decode_shape(layer, feature, shape, error));
        ST_TRY(check_feature(feature, shape, error) || fail_in(layer, feature, error));
    }
    return true;
}

bool st_mvt_check(const st_mvt_tile *tile, st_error *error) {
    st_dictionary names = {0};
    st_mvt_shape shape = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < tile->n_layers; i++)
        ok = check_strictly(tile->layers[i], &names, &shape, error);
    st_dictionary_free(&names);
    st_mvt_shape_free(&shape);
    return ok;
}
