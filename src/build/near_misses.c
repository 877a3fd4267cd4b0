#include "build/near_misses.h"

#include "base/utf8.h"
#include "build/statistics.h"
#include "geometry/mercator.h"

#include <math.h>

double st_tolerance_for(double metres) {
    double step = pow(10, floor(log10(fmax(metres, 0.1))) - 1);
    return (floor(metres / step + 1e-9) + 1) * step;
}

static bool put(st_outfile *out, const char *text, st_error *error) {
    return st_outfile_write(out, text, strlen(text), error);
}

bool st_near_misses_begin(st_outfile *out, st_error *error) {
    return put(out, "{\"type\":\"FeatureCollection\",\"features\":[", error);
}

bool st_near_misses_end(st_outfile *out, st_error *error) {
    return put(out, "\n]}\n", error);
}

/* A path may be in any encoding. */
static json_t *path_to_json(const char *path) {
    size_t size = strlen(path);
    char *text = strdup(path);
    for (size_t at = 0, length; text && at < size; at += ST_MAX(length, 1)) {
        length = st_utf8_length((const uint8_t *)text + at, size - at);
        if (!length)
            text[at] = '?';
    }
    json_t *string = text ? json_string(text) : NULL;
    free(text);
    return string;
}

static json_t *attributes_to_json(const st_attributes *attributes, uint32_t number) {
    st_attribute_set set = st_attributes_set(attributes, number);
    json_t *object = json_object();
    for (size_t i = 0; object && i < set.count; i++) {
        st_slice key = st_dictionary_get(&attributes->keys, set.at[i].key);
        json_t *value = st_value_to_json(st_attributes_value(attributes, set.at[i].value));
        if (json_object_setn_new_nocheck(object, (const char *)key.at, key.size, value)) {
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

static double to_places(double number, double scale) {
    return round(number * scale) / scale;
}

static json_t *position_of(st_point point) {
    st_xy degrees = st_mercator_unproject(point.x, point.y);
    return json_pack("[ff]", to_places(degrees.x, 1e8), to_places(degrees.y, 1e8));
}

static json_t *miss_to_json(const st_reading *reading, const st_features *features,
                            const st_near_miss *miss) {
    json_t *properties = json_pack("{s:s, s:s, s:f, s:f, s:o, s:o, s:o}", "layer", features->name, "kind",
                                   miss->kind == ST_POLYGON ? "polygon" : "line", "metres",
                                   to_places(miss->metres, 1e3), "tolerance", st_tolerance_for(miss->metres),
                                   "sheet_a", path_to_json(reading->sheets.at[miss->sheet_a]), "sheet_b",
                                   path_to_json(reading->sheets.at[miss->sheet_b]), "attributes",
                                   attributes_to_json(&features->attributes, miss->attributes));
    return json_pack("{s:s, s:o, s:{s:s, s:[oo]}}", "type", "Feature", "properties", properties, "geometry",
                     "type", "LineString", "coordinates", position_of(miss->a), position_of(miss->b));
}

bool st_near_misses_add(st_outfile *out, const st_reading *reading, const st_features *features,
                        const st_seam_report *report, uint64_t *written, st_error *error) {
    bool ok = true;
    for (size_t i = 0; ok && i < report->near_misses.count; i++) {
        json_t *feature = miss_to_json(reading, features, &report->near_misses.at[i]);
        char *text = json_dumps(feature, JSON_COMPACT | JSON_REAL_PRECISION(15));
        ok = text && put(out, (*written)++ ? ",\n" : "\n", error) && put(out, text, error);
        free(text);
        json_decref(feature);
    }
    return ok;
}
