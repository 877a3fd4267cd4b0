/* Opens a dataset with the options that its format needs, and lists its layers. */
#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <ogr_api.h>

static bool has_sidecar(const char *path, const char *ending) {
    char *found = st_gdal_find_sidecar(path, ending);
    bool exists = found;
    CPLFree(found);
    return exists;
}

static bool write_copy(const char *path, st_slice text) {
    VSILFILE *file = VSIFOpenL(path, "wb");
    bool ok = file && VSIFWriteL(text.at, 1, text.size, file) == text.size;
    return file && !VSIFCloseL(file) && ok;
}

/* Makes `path` a copy in GDAL's memory, of `text` or else of the file, with the file's schema beside it. */
static bool copy_to_memory(st_gdal_file *f, st_slice text) {
    static const char *const schemas[] = {"xsd", "gfs"};
    f->folder = CPLStrdup(CPLSPrintf(ST_GDAL_COPY_FOLDER "%p", (void *)f));
    char *original = f->path;
    f->path =
        CPLStrdup(CPLSPrintf("%s/%s.%s", f->folder, CPLGetBasename(original), f->request.facts->endings));
    bool ok = !VSIMkdir(f->folder, 0700) &&
              (text.size ? write_copy(f->path, text) : !CPLCopyFile(f->path, original));
    for (size_t i = 0; i < ST_COUNT(schemas); i++) {
        char *schema = st_gdal_find_sidecar(original, schemas[i]),
             *copy = CPLStrdup(CPLResetExtension(f->path, schemas[i]));
        ok = ok && (!schema || !CPLCopyFile(copy, schema));
        CPLFree(schema);
        CPLFree(copy);
    }
    CPLFree(original);
    return ok;
}

static char **add_gml_options(char **options, const st_gdal_request *request) {
    options = CSLSetNameValue(options, "WRITE_GFS", "NO");
    options = CSLSetNameValue(options, "DOWNLOAD_SCHEMA", "NO");
    /* Code lists put their values in xlink:href. */
    options = CSLSetNameValue(options, "GML_ATTRIBUTES_TO_OGR_FIELDS", "YES");
    options =
        CSLSetNameValue(options, "EXPOSE_GML_ID", request->is_named(request->user, "gml_id") ? "YES" : "NO");
    return CSLSetNameValue(options, "EXPOSE_FID", request->is_named(request->user, "fid") ? "YES" : "NO");
}

/* The sandbox puts the thread's settings back. */
static char **add_options(char **options, const st_gdal_request *request) {
    switch (request->format) {
    case ST_FORMAT_SHAPEFILE:
        options = request->encoding ? CSLSetNameValue(options, "ENCODING", request->encoding) : options;
        return CSLSetNameValue(options, "ADJUST_TYPE", "YES"); /* or integers of 19 digits would be floats */
    case ST_FORMAT_GML:
        return add_gml_options(options, request);
    case ST_FORMAT_ESRI_JSON:
        return CSLSetNameValue(options, "FEATURE_SERVER_PAGING", "NO");
    case ST_FORMAT_DXF:
        CPLSetThreadLocalConfigOption("DXF_ENCODING", request->encoding);
        return options;
    default:
        return options;
    }
}

static bool open_path(st_gdal_file *f, char **options, st_error *error) {
    const st_format_facts *facts = f->request.facts;
    /* These two drivers look at only the start of a file, unless they are named. */
    bool named = f->request.format == ST_FORMAT_TOPOJSON || f->request.format == ST_FORMAT_ESRI_JSON;
    char *path = CPLStrdup(CPLSPrintf("%s%s%s", named ? facts->drivers[0] : "", named ? ":" : "", f->path));
    /* GDAL reads GML without a schema that it cannot load, and any fault in a feature shows again later. */
    f->sandbox.excuse = f->request.format == ST_FORMAT_GML && has_sidecar(f->path, "xsd") ? "" : NULL;
    f->dataset = GDALOpenEx(path, GDAL_OF_VECTOR | GDAL_OF_READONLY | GDAL_OF_INTERNAL, facts->drivers,
                            (const char *const *)options, NULL);
    CPLFree(path);
    const char *failure =
        !f->dataset && f->sandbox.excuse && f->sandbox.warnings ? f->sandbox.warning : f->sandbox.failure;
    f->sandbox.excuse = NULL;
    if (f->dataset && !*failure)
        return true;
    if (!GDALGetDriverByName(facts->drivers[0]) && !*failure)
        failure = "this GDAL was built without the driver";
    return st_fail(error, ST_ERROR_INPUT, "it cannot be read as %s%s%s", facts->name, *failure ? ": " : "",
                   failure);
}

/* Whether GDAL sees one geometry column where the file has several, and the user wants one of them. */
static bool hides_wanted_column(const st_gdal_file *f) {
    for (int i = 0; i < GDALDatasetGetLayerCount(f->dataset); i++) {
        OGRLayerH layer = GDALDatasetGetLayer(f->dataset, i);
        const st_gml_class *class = st_gml_find_class(&f->gml, OGR_L_GetName(layer));
        if (class && class->usual && class->has_wanted &&
            OGR_FD_GetGeomFieldCount(OGR_L_GetLayerDefn(layer)) < 2)
            return true;
    }
    return false;
}

static bool reopen_with_wanted_column(st_gdal_file *f, char **options, st_error *error) {
    GDALClose(f->dataset);
    f->dataset = NULL;
    ST_TRY(f->folder || copy_to_memory(f, (st_slice){0}));
    vsi_l_offset size = 0;
    GByte *text = VSIGetMemFileBuffer(f->path, &size, FALSE);
    return st_gml_blank_unwanted(&f->gml, text, size, error) && open_path(f, options, error);
}

/* Notes which of several geometry columns is read, or refuses a choice that is not among them. */
static bool report_columns(st_gdal_file *f, const char *layer, char **columns, const char *taken,
                           st_error *error) {
    const char *wanted = f->request.geometry_column;
    st_bytes text = {0};
    if (wanted && CSLFindString(columns, wanted) >= 0)
        return true;
    bool ok = st_bytes_format(&text, "features of \"%s\" have several geometries, in", layer);
    for (char **column = columns; column && *column; column++)
        ok = ok && st_bytes_format(&text, "%s \"%s\"", column == columns ? "" : ",", *column);
    if (ok && wanted)
        ok = st_fail(error, ST_ERROR_INPUT, "%s, but none in \"%s\"; correct --geometry-column", text.at,
                     wanted);
    ok = ok && st_bytes_format(&text, "; read only \"%s\"; choose with --geometry-column", taken) &&
         st_records_name(&f->records, ST_RECORD_NOTE, (char *)text.at);
    st_vec_free(&text);
    return ok;
}

static bool choose_geometry(st_gdal_file *f, st_gdal_layer *layer, st_error *error) {
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer->handle);
    const st_gml_class *class = st_gml_find_class(&f->gml, layer->name);
    if (OGR_FD_GetGeomFieldCount(definition) < 2)
        return !class || !class->usual || report_columns(f, layer->name, class->columns, class->usual, error);
    char **columns = NULL;
    for (int i = 0; i < OGR_FD_GetGeomFieldCount(definition); i++)
        columns = CSLAddString(columns, OGR_GFld_GetNameRef(OGR_FD_GetGeomFieldDefn(definition, i)));
    layer->geometry_field =
        f->request.geometry_column ? CSLFindString(columns, f->request.geometry_column) : 0;
    bool ok = report_columns(f, layer->name, columns, CSLGetField(columns, 0), error);
    CSLDestroy(columns);
    return ok;
}

/* GPX has two layers that repeat the vertices of its routes and tracks. */
static bool add_layer(st_gdal_file *f, OGRLayerH handle, bool untyped, st_error *error) {
    st_format format = f->request.format;
    const char *name = OGR_L_GetName(handle);
    if (format == ST_FORMAT_GPX && strstr(name, "_points"))
        return true;
    if (format != ST_FORMAT_WORKBOOK && !OGR_FD_GetGeomFieldCount(OGR_L_GetLayerDefn(handle)))
        return st_records_tally(&f->records, ST_TALLY_TABLES, 1);
    ST_TRY(st_vec_push(&f->layers, (st_gdal_layer){handle, .untyped = untyped, .paper_space_field = -1}));
    st_vec_last(&f->layers).name = CPLStrdup(name);
    return format == ST_FORMAT_WORKBOOK || choose_geometry(f, &st_vec_last(&f->layers), error);
}

static bool add_layers(st_gdal_file *f, st_error *error) {
    bool untyped =
        f->request.format == ST_FORMAT_KML ||
        (f->request.format == ST_FORMAT_GML && !has_sidecar(f->path, "xsd") && !has_sidecar(f->path, "gfs"));
    for (int i = 0; i < GDALDatasetGetLayerCount(f->dataset); i++) {
        OGRLayerH handle = GDALDatasetGetLayer(f->dataset, i);
        if (!handle)
            CPLError(CE_Failure, CPLE_AppDefined, "layer %d cannot be opened", i + 1);
        ST_TRY(!handle || add_layer(f, handle, untyped, error));
        ST_TRY(st_gdal_check(&f->sandbox, "the file is damaged", error));
    }
    return true;
}

static bool rewrite_kml(st_gdal_file *f, st_error *error) {
    st_bytes text = {0};
    bool ok = st_kml_rewrite(f, &text, error);
    st_slice rewritten = {text.at, text.count};
    ok = ok && (f->folder ? write_copy(f->path, rewritten) : copy_to_memory(f, rewritten));
    st_vec_free(&text);
    return ok;
}

/* Each XML format has a pass of its own before GDAL's. Only KML's can change the layers' names. */
static bool scan_xml(st_gdal_file *f, st_error *error) {
    const st_gdal_request *request = &f->request;
    if (request->format == ST_FORMAT_KML)
        return rewrite_kml(f, error);
    if (request->names_only)
        return true;
    if (request->format == ST_FORMAT_GML)
        return st_gml_scan_file(f->path, request->geometry_column, &f->gml, error);
    return request->format != ST_FORMAT_GPX || st_gpx_check(f, error);
}

bool st_gdal_open_dataset(st_gdal_file *f, st_error *error) {
    const st_gdal_request *request = &f->request;
    char **options = add_options(NULL, request);
    bool ok = (!request->text.size || copy_to_memory(f, request->text)) &&
              st_gdal_check_files(f, &options, error) && scan_xml(f, error) && open_path(f, options, error) &&
              (!hides_wanted_column(f) || reopen_with_wanted_column(f, options, error)) &&
              add_layers(f, error);
    CSLDestroy(options);
    return ok;
}
