#include "pipeline/near_misses.h"

#include "archive/json.h"
#include "geometry/mercator.h"
#include "pipeline/statistics.h"

#include <math.h>

double st_tolerance_for(double metres) {
    double scale = metres < 1 ? 100 : metres < 100 ? 10 : 1;
    return (floor(metres * scale + 1e-6) + 1) / scale;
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

static json_t *path_to_json(const char *path) {
    return st_json_text((st_slice){(const uint8_t *)path, strlen(path)});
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
    st_bytes text = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < report->near_misses.count; i++) {
        json_t *feature = miss_to_json(reading, features, &report->near_misses.at[i]);
        text.count = 0;
        ok = feature && st_json_dump(feature, JSON_COMPACT, &text) &&
             put(out, (*written)++ ? ",\n" : "\n", error) &&
             st_outfile_write(out, text.at, text.count, error);
        json_decref(feature);
    }
    st_vec_free(&text);
    return ok;
}
