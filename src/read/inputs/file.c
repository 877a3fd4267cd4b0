/* Decides what one file is, and makes its sheets. */
#include "read/inputs/walk.h"

#include "read/csv/csv.h"
#include "read/files/text.h"
#include "read/gdal/workbook.h"
#include "read/plugin.h"

enum { SNIFFED_BYTES = 8 << 10, MAX_SNIFFED_BYTES = 1 << 20 };

static bool add_sheet(st_walk *w, const st_walk_entry *e, st_format format) {
    st_sheet sheet = {.input = w->input, .format = format, .size = e->size, .is_pipe = e->is_pipe};
    sheet.below_input = e->is_named ? 0 : w->root_size;
    ST_TRY(st_vec_push(w->sheets, sheet));
    st_sheet *added = &st_vec_last(w->sheets);
    return (added->path = strdup(e->path)) && (added->name = strdup(e->name)) &&
           (!e->member || (added->member = strdup(e->member))) &&
           st_sheet_set_layer(added, w->input->layer ? st_text_of(w->input->layer) : e->layer);
}

static bool fail_on(st_walk *w, const char *name) {
    st_error_prefix(w->error, "%s", name);
    return false;
}

/* JSON that is not map data shows itself only at its end, so a ".json" file in doubt gets a longer look. */
static bool sniff(st_walk *w, const st_walk_entry *e, st_format *format) {
    st_bytes start = {0};
    bool ok = true, again = true;
    for (size_t size = SNIFFED_BYTES; ok && again; size = MAX_SNIFFED_BYTES) {
        start.count = 0;
        ok = st_stream_read_start(st_location_of(e->path, e->member), w->input->encoding, size, &start,
                                  w->error) &&
             st_format_of_content((st_slice){start.at, start.count}, format);
        again = ok && *format == ST_FORMAT_GEOJSON && size == SNIFFED_BYTES && start.count >= size &&
                !memmem(start.at, start.count, "\"coordinates\"", 13);
    }
    st_vec_free(&start);
    return ok || fail_on(w, e->name);
}

static bool skip_foreign(st_walk *w, const st_walk_entry *e, const st_foreign_format *format) {
    st_bytes advice = {0};
    const char *slash = strrchr(e->name, '/');
    bool ok = st_format_advise(format, e->member ? slash + 1 : e->path, &advice);
    w->notes->tally.counts[ST_TALLY_OTHER_FILES]++;
    if (ok && e->is_named)
        ok = st_fail(w->error, ST_ERROR_INPUT, "%s: %s", e->name, advice.at);
    ok = ok && st_notes_add(w->notes, e->name, format->name, (char *)advice.at);
    st_vec_free(&advice);
    return ok;
}

/* A .shx or .mid without its main file is all that is left of a lost sheet. */
static bool note_lost_sheet(st_walk *w, const st_walk_entry *e) {
    st_slice ending = st_file_name_of(e->name).ending;
    if (!st_text_is_among(ending, "shx mid"))
        return true;
    const char *missing = st_text_is_like(ending, "shx") ? "shp" : "mif";
    st_bytes text = {0};
    bool ok = st_sheet_find_sidecar(&(st_sheet){(char *)e->path, .member = (char *)e->member}, missing, &text,
                                    w->error);
    if (ok && !text.count)
        ok = st_bytes_format(&text, "skipped, since its .%s file is missing", missing) &&
             st_notes_add(w->notes, e->name, NULL, (char *)text.at);
    st_vec_free(&text);
    return ok;
}

static bool skip_unknown(st_walk *w, const st_walk_entry *e) {
    const st_foreign_format *foreign = st_format_foreign(e->name);
    if (foreign)
        return skip_foreign(w, e, foreign);
    if (!e->is_named) {
        w->notes->tally.counts[ST_TALLY_OTHER_FILES] += !st_format_is_sidecar(e->name);
        return note_lost_sheet(w, e);
    }
    if (st_format_is_sidecar(e->name))
        return st_fail(w->error, ST_ERROR_INPUT,
                       "%s: it is only a part of a sheet; name the main file, such as the .shp or .tab",
                       e->name);
    return st_fail(
        w->error, ST_ERROR_INPUT,
        "%s: the format is not known; if GDAL reads it, convert it with: ogr2ogr converted.gpkg FILE",
        e->name);
}

/* Each worksheet with coordinates is a sheet. Several give a layer each. */
static bool add_worksheets(st_walk *w, const st_walk_entry *e, const st_worksheets *found) {
    st_bytes name = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < found->count; i++) {
        st_walk_entry part = *e;
        name.count = 0;
        ok = st_bytes_format(&name, "%s/%s", e->name, found->at[i].name);
        part.name = (char *)name.at;
        part.layer = found->count > 1 ? st_text_of(found->at[i].name) : e->layer;
        ok = ok && add_sheet(w, &part, ST_FORMAT_WORKBOOK);
        if (ok)
            st_vec_last(w->sheets).worksheet = found->at[i].number;
    }
    st_vec_free(&name);
    return ok;
}

static bool add_workbook(st_walk *w, const st_walk_entry *e) {
    st_sheet book = {(char *)e->path, (char *)e->member, .input = w->input};
    st_worksheets found = {0};
    bool ok = st_workbook_list(&book, &found, &w->notes->tally, w->error) || fail_on(w, e->name);
    /* The CSV reader will say what a lone workbook lacks. */
    ok = ok &&
         (!found.count && e->is_named ? add_sheet(w, e, ST_FORMAT_WORKBOOK) : add_worksheets(w, e, &found));
    st_worksheets_free(&found);
    return ok;
}

static bool has_parquet_driver(void) {
    const st_gdal_plugin *plugin = st_plugin_load("gdal", "", &(st_error){0});
    return plugin && plugin->has_driver(st_formats[ST_FORMAT_GEOPARQUET].drivers[0]);
}

bool st_walk_file(st_walk *w, const st_walk_entry *e) {
    st_format format = st_format_of_name(e->name), named = format;
    if (e->is_pipe)
        return e->is_named ? add_sheet(w, e, format) : skip_unknown(w, e);
    bool doubtful = st_format_is_doubtful(e->name) && !st_format_is_sidecar(e->name);
    if (e->size && (doubtful || (e->is_named && !format && !st_format_foreign(e->name))))
        ST_TRY(sniff(w, e, &format));
    if (named == ST_FORMAT_GEOJSON && (format == ST_FORMAT_CSV || (!format && e->is_named)))
        format = named; /* the parser will say what is wrong with it */
    if (format == ST_FORMAT_ZIP && e->size)
        return st_walk_zip(w, e);
    if (format == ST_FORMAT_WORKBOOK && e->size)
        return add_workbook(w, e);
    if ((!format && (e->size || !e->is_named)) || (format == ST_FORMAT_GEOPARQUET && !has_parquet_driver()))
        return skip_unknown(w, e);
    w->notes->tally.counts[ST_TALLY_EMPTY_FILES] += !e->size && format > ST_FORMAT_CSV;
    return add_sheet(w, e, e->size ? format : ST_FORMAT_GEOJSON); /* an empty file is an empty sequence */
}

static bool is_table(st_walk *w, const st_sheet *sheet, bool *table) {
    st_bytes text = {0};
    bool has_header = true;
    bool ok = st_stream_read_start(st_location_of(sheet->path, sheet->member), w->input->encoding,
                                   MAX_SNIFFED_BYTES / 4, &text, w->error) &&
              st_csv_has_header(sheet, (st_slice){text.at, text.count}, &has_header, w->error);
    *table = !has_header;
    st_vec_free(&text);
    return ok || fail_on(w, sheet->name);
}

bool st_walk_drop_tables(st_walk *w, size_t first) {
    st_sheets *sheets = w->sheets;
    bool has_others = false;
    for (size_t i = first; i < sheets->count; i++)
        has_others |= sheets->at[i].format != ST_FORMAT_CSV;
    for (size_t i = sheets->count; i-- > first;) {
        st_sheet *sheet = &sheets->at[i];
        bool table = false, guessed = sheet->below_input && !st_format_of_name(sheet->name);
        ST_TRY(sheet->format != ST_FORMAT_CSV || !(has_others || guessed) || is_table(w, sheet, &table));
        if (!table)
            continue;
        w->notes->tally.counts[ST_TALLY_TABLES]++;
        ST_TRY(st_notes_add(w->notes, sheet->name, NULL, "skipped, since no header names the coordinates"));
        st_sheet_free(sheet);
        *sheet = sheets->at[--sheets->count];
    }
    return true;
}
