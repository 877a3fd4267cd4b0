/* From a file's text and its sidecars to a table with a header and typed columns. */
#include "read/csv/csv.h"

#include "read/files/text.h"
#include "read/shapes/crs.h"

/* A .csvt is one row with the type of each column, as GDAL and QGIS write it: "String(8)","Real","CoordX". */
static bool read_declared(st_csv_table *t, const st_sheet *sheet, st_csv_rows *types, st_error *error) {
    ST_TRY(st_sheet_read_sidecar(sheet, "csvt", &t->declared_text, error));
    if (!t->declared_text.count)
        return true;
    const uint8_t *text = t->declared_text.at;
    *types = (st_csv_rows){
        .at = text,
        .end = text + t->declared_text.count,
        .delimiter =
            (uint8_t)(strpbrk((const char *)text, ";\t") ? *strpbrk((const char *)text, ";\t") : ',')};
    if (st_csv_next_row(types, error))
        return true;
    st_error_prefix(error, "its .csvt file");
    return false;
}

static uint32_t find_declared(const st_csv_rows *types, const char *words) {
    for (uint32_t i = 0; i < types->cells.count; i++)
        if (st_text_is_among(types->cells.at[i], words))
            return i;
    return ST_NONE;
}

static st_declared_type declared_type(st_slice type) {
    const uint8_t *bracket = memchr(type.at, '(', type.size);
    st_slice base = st_text_trim((st_slice){type.at, bracket ? (size_t)(bracket - type.at) : type.size});
    if (st_text_is_like(type, "integer(boolean)"))
        return ST_DECLARED_BOOLEAN;
    if (st_text_is_among(base, "integer integer64"))
        return ST_DECLARED_INTEGER;
    if (st_text_is_among(base, "real coordx coordy point"))
        return ST_DECLARED_REAL;
    return base.size ? ST_DECLARED_TEXT : ST_DECLARED_NOTHING;
}

/* A column with no name, or with another's, gets its number after it. */
static bool add_column(st_csv_table *t, const st_sheet *sheet, st_declared_type declared, st_bytes *name) {
    size_t index = t->columns.count;
    const st_csv_geometry *g = &t->geometry;
    st_slice given = st_text_trim(t->body.cells.at[index]);
    uint32_t number;
    name->count = 0;
    ST_TRY(given.size ? st_vec_append(name, given.at, given.size)
                      : st_bytes_format(name, "field_%zu", index + 1));
    while (st_dictionary_find(&t->names, name->at, name->count) != ST_NONE)
        ST_TRY(st_bytes_format(name, "_%zu", index + 1));
    bool places = g->wkt != ST_NONE ? index == g->wkt : index == g->x || index == g->y;
    const st_names *keep = &sheet->input->keep;
    st_csv_column c = {.is_attribute =
                           !places || t->is_plain || st_text_is_listed(given, keep->at, keep->count)};
    if ((places && t->is_plain) || st_sheet_wants_text(sheet, sheet->layer, given))
        declared = ST_DECLARED_TEXT;
    st_column_start(&c.type, given, declared);
    return st_dictionary_add(&t->names, name->at, name->count, &number) && st_vec_push(&t->columns, c);
}

static bool add_columns(st_csv_table *t, const st_sheet *sheet, const st_csv_rows *types, st_error *error) {
    if (types->cells.count && t->body.cells.count && types->cells.count != t->body.cells.count)
        return st_fail(error, ST_ERROR_INPUT,
                       "its .csvt file gives %zu types for %zu columns; correct or remove it",
                       types->cells.count, t->body.cells.count);
    st_bytes name = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < t->body.cells.count; i++)
        ok = add_column(t, sheet,
                        types->cells.count ? declared_type(types->cells.at[i]) : ST_DECLARED_NOTHING, &name);
    st_vec_free(&name);
    return ok;
}

static st_csv_wishes wishes_of(const st_sheet *sheet, const st_csv_rows *types) {
    return (st_csv_wishes){.column = sheet->input->geometry_column,
                           .declared = {find_declared(types, "coordx point(x)"),
                                        find_declared(types, "coordy point(y)"), find_declared(types, "wkt"),
                                        .other_wkt = ST_NONE},
                           .declared_width = types->cells.count};
}

/* A .prj beside both a Shapefile and a table of longitudes and latitudes is the Shapefile's. */
static bool check_prj(st_csv_table *t, const st_sheet *sheet, st_error *error) {
    st_bytes shapefile = {0};
    bool in_doubt = t->crs.count && t->geometry.in_degrees && t->geometry.wkt == ST_NONE;
    bool ok = !in_doubt || st_sheet_find_sidecar(sheet, "shp", &shapefile, error);
    t->crs.count = shapefile.count ? 0 : t->crs.count;
    st_vec_free(&shapefile);
    return ok;
}

bool st_csv_read_header(st_csv_table *t, const st_sheet *sheet, const st_bytes *text, const char *key_column,
                        st_tally *tally, st_error *error) {
    bool has_sidecars = sheet->format != ST_FORMAT_WORKBOOK && !sheet->is_pipe;
    st_csv_rows types = {0};
    t->body = (st_csv_rows){.at = text->at, .end = st_csv_end_of(text)};
    t->is_plain = key_column;
    bool ok = !has_sidecars ||
              (read_declared(t, sheet, &types, error) &&
               (key_column || sheet->input->crs || st_sheet_read_sidecar(sheet, "prj", &t->crs, error)));
    st_csv_wishes wishes = wishes_of(sheet, &types);
    wishes.key_column = key_column;
    wishes.projected = t->crs.count ? strstr((char *)t->crs.at, "PROJC") != NULL
                                    : sheet->input->crs && !st_crs_is_wgs84(sheet->input->crs);
    ok = ok && st_csv_find_header(&t->body, &wishes, &t->geometry, tally, error) &&
         check_prj(t, sheet, error) && add_columns(t, sheet, &types, error);
    st_csv_rows_free(&types);
    return ok;
}

bool st_csv_prepare(st_csv_table *t, const st_sheet *sheet, const st_bytes *text, const char *key_column,
                    st_tally *tally, st_error *error) {
    return st_csv_read_header(t, sheet, text, key_column, tally, error) &&
           st_csv_infer_types(t, tally, error);
}

bool st_csv_has_header(const st_sheet *sheet, st_slice start, bool *has_header, st_error *error) {
    st_csv_table t = {.body = {.at = start.at, .end = start.at + start.size}};
    st_csv_rows types = {0};
    bool ok = sheet->format != ST_FORMAT_CSV || read_declared(&t, sheet, &types, error);
    st_csv_wishes wishes = wishes_of(sheet, &types);
    ok = ok && st_csv_names_geometry(&t.body, &wishes, has_header);
    st_csv_rows_free(&types);
    st_csv_table_free(&t);
    return ok;
}

void st_csv_table_free(st_csv_table *t) {
    st_csv_rows_free(&t->body);
    st_dictionary_free(&t->names);
    st_vec_free(&t->columns);
    st_vec_free(&t->starts);
    st_vec_free(&t->crs);
    st_vec_free(&t->declared_text);
}
