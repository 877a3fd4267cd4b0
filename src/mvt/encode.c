/* Features are packed here and not by protobuf-c, which would take a seventh of the time to build a city. The
 * fields are those of proto/vector_tile.proto. */
#include "mvt/encode.h"

#include "base/parallel.h"
#include "mvt/wire.h"

#include <string.h>

enum { MOVE_TO = 1, LINE_TO = 2, CLOSE_PATH = 7, VERSION = 2, FEATURES_PER_TASK = 1 << 13 };
enum { TILE_LAYERS = 3 };
enum { LAYER_NAME = 1, LAYER_FEATURES = 2, LAYER_KEYS = 3, LAYER_EXTENT = 5, LAYER_VERSION = 15 };
enum { FEATURE_ID = 1, FEATURE_TAGS = 2, FEATURE_KIND = 3, FEATURE_GEOMETRY = 4 };

static st_mvt_open_layer next_layer(const st_mvt_encoder *e, const char *name, uint32_t extent) {
    return (st_mvt_open_layer){name, extent, e->features.count, e->key_ends.count, e->values.entries.count};
}

static size_t key_start(const st_mvt_encoder *e, size_t key) {
    return key ? (size_t)e->key_ends.at[key - 1] : 0;
}

bool st_mvt_begin_layer(st_mvt_encoder *e, const char *name, uint32_t extent) {
    return st_vec_push(&e->layers, next_layer(e, name, extent));
}

void st_mvt_end_layer(st_mvt_encoder *e) {
    const st_mvt_open_layer *layer = &st_vec_last(&e->layers);
    if (layer->feature < e->features.count)
        return;
    e->key_ends.count = layer->key;
    e->keys.count = key_start(e, layer->key);
    st_mvt_values_keep(&e->values, layer->value);
    e->layers.count--;
}

static bool add_bytes(st_bytes *out, unsigned field, st_slice bytes) {
    ST_TRY(st_vec_room(out, ST_WIRE_LONGEST_HEADER));
    out->count = (size_t)(st_wire_header(out->at + out->count, field, bytes.size) - out->at);
    return st_vec_append(out, bytes.at, bytes.size);
}

static bool add_number(st_bytes *out, unsigned field, uint32_t number) {
    ST_TRY(st_vec_room(out, ST_WIRE_LONGEST_HEADER));
    out->count = (size_t)(st_wire_number(out->at + out->count, field, number) - out->at);
    return true;
}

bool st_mvt_add_key(st_mvt_encoder *e, st_slice key, uint32_t *number) {
    *number = (uint32_t)(e->key_ends.count - st_vec_last(&e->layers).key);
    return add_bytes(&e->keys, LAYER_KEYS, key) && st_vec_push(&e->key_ends, e->keys.count);
}

bool st_mvt_add_value(st_mvt_encoder *e, const Mvt__Value *value, uint32_t *number) {
    *number = (uint32_t)(e->values.entries.count - st_vec_last(&e->layers).value);
    return st_mvt_values_add(&e->values, value);
}

static uint32_t zigzag(int32_t step) {
    return (uint32_t)step << 1 ^ (uint32_t)(step >> 31);
}

/* The caller has reserved room for the command. */
static void add_command(st_mvt_pen *pen, uint32_t command, const int32_t *xy, size_t count, int32_t origin) {
    assert(count && pen->words->count + 2 * count < pen->words->capacity);
    uint32_t *word = pen->words->at + pen->words->count;
    *word++ = (uint32_t)count << 3 | command;
    word[0] = zigzag(xy[0] - origin - pen->x);
    word[1] = zigzag(xy[1] - origin - pen->y);
    for (size_t i = 2; i < 2 * count; i++)
        word[i] = zigzag(xy[i] - xy[i - 2]);
    pen->x = xy[2 * count - 2] - origin;
    pen->y = xy[2 * count - 1] - origin;
    pen->words->count += 2 * count + 1;
}

bool st_mvt_add_points(st_mvt_pen *pen, const int32_t *xy, size_t count, int32_t origin) {
    ST_TRY(st_vec_room(pen->words, 2 * count + 1));
    add_command(pen, MOVE_TO, xy, count, origin);
    return true;
}

bool st_mvt_add_path(st_mvt_pen *pen, const int32_t *xy, size_t count, int32_t origin, bool ring) {
    ST_TRY(st_vec_room(pen->words, 2 * count + 3));
    add_command(pen, MOVE_TO, xy, 1, origin);
    add_command(pen, LINE_TO, xy + 2, count - 1, origin);
    if (ring)
        pen->words->at[pen->words->count++] = 1 << 3 | CLOSE_PATH;
    return true;
}

bool st_mvt_end_feature(st_mvt_encoder *e, size_t words, Mvt__Kind kind, uint32_t place, const uint64_t *id) {
    size_t end = (e->features.count ? st_vec_last(&e->features).word_end : 0) + words;
    assert(end <= e->geometry.count);
    return e->tags.count <= UINT32_MAX && e->geometry.count <= UINT32_MAX &&
           st_vec_push(&e->features, (st_mvt_open_feature){id ? *id : 0, (uint32_t)e->tags.count,
                                                           (uint32_t)end, place, (uint8_t)kind, id != NULL});
}

static size_t field_size(size_t size) {
    return size ? 1 + st_wire_size(size) + size : 0;
}

static size_t first_tag(const st_mvt_encoder *e, const st_mvt_open_feature *f) {
    return f == e->features.at ? 0 : f[-1].tag_end;
}

static bool write_feature(const st_mvt_encoder *e, const st_mvt_open_feature *f, st_bytes *out) {
    size_t tag = first_tag(e, f), word = f == e->features.at ? 0 : f[-1].word_end;
    for (size_t i = tag; i < f->tag_end; i += 2) {
        e->tags.at[i] = e->key_numbers.at[e->tags.at[i]];
        e->tags.at[i + 1] = e->values.numbers.at[e->tags.at[i + 1]];
    }
    size_t tags = tag < f->tag_end ? st_wire_packed_size(e->tags.at + tag, f->tag_end - tag) : 0;
    size_t geometry = word < f->word_end ? st_wire_packed_size(e->geometry.at + word, f->word_end - word) : 0;
    size_t size = (f->has_id ? 1 + st_wire_size(f->id) : 0) + field_size(tags) + 2 + field_size(geometry);
    ST_TRY(st_vec_room(out, size + ST_WIRE_LONGEST_HEADER + 1));
    uint8_t *at = st_wire_header(out->at + out->count, LAYER_FEATURES, size);
    if (f->has_id)
        at = st_wire_number(at, FEATURE_ID, f->id);
    if (tags)
        at = st_wire_packed(st_wire_header(at, FEATURE_TAGS, tags), e->tags.at + tag, f->tag_end - tag);
    at = st_wire_number(at, FEATURE_KIND, f->kind);
    if (geometry)
        at = st_wire_packed(st_wire_header(at, FEATURE_GEOMETRY, geometry), e->geometry.at + word,
                            f->word_end - word);
    out->count = (size_t)(at - out->at);
    return true;
}

static bool write_features(void *context, size_t first, size_t end, void *out) {
    const st_mvt_encoder *e = context;
    for (size_t i = first; i < end; i++)
        ST_TRY(write_feature(e, &e->features.at[e->order.at[i].value], out));
    return true;
}

static bool order_features(st_mvt_encoder *e, size_t first, size_t end) {
    ST_TRY(st_vec_resize(&e->order, end - first));
    for (size_t i = first; i < end; i++)
        e->order.at[i - first] = (st_pair){e->features.at[i].place, i};
    return st_sort(&e->order, &e->spare);
}

/* Lists the keys and values in the order in which the features use them. */
static bool order_attributes(st_mvt_encoder *e, const st_mvt_open_layer *layer) {
    size_t keys = layer[1].key - layer->key;
    ST_TRY(st_vec_resize(&e->key_numbers, keys) && st_vec_reserve(&e->key_order, keys) &&
           st_mvt_values_begin(&e->values, layer->value, layer[1].value));
    e->key_order.count = 0;
    for (size_t key = 0; key < keys; key++)
        e->key_numbers.at[key] = ST_NONE;
    for (size_t i = 0; i < e->order.count; i++) {
        const st_mvt_open_feature *f = &e->features.at[e->order.at[i].value];
        for (size_t tag = first_tag(e, f); tag < f->tag_end; tag += 2) {
            uint32_t key = e->tags.at[tag];
            if (e->key_numbers.at[key] == ST_NONE) {
                e->key_numbers.at[key] = (uint32_t)e->key_order.count;
                e->key_order.at[e->key_order.count++] = key;
            }
            st_mvt_values_use(&e->values, e->tags.at[tag + 1]);
        }
    }
    return st_mvt_values_sort(&e->values);
}

static bool write_keys(const st_mvt_encoder *e, const st_mvt_open_layer *layer, st_bytes *out) {
    for (size_t i = 0; i < e->key_order.count; i++) {
        size_t key = layer->key + e->key_order.at[i], start = key_start(e, key);
        ST_TRY(st_vec_append(out, e->keys.at + start, key_start(e, key + 1) - start));
    }
    return true;
}

/* [4.1] The version should come first. */
static bool write_layer(st_mvt_encoder *e, const st_mvt_open_layer *layer, st_bytes *out) {
    return order_features(e, layer->feature, layer[1].feature) && order_attributes(e, layer) &&
           add_number(out, LAYER_VERSION, VERSION) &&
           add_bytes(out, LAYER_NAME, (st_slice){(const uint8_t *)layer->name, strlen(layer->name)}) &&
           st_parallel_collect(out, e->order.count, FEATURES_PER_TASK, write_features, e) &&
           write_keys(e, layer, out) && st_mvt_values_write(&e->values, out) &&
           add_number(out, LAYER_EXTENT, layer->extent);
}

/* Puts a header before the layer that starts at `start`, now that its size is known. */
static bool wrap_layer(st_bytes *out, size_t start) {
    size_t size = out->count - start, header = 1 + st_wire_size(size);
    ST_TRY(st_vec_resize(out, out->count + header));
    memmove(out->at + start + header, out->at + start, size);
    st_wire_header(out->at + start, TILE_LAYERS, size);
    return true;
}

bool st_mvt_finish(st_mvt_encoder *e, st_bytes *out) {
    out->count = 0;
    ST_TRY(st_vec_push(&e->layers, next_layer(e, NULL, 0)));
    for (size_t i = 0; i + 1 < e->layers.count; i++) {
        size_t start = out->count;
        ST_TRY(write_layer(e, &e->layers.at[i], out) && wrap_layer(out, start));
    }
    e->layers.count = e->features.count = e->keys.count = e->key_ends.count = 0;
    st_mvt_values_keep(&e->values, 0);
    e->tags.count = e->geometry.count = 0;
    return true;
}

void st_mvt_encoder_free(st_mvt_encoder *e) {
    st_vec_free(&e->layers);
    st_vec_free(&e->features);
    st_vec_free(&e->keys);
    st_vec_free(&e->key_ends);
    st_vec_free(&e->order);
    st_vec_free(&e->spare);
    st_vec_free(&e->key_order);
    st_vec_free(&e->key_numbers);
    st_mvt_values_free(&e->values);
    st_vec_free(&e->tags);
    st_vec_free(&e->geometry);
}
