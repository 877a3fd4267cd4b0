#include "read/gdal/workbook.h"

#include "read/csv/csv.h"
#include "read/number.h"
#include "read/plugin.h"

static void *open_book(const st_sheet *book, const st_gdal_plugin **plugin, st_error *error) {
    st_bytes path = {0};
    void *file = NULL;
    *plugin = st_plugin_load("gdal", "reading a workbook", error);
    if (*plugin && st_sheet_gdal_path(book, &path, error))
        file = (*plugin)->open(
            &(st_gdal_request){(char *)path.at, ST_FORMAT_WORKBOOK, .facts = &st_formats[ST_FORMAT_WORKBOOK]},
            error);
    st_vec_free(&path);
    return file;
}

static bool read_text(const st_gdal_plugin *plugin, void *file, size_t number, st_bytes *text,
                      st_error *error) {
    text->count = 0;
    st_bytes csv = {0};
    bool ok = number >= plugin->layer_count(file) || plugin->write_csv(file, number, &csv, error);
    ST_TRY(st_plugin_take(text, csv) && ok && st_vec_room(text, ST_TEXT_PADDING));
    memset(text->at + text->count, 0, ST_TEXT_PADDING);
    return true;
}

bool st_workbook_list(const st_sheet *book, st_worksheets *found, st_tally *tally, st_error *error) {
    const st_gdal_plugin *plugin;
    void *file = open_book(book, &plugin, error);
    ST_TRY(file);
    st_bytes text = {0};
    bool ok = true, has_header;
    for (uint32_t i = 0; ok && i < plugin->layer_count(file); i++) {
        ok = read_text(plugin, file, i, &text, error) &&
             st_csv_has_header(book, (st_slice){text.at, text.count}, &has_header, error);
        if (ok && has_header && text.count)
            ok = st_vec_push(found, (st_worksheet){.number = i}) &&
                 (st_vec_last(found).name = strdup(plugin->layer_name(file, i)));
        else
            tally->counts[ST_TALLY_TABLES] += text.count > 0;
    }
    st_vec_free(&text);
    plugin->close(file);
    return ok;
}

void st_worksheets_free(st_worksheets *worksheets) {
    for (size_t i = 0; i < worksheets->count; i++)
        free(worksheets->at[i].name);
    st_vec_free(worksheets);
}

st_source *st_workbook_open(const st_sheet *sheet, st_error *error) {
    const st_gdal_plugin *plugin;
    void *file = open_book(sheet, &plugin, error);
    if (!file)
        return NULL;
    st_bytes text = {0};
    bool ok = read_text(plugin, file, sheet->worksheet, &text, error);
    plugin->close(file);
    if (ok)
        return st_csv_open(sheet, text, error);
    st_vec_free(&text);
    return NULL;
}
