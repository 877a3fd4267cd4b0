/* A sheet's names and the files beside it. */
#include "read/sheets.h"

#include "base/outfile.h"
#include "read/files/stream.h"
#include "read/files/text.h"
#include "read/number.h"
#include "read/plugin.h"

#include <unistd.h>

const char *st_sheets_name(const char *path) {
    return strcmp(path, "-") ? path : "standard input";
}

void st_sheet_name_error(const st_sheet *sheet, st_error *error) {
    st_error cause = *error;
    const char *message = st_error_message(&cause);
    if (cause.kind != ST_ERROR_CANCELLED)
        st_error_set(error, cause.kind, "%s:%s%s", sheet->name, st_is_digit((uint8_t)*message) ? "" : " ",
                     message);
}

bool st_sheet_wants_text(const st_sheet *sheet, const char *layer, st_slice column) {
    for (size_t i = 0; i < sheet->input->as_text.count; i++)
        if (st_text_is_same_name(column, st_text_of(sheet->input->as_text.at[i])))
            return true;
    return st_hints_want_text(sheet->hints, layer, column);
}

bool st_sheet_set_layer(st_sheet *sheet, st_slice name) {
    st_bytes copy = {0};
    bool ok = st_text_add_utf8(&copy, name) && st_vec_push(&copy, 0);
    st_array_free(ok ? (void *)sheet->layer : copy.at);
    sheet->layer = ok ? (char *)copy.at : sheet->layer;
    return ok;
}

bool st_sheet_gdal_path(const st_sheet *sheet, st_bytes *path, st_error *error) {
    return sheet->member ? st_bytes_format(path, "%s", sheet->member)
                         : st_plugin_path(sheet->path, path, error);
}

static bool format_sidecar(st_bytes *path, const char *sheet, const char *ending, bool capitals) {
    int stem = (int)((const char *)st_file_name_of(sheet).ending.at - sheet);
    path->count = 0;
    ST_TRY(st_bytes_format(path, "%.*s%s", stem, sheet, ending));
    for (size_t i = (size_t)stem; capitals && i < path->count; i++)
        path->at[i] &= (uint8_t)~0x20;
    return true;
}

bool st_sheet_find_sidecar(const st_sheet *sheet, const char *ending, st_bytes *path, st_error *error) {
    const char *own = sheet->member ? sheet->member : sheet->path;
    const st_gdal_plugin *plugin =
        sheet->member ? st_plugin_load("gdal", "reading a zip archive", error) : NULL;
    ST_TRY(plugin || !sheet->member);
    for (int capitals = 0; capitals < 2 && st_file_name_of(own).ending.size; capitals++) {
        ST_TRY(format_sidecar(path, own, ending, capitals));
        if (plugin ? plugin->has_member((char *)path->at) : !access((char *)path->at, F_OK))
            return true;
    }
    path->count = 0;
    return true;
}

bool st_sheet_read_sidecar(const st_sheet *sheet, const char *ending, st_bytes *text, st_error *error) {
    enum { MAX_SIDECAR_BYTES = 1 << 20 };
    st_bytes path = {0};
    bool ok = st_sheet_find_sidecar(sheet, ending, &path, error);
    if (ok && path.count) {
        ok = st_stream_read_start((st_location){(char *)path.at, sheet->member}, NULL, MAX_SIDECAR_BYTES,
                                  text, error);
        if (!ok)
            st_error_prefix(error, "its .%s file", ending);
    }
    st_vec_free(&path);
    return ok;
}

static bool list_sidecars(const st_sheet *sheet, st_bytes *paths, st_error *error) {
    static const char *const endings[] = {"shx",  "dbf", "prj", "cpg", "xsd", "gfs",
                                          "csvt", "dat", "map", "id",  "mid"};
    st_bytes path = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < ST_COUNT(endings); i++)
        ok = st_sheet_find_sidecar(sheet, endings[i], &path, error) &&
             (!path.count || st_vec_append(paths, path.at, path.count + 1));
    st_vec_free(&path);
    return ok;
}

bool st_sheets_list_files(const st_sheets *sheets, st_bytes *paths, st_error *error) {
    for (size_t i = 0; i < sheets->count; i++) {
        const st_sheet *sheet = &sheets->at[i];
        ST_TRY(st_vec_append(paths, sheet->path, strlen(sheet->path) + 1));
        ST_TRY(sheet->member || sheet->format == ST_FORMAT_GEOJSON || list_sidecars(sheet, paths, error));
    }
    return true;
}

bool st_sheets_check_output(const st_sheets *sheets, const char *output, st_error *error) {
    if (!output || access(output, F_OK))
        return true;
    st_bytes paths = {0};
    bool ok = st_sheets_list_files(sheets, &paths, error);
    for (size_t at = 0; ok && at < paths.count; at += strlen((const char *)paths.at + at) + 1)
        ok = st_outfile_check_input(output, (const char *)paths.at + at, error);
    st_vec_free(&paths);
    return ok;
}

void st_sheet_free(st_sheet *sheet) {
    free(sheet->path);
    free(sheet->member);
    st_array_free(sheet->name);
    st_array_free(sheet->layer);
}

void st_sheets_free(st_sheets *sheets) {
    for (size_t i = 0; i < sheets->count; i++)
        st_sheet_free(&sheets->at[i]);
    st_vec_free(sheets);
}
