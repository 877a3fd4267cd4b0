#include "read/files/source.h"

#include "read/files/parsed.h"
#include "read/gdal/workbook.h"
#include "read/geojson/json.h"

/* A pipe is first seen here, and a file's ending may say GeoJSON of another kind of JSON. */
static bool detect_format(st_sheet *sheet, st_slice start, st_error *error) {
    st_format found;
    if (sheet->format == ST_FORMAT_CSV)
        return true;
    ST_TRY(st_format_of_content(start, &found));
    bool is_json = found == ST_FORMAT_TOPOJSON || found == ST_FORMAT_ESRI_JSON;
    if (sheet->format == ST_FORMAT_GEOJSON && !is_json)
        return true;
    if (st_format_is_gdal(found) && sheet->is_pipe)
        return st_fail(error, ST_ERROR_INPUT, "%s cannot be read from a pipe; save it as a file",
                       st_formats[found].name);
    sheet->key = 0; /* it was made for another format */
    st_json json = {.at = start.at};
    sheet->format =
        !found && (st_json_take(&json, '{') || st_json_take(&json, '[')) ? ST_FORMAT_GEOJSON : found;
    return sheet->format ||
           st_fail(error, ST_ERROR_INPUT, "the format is not known; a pipe may give GeoJSON or CSV");
}

st_source *st_source_open_text(st_sheet *sheet, const st_job *watch, st_error *error) {
    st_stream *stream =
        st_stream_open(st_location_of(sheet->path, sheet->member), sheet->input->encoding, watch, error);
    st_slice start;
    st_bytes text = {0};
    bool ok = stream && st_stream_peek(stream, &start, error) && detect_format(sheet, start, error);
    if (ok && sheet->format == ST_FORMAT_GEOJSON)
        return st_geojson_open(sheet, stream, start);
    if (ok && sheet->range) {
        st_source *source = st_csv_open_range(sheet, stream, error);
        st_stream_close(stream);
        return source;
    }
    ok = ok && sheet->format == ST_FORMAT_CSV && st_stream_read_all(stream, &text, error);
    st_stream_close(stream);
    if (ok)
        return st_csv_open(sheet, text, error);
    st_vec_free(&text);
    return NULL;
}

st_source *st_source_open(st_sheets *sheets, size_t index, const st_job *watch, st_error *error) {
    st_sheet *sheet = &sheets->at[index];
    if (sheet->batches)
        return st_parsed_open(sheet);
    if (sheet->format == ST_FORMAT_WORKBOOK)
        return st_workbook_open(sheet, error);
    st_source *source = st_format_is_gdal(sheet->format) ? NULL : st_source_open_text(sheet, watch, error);
    return st_format_is_gdal(sheet->format) ? st_gdal_open(sheets, index, error) : source;
}
