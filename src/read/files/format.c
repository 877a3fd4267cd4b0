#include "read/files/format.h"

#include "read/files/text.h"
#include "read/geojson/json.h"

/* Reads the first members of a JSON text for one that only TopoJSON has. */
static bool is_topojson(st_slice start, bool *topology) {
    st_error fault = {0};
    st_json json = {start.at, start.at + start.size, &fault, 0};
    st_bytes spare = {0};
    st_slice key;
    bool ok = true;
    *topology = false;
    for (bool more = st_json_take(&json, '{'); more; more = ok && !*topology && st_json_take(&json, ',')) {
        ok = st_json_key(&json, &spare, &key);
        if (ok && st_text_is(key, "type")) {
            *topology = st_json_take_word(&json, "\"Topology\"");
            break;
        }
        *topology = ok && (st_text_is(key, "arcs") || st_text_is(key, "objects"));
        ok = ok && st_json_skip(&json, &spare);
    }
    st_vec_free(&spare);
    return ok || fault.kind != ST_ERROR_MEMORY;
}

static bool detect_format(st_sheet *sheet, st_slice start, st_error *error) {
    st_json json = {.at = start.at};
    uint8_t first = st_json_peek(&json);
    bool is_file = sheet->size && !sheet->member && strcmp(sheet->path, "-") != 0;
    bool binary = memchr(start.at, 0, start.size), topology;
    if (sheet->format == ST_FORMAT_UNKNOWN && (binary || (first == '<' && !is_file)))
        return st_fail(
            error, ST_ERROR_INPUT,
            "the format is not known; give GeoJSON, CSV, or a file that ends in .shp, .zip, .gpkg, .fgb, "
            ".gml, .kml, .kmz or .topojson");
    ST_TRY(is_topojson(start, &topology));
    sheet->is_xml = sheet->format == ST_FORMAT_UNKNOWN && first == '<';
    if (sheet->is_xml)
        sheet->format = ST_FORMAT_GDAL;
    else if (sheet->format == ST_FORMAT_UNKNOWN)
        sheet->format = first && !strchr("{[\x1e", first) ? ST_FORMAT_CSV : ST_FORMAT_JSON;
    if (topology && is_file)
        sheet->format = ST_FORMAT_GDAL;
    return true;
}

st_source *st_format_open_text(st_sheet *sheet, const st_job *watch, st_error *error) {
    const char *member = sheet->member ? sheet->member + strlen(sheet->path) + 1 : NULL;
    st_stream *stream = st_stream_open(sheet->path, member, sheet->input->encoding, watch, error);
    st_slice start;
    bool ok = stream && st_stream_peek(stream, &start, error) && detect_format(sheet, start, error);
    if (ok && sheet->format == ST_FORMAT_JSON)
        return st_geojson_open(sheet, stream);
    if (ok && sheet->format == ST_FORMAT_CSV)
        return st_csv_open(sheet, stream, error);
    st_stream_close(stream);
    return NULL;
}

st_source *st_format_open(st_sheets *sheets, size_t index, const st_job *watch, st_error *error) {
    st_sheet *sheet = &sheets->at[index];
    st_source *source = sheet->format == ST_FORMAT_GDAL ? NULL : st_format_open_text(sheet, watch, error);
    return sheet->format == ST_FORMAT_GDAL ? st_gdal_open(sheets, index, error) : source;
}
