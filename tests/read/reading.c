#include "reading.h"

#include "geometry/mercator.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static st_bytes out;

#define say(...) assert_true(st_bytes_format(&out, __VA_ARGS__))

static void say_value(st_value value) {
    if (value.type == ST_VALUE_TEXT)
        say("\"%.*s\"", (int)value.text.size, value.text.at);
    else if (value.type == ST_VALUE_UNSIGNED)
        say("%" PRIu64, value.whole);
    else if (value.type == ST_VALUE_NEGATIVE)
        say("%" PRId64, value.negative);
    else if (value.type == ST_VALUE_REAL)
        say("%.15gr", value.real);
    else
        say("%s", value.boolean ? "true" : "false");
}

static double rounded(double degrees) {
    return round(degrees * 1e4) / 1e4 + 0.0;
}

static void say_path(const st_features *layer, st_path path) {
    say(" %s", path.hole ? "hole" : "");
    for (size_t i = path.first; i < path.first + path.count; i++) {
        st_xy p = layer->points.count ? st_mercator_unproject(layer->points.at[i].x, layer->points.at[i].y)
                                      : layer->source.at[i];
        say("%c%.10g %.10g", i == path.first ? '(' : ',', rounded(p.x), rounded(p.y));
    }
    say(")");
}

static void say_feature(const st_features *layer, st_feature feature) {
    static const char *const kinds[] = {"", "point", "line", "polygon"};
    say("%s %s", layer->name, kinds[feature.kind]);
    if (feature.flags & ST_FEATURE_HAS_ID)
        say(" id=%" PRIu64, feature.id);
    if (feature.minzoom || feature.maxzoom != ST_MAX_ZOOM)
        say(" z%d-%d", feature.minzoom, feature.maxzoom);
    say("%s%s", feature.flags & ST_FEATURE_UNCLOSED ? " unclosed" : "",
        feature.flags & ST_FEATURE_ASSEMBLED ? " assembled" : "");
    st_attribute_set set = st_attributes_set(&layer->attributes, feature.attributes);
    for (size_t i = 0; i < set.count; i++) {
        st_slice key = st_dictionary_get(&layer->attributes.keys, set.at[i].key);
        say(" %.*s=", (int)key.size, key.at);
        say_value(st_attributes_value(&layer->attributes, set.at[i].value));
    }
    for (size_t i = 0; i < feature.path_count; i++)
        say_path(layer, layer->paths.at[feature.first_path + i]);
    say("\n");
}

const char *describe(const st_read_options *options, unsigned threads) {
    st_reading reading = {0};
    st_error error = {0};
    bool ok = st_read(options, &(st_job){.threads = threads}, &reading, &error);
    out.count = 0;
    if (!ok)
        say("error: %s\n", st_error_message(&error));
    for (size_t i = 0; ok && i < reading.layers.count; i++) {
        const st_features *layer = &reading.layers.at[i];
        assert_true(!layer->source.count || !layer->points.count ||
                    layer->source.count == layer->points.count);
        for (size_t j = 0; j < layer->features.count; j++)
            say_feature(layer, layer->features.at[j]);
    }
    for (size_t i = 0; ok && i < reading.notes.count; i++)
        say("%s%c", !i || reading.notes.at[i - 1] == '\n' ? "! " : "", reading.notes.at[i]);
    st_reading_free(&reading);
    out.at[out.count - 1] = 0;
    return (const char *)out.at;
}

const char *read_input(st_input input) {
    st_read_options options = {.inputs = &input, .input_count = 1, .chunk_bytes = 7};
    char *chunked = strdup(describe(&options, 3));
    options.chunk_bytes = 0;
    const char *whole = describe(&options, 1);
    assert_string_equal(chunked, whole);
    free(chunked);
    return whole;
}

const char *read_text_with(st_input input, const char *text) {
    char *copy = strdup(text);
    for (char *at = copy; at && *at; at++)
        if (*at == '\'')
            *at = '"';
    write_text(input.path, copy);
    free(copy);
    return read_input(input);
}

const char *read_text(const char *path, const char *text) {
    return read_text_with((st_input){.path = path}, text);
}
