#include "reading.h"

#include "fuzz.h"

#include "base/hash.h"
#include "base/utf8.h"
#include "read/files/stream.h"
#include "read/number.h"
#include "read/read.h"

static void check_paths(const st_features *layer, st_feature feature, size_t *next_point) {
    fuzz_require(feature.path_count && (feature.kind != ST_POINT || feature.path_count == 1));
    for (size_t i = 0; i < feature.path_count; i++) {
        st_path path = layer->paths.at[feature.first_path + i];
        const st_point *points = layer->points.at + path.first;
        fuzz_require(path.first == *next_point && path.count >= (feature.kind == ST_POINT ? 1 : 2));
        fuzz_require(!path.hole || (i && feature.kind == ST_POLYGON));
        fuzz_require(feature.kind != ST_POLYGON || st_point_equal(points[0], points[path.count - 1]));
        *next_point += path.count;
    }
}

/* Returns a hash of the layer. */
static uint64_t check_layer(const st_features *layer) {
    size_t next_path = 0, next_point = 0;
    for (size_t i = 0; i < layer->features.count; i++) {
        fuzz_require(layer->features.at[i].first_path == next_path);
        check_paths(layer, layer->features.at[i], &next_point);
        next_path += layer->features.at[i].path_count;
    }
    fuzz_require(next_path == layer->paths.count && next_point == layer->points.count);
    fuzz_require(!layer->source.count || layer->source.count == next_point);
    st_box box = st_box_of(layer->points.at, next_point);
    fuzz_require(ST_MIN(box.min_x, box.min_y) >= -ST_WORLD_EDGE &&
                 ST_MAX(box.max_x, box.max_y) <= ST_WORLD_EDGE);
    const st_attributes *attributes = &layer->attributes;
    for (uint32_t i = 0; i < st_dictionary_count(&attributes->values); i++) {
        st_value value = st_attributes_value(attributes, i);
        fuzz_require(value.type != ST_VALUE_TEXT || st_utf8_valid(value.text.at, value.text.size));
    }
    fuzz_require(st_utf8_valid(attributes->keys.bytes.at, attributes->keys.bytes.count));
    return st_hash_bytes(layer->points.at, next_point * sizeof(st_point)) +
           st_hash_bytes(layer->features.at, layer->features.count * sizeof(st_feature)) +
           st_hash_bytes(attributes->values.bytes.at, attributes->values.bytes.count) +
           st_hash_bytes(attributes->sets.bytes.at, attributes->sets.bytes.count);
}

/* Returns 0 for a refusal. The system is fixed, to keep PROJ out of it. */
static uint64_t read_checked(const char *path, size_t chunk_bytes) {
    st_input input = {.path = path, .crs = "EPSG:4326", .id_attribute = "ref"};
    st_read_options options = {&input, 1, .keep_source = true, .chunk_bytes = chunk_bytes};
    st_reading reading = {0};
    st_error error = {0};
    bool ok = st_read(&options, &(st_job){.threads = 1}, &reading, &error);
    fuzz_require(ok || error.kind == ST_ERROR_INPUT || error.kind == ST_ERROR_IO);
    uint64_t hash = 0;
    for (size_t i = 0; ok && i < reading.layers.count; i++)
        hash = st_hash_word(hash + check_layer(&reading.layers.at[i]));
    st_reading_free(&reading);
    return hash;
}

const char *fuzz_read(const uint8_t *data, size_t size, st_format format) {
    const char *path = fuzz_file(data, size);
    st_bytes start = {0};
    st_format found = format; /* a file that cannot be decoded must be refused cleanly too */
    if (st_stream_read_start((st_location){path, false}, NULL, size + 1, &start, &(st_error){0}))
        fuzz_require(st_format_of_content((st_slice){start.at, start.count}, &found));
    st_vec_free(&start);
    if (found && found != format)
        return NULL;
    fuzz_require(read_checked(path, size + 1) == read_checked(path, 16 + size % 50));
    return path;
}

uint8_t *fuzz_padded(const uint8_t *data, size_t size) {
    uint8_t *text = calloc(size + ST_TEXT_PADDING, 1);
    fuzz_require(text);
    st_vec_copy(text, 0, data, size, 1);
    return text;
}
