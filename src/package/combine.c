#include "package/combine.h"

#include "archive/digests.h"
#include "base/sort.h"

enum { MAX_EXTENT = 1 << 24 };

static bool pack(const void *message, st_bytes *bytes) {
    ST_TRY(st_vec_room(bytes, protobuf_c_message_get_packed_size(message) + 1));
    bytes->count += protobuf_c_message_pack(message, bytes->at + bytes->count);
    return true;
}

bool st_combiner_add(st_combiner *c, st_slice bytes, st_error *error) {
    ST_TRY(st_vec_room(&c->tiles, 1));
    st_mvt_tile *tile = st_mvt_decode(bytes, error);
    ST_TRY(tile);
    c->tiles.at[c->tiles.count++] = tile;
    for (size_t i = 0; i < tile->n_layers; i++) {
        uint32_t number;
        bool is_new;
        c->scratch.count = 0;
        ST_TRY(pack(tile->layers[i], &c->scratch));
        ST_TRY(st_digests_add(&c->digests, st_digest_of((st_slice){c->scratch.at, c->scratch.count}), &number,
                              &is_new));
        ST_TRY(!is_new || st_vec_push(&c->layers, tile->layers[i]));
        c->repeats += !is_new;
    }
    return true;
}

/* Several layers as one. It borrows their features, keys and values. */
typedef struct {
    st_dictionary key_numbers, value_numbers;
    ST_VEC(ProtobufCBinaryData) keys;
    ST_VEC(st_mvt_value *) values;
    ST_VEC(st_mvt_feature *) features;
    st_u32s new_keys, new_values; /* by the numbers in the layer that is being added */
    st_bytes scratch;
} joined_layer;

static bool add_tables(joined_layer *j, const st_mvt_layer *layer) {
    ST_TRY(st_vec_resize(&j->new_keys, layer->n_keys) && st_vec_resize(&j->new_values, layer->n_values));
    for (size_t i = 0; i < layer->n_keys; i++) {
        ST_TRY(
            st_dictionary_add(&j->key_numbers, layer->keys[i].data, layer->keys[i].len, &j->new_keys.at[i]));
        ST_TRY(j->new_keys.at[i] < j->keys.count || st_vec_push(&j->keys, layer->keys[i]));
    }
    for (size_t i = 0; i < layer->n_values; i++) {
        j->scratch.count = 0;
        ST_TRY(pack(layer->values[i], &j->scratch));
        ST_TRY(st_dictionary_add(&j->value_numbers, j->scratch.at, j->scratch.count, &j->new_values.at[i]));
        ST_TRY(j->new_values.at[i] < j->values.count || st_vec_push(&j->values, layer->values[i]));
    }
    return true;
}

/* Multiplies each step by `factor`. Its zigzag code is twice its size, less one if it is negative. */
static bool scale(st_mvt_feature *feature, uint32_t factor, st_error *error) {
    for (size_t i = 0; i < feature->n_geometry;) {
        uint32_t command = feature->geometry[i++];
        size_t end = (command & 7) == 7 ? i : ST_MIN(i + (size_t)2 * (command >> 3), feature->n_geometry);
        for (; i < end; i++) {
            uint64_t negative = feature->geometry[i] & 1,
                     code = (feature->geometry[i] + negative) * factor - negative;
            if (code > UINT32_MAX)
                return st_fail(error, ST_ERROR_INPUT,
                               "a feature reaches too far outside to be put on a finer grid");
            feature->geometry[i] = (uint32_t)code;
        }
    }
    return true;
}

static bool add_layer(joined_layer *j, const st_mvt_layer *layer, uint32_t extent, st_error *error) {
    ST_TRY(add_tables(j, layer) && st_vec_append(&j->features, layer->features, layer->n_features));
    for (size_t i = 0; i < layer->n_features; i++) {
        st_mvt_feature *feature = layer->features[i];
        for (size_t k = 0; k < feature->n_tags; k++)
            feature->tags[k] = (k % 2 ? &j->new_values : &j->new_keys)->at[feature->tags[k]];
        ST_TRY(extent == layer->extent || scale(feature, extent / layer->extent, error));
    }
    return true;
}

static bool widen_extent(st_mvt_layer *whole, uint32_t extent, st_error *error) {
    uint32_t divisor = whole->extent;
    for (uint32_t rest = extent; rest;) {
        uint32_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    uint64_t multiple = (uint64_t)whole->extent / divisor * extent;
    if (multiple > MAX_EXTENT && multiple != whole->extent)
        return st_fail(error, ST_ERROR_INPUT,
                       "layers of one name have extents %u and %u, which share no grid; rename one",
                       (unsigned)whole->extent, (unsigned)extent);
    whole->extent = (uint32_t)multiple;
    return true;
}

/* Appends a tile of one layer. Protocol Buffers laid end to end read as one. */
static bool append_layer(st_mvt_layer *layer, st_bytes *out) {
    st_mvt_tile tile = MVT__TILE__INIT;
    tile.n_layers = 1;
    tile.layers = &layer;
    return pack(&tile, out);
}

static bool join(joined_layer *j, const st_combiner *c, const st_pair *group, size_t count, st_bytes *out,
                 st_error *error) {
    st_mvt_layer whole = *c->layers.at[group->value];
    for (size_t i = 1; i < count; i++) {
        ST_TRY(widen_extent(&whole, c->layers.at[group[i].value]->extent, error));
        whole.version = ST_MIN(whole.version, c->layers.at[group[i].value]->version);
    }
    for (size_t i = 0; i < count; i++)
        ST_TRY(add_layer(j, c->layers.at[group[i].value], whole.extent, error));
    whole.has_extent = true;
    whole.keys = j->keys.at;
    whole.n_keys = j->keys.count;
    whole.values = j->values.at;
    whole.n_values = j->values.count;
    whole.features = j->features.at;
    whole.n_features = j->features.count;
    return append_layer(&whole, out);
}

static bool append_group(const st_combiner *c, const st_pair *group, size_t count, st_bytes *out,
                         st_error *error) {
    if (count == 1)
        return append_layer(c->layers.at[group->value], out);
    joined_layer j = {0};
    bool ok = join(&j, c, group, count, out, error);
    st_dictionary_free(&j.key_numbers);
    st_dictionary_free(&j.value_numbers);
    st_vec_free(&j.keys);
    st_vec_free(&j.values);
    st_vec_free(&j.features);
    st_vec_free(&j.new_keys);
    st_vec_free(&j.new_values);
    st_vec_free(&j.scratch);
    return ok;
}

/* Pairs each name's number with each layer's, with the names in order of first appearance. */
static bool group_by_name(const st_combiner *c, st_pairs *order) {
    st_dictionary names = {0};
    st_pairs spare = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < c->layers.count; i++) {
        uint32_t number;
        ok = st_dictionary_add(&names, c->layers.at[i]->name.data, c->layers.at[i]->name.len, &number) &&
             st_vec_push(order, (st_pair){number, i});
    }
    ok = ok && st_sort(order, &spare);
    st_dictionary_free(&names);
    st_vec_free(&spare);
    return ok;
}

bool st_combiner_finish(st_combiner *c, st_bytes *tile, st_error *error) {
    st_pairs order = {0};
    tile->count = 0;
    bool ok = group_by_name(c, &order);
    for (size_t first = 0, end = 0; ok && first < order.count; first = end) {
        while (end < order.count && order.at[end].key == order.at[first].key)
            end++;
        ok = append_group(c, order.at + first, end - first, tile, error);
    }
    st_vec_free(&order);
    return ok;
}

void st_combiner_free(st_combiner *c) {
    for (size_t i = 0; i < c->tiles.count; i++)
        st_mvt_free(c->tiles.at[i]);
    st_vec_free(&c->tiles);
    st_vec_free(&c->layers);
    st_dictionary_free(&c->digests);
    st_vec_free(&c->scratch);
}
