/* Sheets that the GDAL module reads, and the names of their layers. */
#include "read/gdal/topojson.h"
#include "read/layers/records.h"
#include "read/plugin.h"

typedef struct {
    st_source source;
    const st_gdal_plugin *plugin;
    void *file; /* NULL for an empty one */
    uint64_t size;
    uint64_t nulls; /* geometries that GDAL passes over, not yet reported */
    size_t layer, layer_count;
    bool names_layers;
} gdal_source;

static bool is_named(const void *user, const char *field) {
    const st_input *input = user;
    return st_text_is_listed(st_text_of(field), input->keep.at, input->keep.count) ||
           (input->id_attribute && !strcmp(field, input->id_attribute));
}

/* GDAL sets no limit on inflating, so a gzip file is first read through by our own stream, which does. */
static bool check_gzip(const char *path, st_error *error) {
    st_job unwatched = {0};
    st_stream *stream = st_stream_open(path, NULL, "ISO-8859-1", &unwatched, error);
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

/* A sheet comes here by its ending, or because it starts as TopoJSON or XML does. */
static const char *ending_of(const st_sheet *sheet) {
    static const char *const endings[] = {"shp", "shz", "zip", "gpkg", "fgb", "gml", "kml", "kmz", "xml"};
    for (size_t i = 0; i < ST_COUNT(endings); i++)
        if (st_text_is_like(st_sheets_ending(sheet->path), endings[i]))
            return endings[i];
    return sheet->is_xml ? "xml" : "topojson";
}

static bool open_file(const st_gdal_plugin *plugin, const st_sheet *sheet, void **file, st_error *error) {
    size_t length = strlen(sheet->path);
    st_bytes path = {0};
    ST_TRY(st_plugin_path(sheet->path, &path, error));
    st_gdal_request request = {(char *)path.at,        ending_of(sheet), false,
                               sheet->input->encoding, is_named,         sheet->input};
    request.gzip = length > 3 && st_text_is_like(st_text_of(sheet->path + length - 3), ".gz");
    *file = !request.gzip || check_gzip(sheet->path, error) ? plugin->open(&request, error) : NULL;
    st_vec_free(&path);
    return *file;
}

/* Notes the layers of a sheet that has several in `shared`, and the name of a lone one in `lone`. A sheet
 * that cannot be opened is reported when its turn comes. */
static bool scan_sheet(const st_gdal_plugin *plugin, const st_sheet *sheet, st_dictionary *names,
                       st_u32s *shared, uint32_t *lone) {
    st_error fault = {0};
    void *file;
    *lone = ST_NONE;
    if (sheet->format != ST_FORMAT_GDAL || !sheet->size ||
        st_text_is_among(st_sheets_ending(sheet->path), "shp fgb"))
        return true;
    if (!open_file(plugin, sheet, &file, &fault))
        return fault.kind != ST_ERROR_MEMORY;
    bool ok = true;
    for (size_t i = 0, count = plugin->layer_count(file); ok && i < count; i++) {
        const char *name = plugin->layer_name(file, i);
        uint32_t number;
        ok = st_dictionary_add(names, name, strlen(name), &number) &&
             (number < shared->count || st_vec_push(shared, 0));
        if (ok && count == 1)
            *lone = number;
        else if (ok)
            shared->at[number] = 1;
    }
    plugin->close(file);
    return ok;
}

/* Among sheets of roads and rivers, one at sea may have rivers alone; they still belong with the others. */
static bool scan_layer_names(const st_gdal_plugin *plugin, st_sheets *sheets, size_t index) {
    size_t first = index, end = index;
    while (first && sheets->at[first - 1].input == sheets->at[index].input)
        first--;
    while (end < sheets->count && sheets->at[end].input == sheets->at[index].input)
        end++;
    if (end - first < 2)
        return true;
    st_dictionary names = {0};
    st_u32s shared = {0}, lone = {0};
    bool ok = st_vec_resize(&lone, end - first);
    for (size_t i = first; ok && i < end; i++)
        ok = scan_sheet(plugin, &sheets->at[i], &names, &shared, &lone.at[i - first]);
    for (size_t i = first; ok && i < end; i++) {
        sheets->at[i].layers_scanned = true;
        sheets->at[i].shares_layer = lone.at[i - first] < shared.count && shared.at[lone.at[i - first]];
    }
    st_dictionary_free(&names);
    st_vec_free(&shared);
    st_vec_free(&lone);
    return ok;
}

static bool next_chunk(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    gdal_source *g = (gdal_source *)source;
    double share = 1;
    chunk->progress = g->size;
    ST_TRY(st_records_tally(&chunk->bytes, ST_TALLY_NO_GEOMETRY, g->nulls));
    g->nulls = 0;
    if (g->layer < g->layer_count) {
        ST_TRY(!g->names_layers ||
               st_records_name(&chunk->bytes, ST_RECORD_LAYER, g->plugin->layer_name(g->file, g->layer)));
        ST_TRY(g->plugin->read(g->file, g->layer, &chunk->bytes, size, &share, error));
        chunk->progress = (uint64_t)((double)g->size * ((double)g->layer + share) / (double)g->layer_count);
        g->layer += share == 1;
    }
    chunk->last = g->layer == g->layer_count;
    return true;
}

static void close_source(st_source *source) {
    gdal_source *g = (gdal_source *)source;
    if (g->file)
        g->plugin->close(g->file);
    free(g);
}

static bool start(gdal_source *g, st_sheets *sheets, size_t index, st_error *error) {
    const st_sheet *sheet = &sheets->at[index];
    if (!sheet->size)
        return true;
    g->plugin = st_plugin_load("gdal", "reading this format", error);
    ST_TRY(g->plugin && (strcmp(ending_of(sheet), "topojson") != 0 ||
                         st_topojson_count_nulls(sheet->path, &g->nulls, error)));
    ST_TRY(open_file(g->plugin, sheet, &g->file, error));
    g->layer_count = g->plugin->layer_count(g->file);
    if (g->layer_count == 1 && !sheet->layers_scanned && !sheet->input->layer)
        ST_TRY(scan_layer_names(g->plugin, sheets, index));
    g->names_layers = g->layer_count > 1 || sheet->shares_layer;
    return true;
}

st_source *st_gdal_open(st_sheets *sheets, size_t index, st_error *error) {
    gdal_source *g = malloc(sizeof *g);
    if (!g)
        return NULL;
    *g = (gdal_source){{.next = next_chunk, .close = close_source, .parse = st_records_parse},
                       .size = sheets->at[index].size};
    if (start(g, sheets, index, error))
        return &g->source;
    close_source(&g->source);
    return NULL;
}
