/* The GDAL module: opens a file, or the files in a zip archive, and reads their layers one after another. */
#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <inttypes.h>
#include <math.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>
#include <pthread.h>

typedef struct {
    const char *ending, *name;
    const char *drivers[4];
} format;

/* A file is offered to no other driver, so one that holds a VRT or a service's address is refused. */
static const format formats[] = {
    {"shp", "a Shapefile", {"ESRI Shapefile"}},
    {"gpkg", "a GeoPackage", {"GPKG"}},
    {"fgb", "FlatGeobuf", {"FlatGeobuf"}},
    {"gml", "GML", {"GML"}},
    {"kml", "KML", {"LIBKML", "KML"}},
    {"topojson", "TopoJSON", {"TopoJSON"}},
    {"xml", "GML or KML", {"GML", "LIBKML", "KML"}},
};

typedef struct {
    ST_VEC(GDALDatasetH) datasets;
    ST_VEC(st_gdal_layer) layers;
    uint64_t skipped; /* members of an archive, not yet reported */
    st_gdal_sandbox sandbox;
    st_draft draft;

    /* Of the current layer. */
    uint64_t done;
    int64_t total;
    OGRSpatialReferenceH system;
    char *crs; /* NULL if there is none */
} file;

static const format *format_of(const char *ending) {
    for (size_t i = 0; i < ST_COUNT(formats); i++)
        if (EQUAL(ending, formats[i].ending))
            return &formats[i];
    return NULL;
}

static bool has_sidecar(const char *path, const char *lower_case, const char *upper_case) {
    VSIStatBufL status;
    return !VSIStatL(CPLResetExtension(path, lower_case), &status) ||
           !VSIStatL(CPLResetExtension(path, upper_case), &status);
}

/* A .dbf must have a field, so GDAL gives a Shapefile without attributes one of row numbers. */
static bool has_only_filler(OGRLayerH layer, const char *driver) {
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer);
    return !strcmp(driver, "ESRI Shapefile") && OGR_FD_GetFieldCount(definition) == 1 &&
           !strcmp(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, 0)), "FID");
}

static bool add_layers(file *f, GDALDatasetH dataset, const char *path, const st_gdal_request *request) {
    const char *driver = GDALGetDriverShortName(GDALGetDatasetDriver(dataset));
    bool untyped =
        !strcmp(driver, "GML") && !has_sidecar(path, "xsd", "XSD") && !has_sidecar(path, "gfs", "GFS");
    for (int i = 0; i < GDALDatasetGetLayerCount(dataset); i++) {
        st_gdal_layer layer = {GDALDatasetGetLayer(dataset, i), .kml = strstr(driver, "KML"),
                               .untyped = untyped};
        if (!layer.handle || OGR_L_GetGeomType(layer.handle) == wkbNone)
            continue;
        const char *number = OGR_L_GetFIDColumn(layer.handle);
        layer.numbered = *number && request->is_named(request->user, number);
        layer.fieldless = has_only_filler(layer.handle, driver) && !request->is_named(request->user, "FID");
        ST_TRY(st_vec_push(&f->layers, layer));
        st_vec_last(&f->layers).name = CPLStrdup(OGR_L_GetName(layer.handle));
    }
    return true;
}

static char **options_for(const format *kind, const st_gdal_request *request) {
    char **options = NULL;
    if (!strcmp(kind->ending, "shp") && request->encoding)
        options = CSLSetNameValue(options, "ENCODING", request->encoding);
    if (!strcmp(kind->ending, "shp")) /* or whole numbers in a field of 19 digits would be floats */
        options = CSLSetNameValue(options, "ADJUST_TYPE", "YES");
    if (!strcmp(kind->drivers[0], "GML")) {
        options = CSLSetNameValue(options, "WRITE_GFS", "NO");
        options = CSLSetNameValue(options, "DOWNLOAD_SCHEMA", "NO");
        options = CSLSetNameValue(options, "EXPOSE_GML_ID",
                                  request->is_named(request->user, "gml_id") ? "YES" : "NO");
        options =
            CSLSetNameValue(options, "EXPOSE_FID", request->is_named(request->user, "fid") ? "YES" : "NO");
    }
    return options;
}

static bool open_dataset(file *f, const char *path, const format *kind, const st_gdal_request *request,
                         st_error *error) {
    ST_TRY(st_vec_room(&f->datasets, 1));
    char **options = options_for(kind, request);
    *f->sandbox.failure = 0;
    GDALDatasetH dataset = GDALOpenEx(path, GDAL_OF_VECTOR | GDAL_OF_READONLY | GDAL_OF_INTERNAL,
                                      kind->drivers, (const char *const *)options, NULL);
    CSLDestroy(options);
    if (!dataset && strstr(f->sandbox.failure, "SHAPE_RESTORE_SHX"))
        return st_fail(error, ST_ERROR_INPUT,
                       "its .shx file is missing; a Shapefile needs its .shx and .dbf beside it");
    if (!dataset)
        return st_fail(error, ST_ERROR_INPUT, "it cannot be read as %s%s%s", kind->name,
                       *f->sandbox.failure ? ": " : "", f->sandbox.failure);
    f->datasets.at[f->datasets.count++] = dataset;
    if (!strcmp(kind->ending, "shp") && !has_sidecar(path, "dbf", "DBF"))
        return st_fail(error, ST_ERROR_INPUT,
                       "its .dbf file is missing; a Shapefile needs its .shx and .dbf beside it");
    return add_layers(f, dataset, path, request);
}

static int by_name(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static bool is_hidden(const char *member) {
    return *member == '.' || strstr(member, "/.") || strstr(member, "__MACOSX");
}

static bool check_inflation(const char *archive, char **members, const char *path, st_error *error) {
    VSIStatBufL status;
    double packed = VSIStatL(path, &status) ? 0 : (double)status.st_size, inflated = 0;
    for (char **member = members; *member; member++)
        inflated += VSIStatL(CPLFormFilename(archive, *member, NULL), &status) ? 0 : (double)status.st_size;
    if (inflated > ST_FREE_INFLATION && inflated > packed * ST_MAX_INFLATION_RATIO)
        return st_fail(error, ST_ERROR_INPUT,
                       "it inflates past the limit of %d times its size; unzip it first",
                       ST_MAX_INFLATION_RATIO);
    return true;
}

static const format *format_of_member(const char *member) {
    const char *ending = CPLGetExtension(member);
    return EQUAL(ending, "xml") ? NULL : format_of(ending);
}

static bool open_member(file *f, const char *archive, const char *member, const st_gdal_request *request,
                        st_error *error) {
    const char *ending = CPLGetExtension(member);
    const format *kind = format_of_member(member);
    if (is_hidden(member))
        return true;
    if (!kind) {
        f->skipped +=
            EQUAL(ending, "geojson") || EQUAL(ending, "json") || EQUAL(ending, "csv") || EQUAL(ending, "zip");
        return true;
    }
    char *path = CPLStrdup(CPLFormFilename(archive, member, NULL));
    bool ok = open_dataset(f, path, kind, request, error);
    if (!ok)
        st_error_prefix(error, "in it, %s", member);
    CPLFree(path);
    return ok;
}

static bool open_archive(file *f, const char *archive, const st_gdal_request *request, st_error *error) {
    char **members = VSIReadDirRecursive(archive);
    if (!members)
        return st_fail(error, ST_ERROR_INPUT, "it is not a zip archive, or is damaged or empty");
    qsort(members, (size_t)CSLCount(members), sizeof *members, by_name);
    bool ok = check_inflation(archive, members, request->path, error);
    for (char **member = members; ok && *member; member++)
        ok = open_member(f, archive, *member, request, error);
    CSLDestroy(members);
    if (ok && !f->datasets.count)
        return st_fail(error, ST_ERROR_INPUT, "the archive holds no file of a known format");
    return ok;
}

static bool list_members(const char *path, st_bytes *names, st_error *error) {
    st_gdal_sandbox sandbox;
    st_gdal_enter(&sandbox);
    char *archive = CPLStrdup(CPLSPrintf("/vsizip/{%s}", path)), **members = VSIReadDirRecursive(archive);
    bool ok = !members || check_inflation(archive, members, path, error), own = false;
    for (char **member = members; ok && member && *member; member++) {
        own |= !is_hidden(*member) && format_of_member(*member);
        ok = is_hidden(*member) || st_vec_append(names, *member, strlen(*member) + 1);
    }
    names->count = own ? 0 : names->count;
    CSLDestroy(members);
    CPLFree(archive);
    st_gdal_leave(&sandbox);
    return ok;
}

static void *open_bytes(const char *path, const char *member, st_error *error) {
    st_gdal_sandbox sandbox;
    st_gdal_enter(&sandbox);
    VSILFILE *handle = VSIFOpenL(CPLSPrintf("/vsizip/{%s}/%s", path, member), "rb");
    st_gdal_leave(&sandbox);
    if (!handle)
        st_error_set(error, ST_ERROR_INPUT, "it cannot be unpacked%s%s", *sandbox.failure ? ": " : "",
                     sandbox.failure);
    return handle;
}

static bool read_bytes(void *handle, uint8_t *bytes, size_t *size, st_error *error) {
    st_gdal_sandbox sandbox;
    st_gdal_enter(&sandbox);
    *size = VSIFReadL(bytes, 1, *size, handle);
    st_gdal_leave(&sandbox);
    return !*sandbox.failure || st_fail(error, ST_ERROR_INPUT, "the archive is damaged: %s", sandbox.failure);
}

static void close_bytes(void *handle) {
    VSIFCloseL(handle);
}

static bool open_all(file *f, const st_gdal_request *request, st_error *error) {
    const format *kind = format_of(request->ending);
    st_bytes path = {0};
    if (kind) {
        bool topology = !strcmp(kind->ending, "topojson");
        ST_TRY(st_bytes_format(&path, "%s%s%s", topology ? "TopoJSON:" : "", request->gzip ? "/vsigzip/" : "",
                               request->path));
    } else {
        ST_TRY(st_bytes_format(&path, "/vsizip/{%s}", request->path));
    }
    bool ok = kind ? open_dataset(f, (char *)path.at, kind, request, error)
                   : open_archive(f, (char *)path.at, request, error);
    st_vec_free(&path);
    return ok;
}

static void close_file(void *handle) {
    file *f = handle;
    st_gdal_enter(&f->sandbox);
    for (size_t i = 0; i < f->layers.count; i++) {
        CPLFree(f->layers.at[i].name);
        st_vec_free(&f->layers.at[i].types);
    }
    for (size_t i = 0; i < f->datasets.count; i++)
        GDALClose(f->datasets.at[i]);
    OSRRelease(f->system);
    CPLFree(f->crs);
    st_gdal_leave(&f->sandbox);
    st_vec_free(&f->layers);
    st_vec_free(&f->datasets);
    st_vec_free(&f->draft.points);
    st_vec_free(&f->draft.parts);
    free(f);
}

static void register_drivers(void) {
    GDALAllRegister();
}

static void *open_file(const st_gdal_request *request, st_error *error) {
    static pthread_once_t registered = PTHREAD_ONCE_INIT;
    file *f = calloc(1, sizeof *f);
    if (!f)
        return NULL;
    st_gdal_enter(&f->sandbox);
    pthread_once(&registered, register_drivers);
    bool ok = open_all(f, request, error);
    st_gdal_leave(&f->sandbox);
    if (ok)
        return f;
    close_file(f);
    return NULL;
}

static size_t layer_count(void *handle) {
    return ((file *)handle)->layers.count;
}

static const char *layer_name(void *handle, size_t layer) {
    return ((file *)handle)->layers.at[layer].name;
}

/* A GeoPackage has placeholders for no system. */
static char *describe_system(OGRSpatialReferenceH system) {
    static const char *const options[] = {"FORMAT=WKT2_2019", "MULTILINE=NO", NULL};
    const char *name = system ? OSRGetName(system) : NULL;
    if (!system || OSRIsLocal(system) || (name && STARTS_WITH_CI(name, "Undefined ")))
        return NULL;
    const char *authority = OSRGetAuthorityName(system, NULL), *code = OSRGetAuthorityCode(system, NULL);
    if (authority && code && EQUAL(authority, "EPSG") && !strcmp(code, "4326"))
        return CPLStrdup("EPSG:4326");
    char *text = NULL;
    OSRExportToWktEx(system, &text, options);
    return text;
}

/* GML may give each geometry a system of its own. */
static bool state_system(file *f, const st_gdal_layer *layer, OGRFeatureH feature, bool first,
                         st_bytes *out) {
    OGRGeometryH geometry = OGR_F_GetGeometryRef(feature);
    OGRSpatialReferenceH system = geometry ? OGR_G_GetSpatialReference(geometry) : NULL;
    system = system ? system : OGR_L_GetSpatialRef(layer->handle);
    bool changed = system != f->system;
    if (changed) {
        OSRRelease(f->system);
        CPLFree(f->crs);
        if (system)
            OSRReference(system);
        f->system = system;
        f->crs = describe_system(system);
    }
    ST_TRY(f->done > 1 || f->crs || st_records_tally(out, ST_TALLY_NO_CRS, 1));
    return !(first || changed) || st_records_name(out, ST_RECORD_CRS, f->crs ? f->crs : "");
}

static bool read_features(file *f, const st_gdal_layer *layer, st_bytes *out, size_t size, bool *ended,
                          st_error *error) {
    for (bool first = true; first || out->count < size; first = false) {
        *f->sandbox.failure = 0;
        OGRFeatureH feature = OGR_L_GetNextFeature(layer->handle);
        f->done++;
        bool ok = !*f->sandbox.failure ||
                  st_fail(error, ST_ERROR_INPUT, "the file is damaged: %s", f->sandbox.failure);
        *ended = !feature;
        if (!feature)
            return ok;
        ok = ok && state_system(f, layer, feature, first, out) &&
             st_gdal_add_feature(layer, feature, &f->draft, out, error) &&
             st_records_end(out, ST_RECORD_END_FEATURE, f->done);
        OGR_F_Destroy(feature);
        ST_TRY(ok);
    }
    return true;
}

static bool start_layer(file *f, st_gdal_layer *layer) {
    ST_TRY(!layer->untyped || st_gdal_find_types(layer));
    f->total = OGR_L_GetFeatureCount(layer->handle, false);
    OGR_L_GetSpatialRef(layer->handle); /* a faulty one counts as none, not as damage */
    OGR_L_ResetReading(layer->handle);
    return true;
}

static bool read_layer(void *handle, size_t index, st_bytes *out, size_t size, double *share,
                       st_error *error) {
    file *f = handle;
    st_gdal_layer *layer = &f->layers.at[index];
    bool ended = false;
    ST_TRY(st_records_tally(out, ST_TALLY_ARCHIVED, f->skipped));
    f->skipped = 0;
    st_gdal_enter(&f->sandbox);
    bool ok = (f->done || start_layer(f, layer)) && read_features(f, layer, out, size, &ended, error);
    st_gdal_leave(&f->sandbox);
    if (!ok)
        st_error_prefix(error, "layer %s, feature %" PRIu64, layer->name, f->done);
    *share = ended ? 1 : fmin(0.99, f->total > 0 ? (double)f->done / (double)f->total : 0);
    f->done = ended ? 0 : f->done;
    return ok;
}

ST_PLUGIN_EXPORT const st_gdal_plugin seamtile_plugin = {
    SEAMTILE_VERSION, open_file,    layer_count, layer_name, read_layer,
    close_file,       list_members, open_bytes,  read_bytes, close_bytes};
