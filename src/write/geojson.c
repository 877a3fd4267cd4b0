#include "write/geojson.h"

#include <inttypes.h>

void st_geojson_begin(st_geojson *json) {
    st_write(json->out, json->sequence ? "" : "{\"type\":\"FeatureCollection\",\"features\":[");
}

void st_geojson_feature(st_geojson *json, const st_feature *feature, st_slice layer) {
    st_printer *out = json->out;
    bool zooms = feature->minzoom > 0 || feature->maxzoom < ST_MAX_ZOOM;
    st_write(out, json->sequence ? "" : json->written++ ? ",\n" : "\n");
    st_write(out, "{\"type\":\"Feature\",");
    if (feature->flags & ST_FEATURE_HAS_ID)
        st_write_format(out, "\"id\":%" PRIu64 ",", feature->id);
    st_write(out, zooms || layer.size ? "\"tippecanoe\":{" : "");
    if (zooms)
        st_write_format(out, "\"minzoom\":%d,\"maxzoom\":%d", feature->minzoom, feature->maxzoom);
    if (layer.size)
        st_write_member(out, st_text_of("layer"), st_text_value(layer));
    st_write(out, zooms || layer.size ? "},\"properties\":{" : "\"properties\":{");
}

void st_geojson_path(st_geojson *json, bool hole) {
    json->out->failed |= !st_vec_push(&json->paths, (st_path){json->points.count, 0, hole});
}

void st_geojson_point(st_geojson *json, st_xy point) {
    json->out->failed = json->out->failed || !st_vec_push(&json->points, point);
    if (!json->out->failed)
        st_vec_last(&json->paths).count++;
}

static void write_coordinate(const st_geojson *json, const char *before, double value) {
    st_numeral numeral = json->decimals ? st_numeral_rounded(value, json->decimals) : st_numeral_of(value);
    st_write(json->out, before);
    st_write(json->out, numeral.text);
}

static void write_paths(const st_geojson *json, st_kind kind) {
    for (size_t i = 0; i < json->paths.count; i++) {
        st_path path = json->paths.at[i];
        if (kind == ST_POLYGON && !path.hole)
            st_write(json->out, i ? "],[[" : "[[");
        else if (kind != ST_POINT)
            st_write(json->out, i ? ",[" : "[");
        for (uint32_t k = 0; k < path.count; k++) {
            write_coordinate(json, k ? ",[" : "[", json->points.at[path.first + k].x);
            write_coordinate(json, ",", json->points.at[path.first + k].y);
            st_write(json->out, "]");
        }
        st_write(json->out, kind == ST_POINT ? "" : "]");
    }
    st_write(json->out, kind == ST_POLYGON ? "]" : "");
}

bool st_geojson_geometry(st_geojson *json, st_kind kind) {
    size_t parts = kind == ST_POINT ? json->points.count : 0;
    for (size_t i = 0; kind != ST_POINT && i < json->paths.count; i++)
        parts += !json->paths.at[i].hole;
    st_write(json->out, parts ? "},\"geometry\":" : "},\"geometry\":null");
    if (parts) {
        st_write_format(json->out, "{\"type\":\"%s%s\",\"coordinates\":%s", parts > 1 ? "Multi" : "",
                        st_geojson_type(kind), parts > 1 ? "[" : "");
        write_paths(json, kind);
        st_write(json->out, parts > 1 ? "]}" : "}");
    }
    st_write(json->out, json->sequence ? "}\n" : "}");
    json->points.count = json->paths.count = 0;
    return !json->out->failed;
}

bool st_geojson_end(st_geojson *json) {
    st_write(json->out, json->sequence ? "" : "\n]}\n");
    return st_printer_flush(json->out);
}

void st_geojson_free(st_geojson *json) {
    st_vec_free(&json->points);
    st_vec_free(&json->paths);
}
