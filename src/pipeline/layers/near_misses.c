#include "pipeline/layers/near_misses.h"

#include "geometry/mercator.h"

#include <math.h>

double st_tolerance_for(double metres) {
    double scale = metres < 1 ? 100 : metres < 100 ? 10 : 1;
    return (floor(metres * scale + 1e-6) + 1) / scale;
}

static void write_text(st_printer *out, const char *key, const char *text) {
    st_write_member(out, st_text_of(key), st_text_value(st_text_of(text)));
}

static bool write_list(st_geojson *json, const st_reading *reading, const st_features *features,
                       const st_near_misses *list, bool overlaps) {
    static const char *const kinds[2][2] = {{"line", "polygon"}, {"line overlap", "polygon overlap"}};
    for (size_t i = 0; i < list->count; i++) {
        const st_near_miss *miss = &list->at[i];
        st_geojson_feature(json, &(st_feature){.maxzoom = ST_MAX_ZOOM}, (st_slice){0});
        write_text(json->out, "layer", features->name);
        write_text(json->out, "kind", kinds[overlaps][miss->kind == ST_POLYGON]);
        st_write_member(json->out, st_text_of("metres"), st_real_value(round(miss->metres * 1e3) / 1e3));
        st_write_member(json->out, st_text_of("tolerance"),
                        st_real_value(overlaps ? 0 : st_tolerance_for(miss->metres)));
        write_text(json->out, "sheet_a", reading->sheets.at[miss->sheet_a]);
        write_text(json->out, "sheet_b", reading->sheets.at[miss->sheet_b]);
        st_write(json->out, ",\"attributes\":{");
        st_write_attributes(json->out, &features->attributes, miss->attributes);
        st_write(json->out, "}");
        st_geojson_path(json, false);
        st_geojson_point(json, st_mercator_unproject(miss->a.x, miss->a.y));
        st_geojson_point(json, st_mercator_unproject(miss->b.x, miss->b.y));
        ST_TRY(st_geojson_geometry(json, ST_LINE));
    }
    return true;
}

bool st_near_misses_write(st_geojson *json, const st_reading *reading, const st_features *features,
                          const st_seam_report *report) {
    return write_list(json, reading, features, &report->near_misses, false) &&
           write_list(json, reading, features, &report->overlaps, true);
}
