/* Sheets that the GDAL module reads, and the names of their layers. */
#include "read/gdal/dxf.h"
#include "read/gdal/topojson.h"
#include "read/gdal/xml.h"
#include "read/geojson/json.h"
#include "read/inputs/themes.h"
#include "read/layers/records.h"
#include "read/plugin.h"

typedef struct {
    st_source source;
    const st_sheet *sheet;
    const st_gdal_plugin *plugin;
    void *file;
    st_tally tally; /* not yet reported */
    bool trimmed;   /* likewise: its lines were padded */
    size_t layer, layer_count;
    st_bytes layer_name; /* what the current layer is called in the result; empty for the sheet's layer */
} gdal_source;

static bool is_named(const void *user, const char *field) {
    const st_input *input = ((const gdal_source *)user)->sheet->input;
    return st_text_is_listed(st_text_of(field), input->keep.at, input->keep.count) ||
           (input->id_attribute && !strcmp(field, input->id_attribute));
}

static bool must_be_text(const void *user, const char *field) {
    const gdal_source *g = user;
    const char *layer = g->layer_name.count ? (char *)g->layer_name.at : g->sheet->layer;
    return st_sheet_wants_text(g->sheet, layer, st_text_of(field));
}

/* GDAL sets no limit on inflating, so a gzip file is first read through by our own stream, which does. */
static bool check_gzip(const st_sheet *sheet, st_error *error) {
    st_job unwatched = {0};
    st_stream *stream = st_stream_open(st_location_of(sheet->path, sheet->member), NULL, &unwatched, error);
    st_bytes block = {0};
    bool ok = stream;
    for (bool more = ok; more; more = ok && block.count) {
        block.count = 0;
        ok = st_stream_read(stream, &block, 1 << 16, error);
    }
    st_vec_free(&block);
    st_stream_close(stream);
    return ok;
}

/* An ArcGIS server answers a query with only its first features, and says so in this member. */
static bool is_partial_answer(const st_bytes *text) {
    static const char key[] = "\"exceededTransferLimit\"";
    const uint8_t *found = memmem(text->at, text->count, key, sizeof key - 1);
    st_json json = {.at = found ? found + sizeof key - 1 : NULL};
    return found && st_json_take(&json, ':') && st_json_take_word(&json, "true");
}

/* Leaves `text` empty if GDAL is to read the file itself. It holds JSON in memory anyway, and takes only
 * UTF-8 without a byte-order mark. */
static bool read_text(gdal_source *g, st_bytes *text, st_error *error) {
    const st_sheet *sheet = g->sheet;
    if (st_formats[sheet->format].is_xml)
        return st_xml_recode(sheet, text, error);
    if (sheet->format == ST_FORMAT_DXF) {
        ST_TRY(st_dxf_trim(sheet, text, error));
        g->trimmed = text->count > 0;
    }
    if (sheet->format != ST_FORMAT_TOPOJSON && sheet->format != ST_FORMAT_ESRI_JSON)
        return true;
    ST_TRY(st_stream_read_start(st_location_of(sheet->path, sheet->member), sheet->input->encoding, SIZE_MAX,
                                text, error));
    g->tally.counts[ST_TALLY_PARTIAL_FILES] += is_partial_answer(text);
    return sheet->format != ST_FORMAT_TOPOJSON || st_topojson_prepare(text, &g->tally);
}

static bool open_file(gdal_source *g, bool names_only, st_error *error) {
    const st_sheet *sheet = g->sheet;
    const st_format_facts *facts = &st_formats[sheet->format];
    bool gzip = st_file_name_of(sheet->name).gzip;
    st_bytes path = {0}, text = {0}, crs = {0};
    bool ok = (!gzip || (check_gzip(sheet, error) && st_bytes_format(&path, "/vsigzip/"))) &&
              st_sheet_gdal_path(sheet, &path, error) && read_text(g, &text, error) &&
              (sheet->format != ST_FORMAT_DXF || st_sheet_read_sidecar(sheet, "prj", &crs, error));
    st_gdal_request request = {(char *)path.at,
                               sheet->format,
                               facts,
                               .text = {text.at, text.count},
                               .crs = crs.count ? (char *)crs.at : NULL,
                               .encoding = sheet->input->encoding,
                               .geometry_column = sheet->input->geometry_column,
                               .names_only = names_only,
                               .is_named = is_named,
                               .must_be_text = must_be_text,
                               .user = g};
    g->file = ok ? g->plugin->open(&request, error) : NULL;
    g->layer_count = g->file ? g->plugin->layer_count(g->file) : 0;
    st_vec_free(&path);
    st_vec_free(&text);
    st_vec_free(&crs);
    return g->file;
}

/* The layers of one input's sheets. */
typedef struct {
    st_dictionary names;
    st_u32s shared; /* for each name, whether some sheet keeps it */
    st_u32s lone;   /* for each sheet, the name of its only layer, or ST_NONE */
} layer_scan;

static bool note_layer(layer_scan *scan, st_slice name, bool keeps_name, uint32_t *lone) {
    uint32_t number;
    ST_TRY(st_dictionary_add(&scan->names, name.at, name.size, &number) &&
           (number < scan->shared.count || st_vec_push(&scan->shared, 0)));
    scan->shared.at[number] |= keeps_name;
    *lone = keeps_name ? ST_NONE : number;
    return true;
}

/* A sheet that cannot be opened is reported when its turn comes. */
static bool scan_sheet(const st_gdal_plugin *plugin, const st_sheet *sheet, layer_scan *scan,
                       uint32_t *lone) {
    *lone = ST_NONE;
    if (!st_format_is_gdal(sheet->format))
        return true;
    if (!st_formats[sheet->format].has_layers)
        return !sheet->member ||
               note_layer(scan, st_file_name_of(sheet->name).stem, sheet->names_layers, lone);
    st_error fault = {0};
    gdal_source g = {.sheet = sheet, .plugin = plugin};
    if (!open_file(&g, true, &fault))
        return fault.kind != ST_ERROR_MEMORY;
    bool ok = true;
    for (size_t i = 0; ok && i < g.layer_count; i++)
        ok = note_layer(scan, st_text_of(plugin->layer_name(g.file, i)),
                        g.layer_count > 1 || sheet->names_layers, lone);
    plugin->close(g.file);
    return ok;
}

/* Among sheets of roads and rivers, one at sea may have rivers alone. They still belong with the other
 * rivers, so a lone layer keeps its name if another sheet of the input has it among several. */
static bool scan_layer_names(const st_gdal_plugin *plugin, st_sheets *sheets, size_t index) {
    size_t first = index, end = index;
    while (first && sheets->at[first - 1].input == sheets->at[index].input)
        first--;
    while (end < sheets->count && sheets->at[end].input == sheets->at[index].input)
        end++;
    if (end - first < 2)
        return true;
    layer_scan scan = {0};
    bool ok = st_vec_resize(&scan.lone, end - first);
    for (size_t i = first; ok && i < end; i++)
        ok = scan_sheet(plugin, &sheets->at[i], &scan, &scan.lone.at[i - first]);
    for (size_t i = first; ok && i < end; i++) {
        uint32_t lone = scan.lone.at[i - first];
        sheets->at[i].layers_scanned = true;
        sheets->at[i].names_layers |= lone < scan.shared.count && scan.shared.at[lone];
    }
    st_dictionary_free(&scan.names);
    st_vec_free(&scan.shared);
    st_vec_free(&scan.lone);
    return ok;
}

bool st_gdal_name_layers(st_sheets *sheets, size_t index, bool *done) {
    const st_gdal_plugin *plugin = st_plugin_load("gdal", "", &(st_error){0});
    *done = plugin != NULL;
    return !plugin || scan_layer_names(plugin, sheets, index);
}

/* By theme, a lone layer is called after its file if that gives a theme, and otherwise after itself. */
static bool name_layer(gdal_source *g) {
    const st_sheet *sheet = g->sheet;
    bool has_layers = st_formats[sheet->format].has_layers, several = g->layer_count > 1;
    st_slice own =
        has_layers ? st_text_of(g->plugin->layer_name(g->file, g->layer)) : st_file_name_of(sheet->name).stem;
    g->layer_name.count = 0;
    if (sheet->input->layer || (sheet->has_theme && !several))
        return true;
    if (sheet->input->layer_per_theme)
        ST_TRY(!has_layers || st_theme_of_name(own, &g->layer_name));
    else if (several || sheet->names_layers)
        ST_TRY(st_vec_append(&g->layer_name, own.at, own.size));
    return !g->layer_name.count || st_bytes_format(&g->layer_name, "%s", "");
}

static bool next_chunk(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    gdal_source *g = (gdal_source *)source;
    double share = 1;
    ST_TRY(st_records_flush_tally(&chunk->bytes, &g->tally));
    ST_TRY(
        !g->trimmed ||
        st_records_name(&chunk->bytes, ST_RECORD_NOTE,
                        "its lines are padded with spaces; took them off, from the ends of its texts too"));
    g->trimmed = false;
    if (g->layer < g->layer_count) {
        ST_TRY(name_layer(g));
        ST_TRY(!g->layer_name.count ||
               st_records_name(&chunk->bytes, ST_RECORD_LAYER, (char *)g->layer_name.at));
    }
    st_bytes records = {0};
    bool ok = g->plugin->read(g->file, g->layer, &records, size, &share, error);
    ST_TRY(st_plugin_take(&chunk->bytes, records) && ok);
    chunk->progress =
        (uint64_t)((double)g->sheet->size * ((double)g->layer + share) / (double)ST_MAX(g->layer_count, 1));
    g->layer += share == 1;
    chunk->last = g->layer >= g->layer_count;
    return true;
}

static void close_source(st_source *source) {
    gdal_source *g = (gdal_source *)source;
    if (g->file)
        g->plugin->close(g->file);
    st_vec_free(&g->layer_name);
    free(g);
}

static bool start(gdal_source *g, st_sheets *sheets, size_t index, st_error *error) {
    const st_sheet *sheet = g->sheet;
    if (sheet->is_pipe)
        return st_fail(error, ST_ERROR_INPUT, "%s cannot be read from a pipe; save it as a file",
                       st_formats[sheet->format].name);
    g->plugin = st_plugin_load("gdal", "reading this format", error);
    ST_TRY(g->plugin && open_file(g, false, error));
    bool may_share = g->layer_count == 1 && !sheet->names_layers && !sheet->layers_scanned;
    return !may_share || sheet->input->layer || sheet->input->layer_per_theme ||
           scan_layer_names(g->plugin, sheets, index);
}

st_source *st_gdal_open(st_sheets *sheets, size_t index, st_error *error) {
    gdal_source *g = malloc(sizeof *g);
    if (!g)
        return NULL;
    *g = (gdal_source){{.next = next_chunk, .close = close_source, .parse = st_records_parse},
                       .sheet = &sheets->at[index]};
    if (start(g, sheets, index, error))
        return &g->source;
    close_source(&g->source);
    return NULL;
}
