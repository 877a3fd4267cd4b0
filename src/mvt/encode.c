#include "mvt/encode.h"

#include "base/error.h"

#include <string.h>

enum { MOVE_TO = 1, LINE_TO = 2, CLOSE_PATH = 7, VERSION = 2 };

bool st_mvt_begin_layer(st_mvt_encoder *e, const char *name, uint32_t extent) {
    Mvt__Layer layer = MVT__LAYER__INIT;
    layer.name = (ProtobufCBinaryData){strlen(name), (uint8_t *)name};
    layer.version = VERSION;
    layer.has_extent = true;
    layer.extent = extent;
    return st_vec_push(&e->layers, layer);
}

void st_mvt_end_layer(st_mvt_encoder *e) {
    if (!st_vec_last(&e->layers).n_features)
        e->layers.count--;
}

bool st_mvt_add_key(st_mvt_encoder *e, st_slice key, uint32_t *number) {
    *number = (uint32_t)st_vec_last(&e->layers).n_keys++;
    return st_vec_push(&e->keys, (ProtobufCBinaryData){key.size, (uint8_t *)key.at});
}

bool st_mvt_add_value(st_mvt_encoder *e, const Mvt__Value *value, uint32_t *number) {
    *number = (uint32_t)st_vec_last(&e->layers).n_values++;
    return st_vec_push(&e->values, *value);
}

static uint32_t zigzag(int32_t step) {
    return (uint32_t)step << 1 ^ (uint32_t)(step >> 31);
}

/* There is room for it. */
static void add_command(st_mvt_encoder *e, uint32_t command, const int32_t *xy, size_t count,
                        int32_t origin) {
    uint32_t *word = e->geometry.at + e->geometry.count;
    *word++ = (uint32_t)count << 3 | command;
    word[0] = zigzag(xy[0] - origin - e->x);
    word[1] = zigzag(xy[1] - origin - e->y);
    for (size_t i = 2; i < 2 * count; i++)
        word[i] = zigzag(xy[i] - xy[i - 2]);
    e->x = xy[2 * count - 2] - origin;
    e->y = xy[2 * count - 1] - origin;
    e->geometry.count += 2 * count + 1;
}

bool st_mvt_add_points(st_mvt_encoder *e, const int32_t *xy, size_t count, int32_t origin) {
    ST_TRY(st_vec_room(&e->geometry, 2 * count + 1));
    add_command(e, MOVE_TO, xy, count, origin);
    return true;
}

bool st_mvt_add_path(st_mvt_encoder *e, const int32_t *xy, size_t count, int32_t origin, bool ring) {
    ST_TRY(st_vec_room(&e->geometry, 2 * count + 3));
    add_command(e, MOVE_TO, xy, 1, origin);
    add_command(e, LINE_TO, xy + 2, count - 1, origin);
    if (ring)
        e->geometry.at[e->geometry.count++] = 1 << 3 | CLOSE_PATH;
    return true;
}

bool st_mvt_end_feature(st_mvt_encoder *e, Mvt__Kind kind, const uint64_t *id) {
    Mvt__Feature feature = MVT__FEATURE__INIT;
    feature.has_id = id != NULL;
    feature.id = id ? *id : 0;
    feature.has_kind = true;
    feature.kind = kind;
    feature.n_tags = e->tags.count - e->first_tag;
    feature.n_geometry = e->geometry.count - e->first_word;
    e->first_tag = e->tags.count;
    e->first_word = e->geometry.count;
    e->x = e->y = 0;
    st_vec_last(&e->layers).n_features++;
    return st_vec_push(&e->features, feature);
}

static void point_to_words(st_mvt_encoder *e) {
    size_t tag = 0, word = 0;
    for (Mvt__Feature *feature = e->features.at; feature < e->features.at + e->features.count; feature++) {
        feature->tags = feature->n_tags ? e->tags.at + tag : NULL;
        feature->geometry = e->geometry.at + word;
        tag += feature->n_tags;
        word += feature->n_geometry;
    }
}

/* Now that no array will move, points each message at its parts. Returns no less than the tile's size. */
static size_t connect_messages(st_mvt_encoder *e, Mvt__Tile *tile) {
    void **next = e->pointers.at;
    size_t size = 5 * (e->tags.count + e->geometry.count) + 32 * (e->pointers.count + e->keys.count);
    size_t feature = 0, key = 0, value = 0;
    point_to_words(e);
    tile->n_layers = e->layers.count;
    tile->layers = (Mvt__Layer **)next;
    next += e->layers.count;
    for (size_t i = 0; i < e->layers.count; i++) {
        Mvt__Layer *layer = tile->layers[i] = &e->layers.at[i];
        layer->features = (Mvt__Feature **)next;
        layer->values = (Mvt__Value **)(next + layer->n_features);
        next += layer->n_features + layer->n_values;
        layer->keys = layer->n_keys ? e->keys.at + key : NULL;
        size += layer->name.len;
        for (size_t k = 0; k < layer->n_features; k++)
            layer->features[k] = &e->features.at[feature++];
        for (size_t k = 0; k < layer->n_keys; k++)
            size += e->keys.at[key++].len;
        for (size_t k = 0; k < layer->n_values; k++) {
            layer->values[k] = &e->values.at[value++];
            size += layer->values[k]->text.len;
        }
    }
    return size;
}

/* [4.1] A layer's version should come first. protobuf-c writes fields by number, so it is the last two bytes.
 */
static void put_versions_first(st_bytes *tile) {
    for (uint8_t *at = tile->at; at < tile->at + tile->count;) {
        size_t size = 0;
        int shift = 0;
        do {
            size |= (size_t)(*++at & 0x7f) << shift;
            shift += 7;
        } while (*at & 0x80);
        at++;
        uint8_t version[] = {at[size - 2], at[size - 1]};
        memmove(at + sizeof version, at, size - sizeof version);
        memcpy(at, version, sizeof version);
        at += size;
    }
}

bool st_mvt_finish(st_mvt_encoder *e, st_bytes *out) {
    out->count = 0;
    if (e->layers.count) {
        Mvt__Tile tile = MVT__TILE__INIT;
        ST_TRY(st_vec_resize(&e->pointers, e->layers.count + e->features.count + e->values.count));
        size_t size = connect_messages(e, &tile);
        ST_TRY(st_vec_reserve(out, size));
        out->count = mvt__tile__pack(&tile, out->at);
        put_versions_first(out);
    }
    e->layers.count = e->features.count = e->keys.count = e->values.count = 0;
    e->tags.count = e->geometry.count = e->first_tag = e->first_word = 0;
    return true;
}

void st_mvt_encoder_free(st_mvt_encoder *e) {
    st_vec_free(&e->layers);
    st_vec_free(&e->features);
    st_vec_free(&e->keys);
    st_vec_free(&e->values);
    st_vec_free(&e->tags);
    st_vec_free(&e->geometry);
    st_vec_free(&e->pointers);
}
