/* The GDAL module's table: opens a file and reads its layers one after another. Every error that GDAL raises
 * on the way stops the reading, and every warning ends in a note. */
#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <inttypes.h>
#include <math.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>
#include <pthread.h>

static void register_drivers(void) {
    st_gdal_sandbox sandbox = {0}; /* what it reports here is about GDAL's own plug-ins, not the input */
    st_gdal_enter(&sandbox);
    GDALAllRegister();
    st_gdal_leave(&sandbox);
}

static bool has_driver(const char *name) {
    static pthread_once_t registered = PTHREAD_ONCE_INIT;
    pthread_once(&registered, register_drivers);
    return GDALGetDriverByName(name);
}

static void close_file(void *handle) {
    st_gdal_file *f = handle;
    st_gdal_enter(&f->sandbox);
    for (size_t i = 0; i < f->layers.count; i++) {
        CPLFree(f->layers.at[i].name);
        st_vec_free(&f->layers.at[i].types);
        st_vec_free(&f->layers.at[i].keys);
    }
    if (f->dataset)
        GDALClose(f->dataset);
    if (f->folder)
        VSIRmdirRecursive(f->folder);
    if (f->system)
        OSRRelease(f->system);
    st_gml_scan_free(&f->gml);
    st_kml_fields_free(&f->kml);
    CPLFree(f->crs);
    CPLFree(f->sidecar_crs);
    CPLFree(f->folder);
    CPLFree(f->path);
    st_gdal_leave(&f->sandbox);
    st_vec_free(&f->layers);
    st_vec_free(&f->records);
    st_vec_free(&f->draft.points);
    st_vec_free(&f->draft.parts);
    free(f);
}

static void *open_file(const st_gdal_request *request, st_error *error) {
    st_gdal_file *f = calloc(1, sizeof *f);
    if (!f)
        return NULL;
    has_driver(request->facts->drivers[0]);
    f->request = *request;
    f->path = CPLStrdup(request->path);
    f->sidecar_crs = request->crs ? CPLStrdup(request->crs) : NULL;
    st_gdal_enter(&f->sandbox);
    bool ok = st_gdal_open_dataset(f, error);
    st_gdal_leave(&f->sandbox);
    if (ok)
        return f;
    close_file(f);
    return NULL;
}

static size_t layer_count(void *handle) {
    return ((st_gdal_file *)handle)->layers.count;
}

static const char *layer_name(void *handle, size_t layer) {
    return ((st_gdal_file *)handle)->layers.at[layer].name;
}

/* Sets `crs` to the horizontal part of `system`. A GeoPackage has placeholders for no system.
 *
 * GML with a URN for its system has the axes in the official order, and GDAL swaps them where north comes
 * first. Some releases fail to see that in a system that has a height too, which is found out by asking them.
 */
static void describe_system(st_gdal_file *f) {
    static const char *const options[] = {"FORMAT=WKT2_2019", "MULTILINE=NO", NULL};
    const char *name = f->system ? OSRGetName(f->system) : NULL;
    CPLFree(f->crs);
    f->crs = NULL;
    f->swap_axes = false;
    if (!f->system || OSRIsLocal(f->system) || (name && STARTS_WITH_CI(name, "Undefined ")))
        return;
    OGRSpatialReferenceH flat = OSRClone(f->system);
    if (OSRIsCompound(flat)) {
        OSRDemoteTo2D(flat, NULL);
        f->swap_axes = f->gml.official_axes &&
                       (OSREPSGTreatsAsNorthingEasting(flat) || OSREPSGTreatsAsLatLong(flat)) &&
                       !OSREPSGTreatsAsNorthingEasting(f->system) && !OSREPSGTreatsAsLatLong(f->system);
    }
    const char *authority = OSRGetAuthorityName(flat, NULL), *code = OSRGetAuthorityCode(flat, NULL);
    if (authority && code && EQUAL(authority, "EPSG") && !strcmp(code, "4326"))
        f->crs = CPLStrdup("EPSG:4326");
    else
        OSRExportToWktEx(flat, &f->crs, options);
    OSRRelease(flat);
}

static OGRSpatialReferenceH system_of(const st_gdal_layer *layer) {
    return OGR_GFld_GetSpatialRef(
        OGR_FD_GetGeomFieldDefn(OGR_L_GetLayerDefn(layer->handle), layer->geometry_field));
}

/* GML may give each geometry a system of its own. */
static bool state_system(st_gdal_file *f, const st_gdal_layer *layer, OGRFeatureH feature, bool first,
                         st_bytes *out) {
    OGRGeometryH geometry = OGR_F_GetGeomFieldRef(feature, layer->geometry_field);
    OGRSpatialReferenceH system = geometry ? OGR_G_GetSpatialReference(geometry) : NULL;
    system = system ? system : system_of(layer);
    bool changed = system != f->system;
    if (changed) {
        if (f->system)
            OSRRelease(f->system);
        if (system)
            OSRReference(system);
        f->system = system;
        describe_system(f);
    }
    const char *crs = f->crs ? f->crs : f->sidecar_crs;
    ST_TRY(f->done > 1 || crs || st_records_tally(out, ST_TALLY_NO_CRS, 1));
    return !(first || changed) || st_records_name(out, ST_RECORD_CRS, crs ? crs : "");
}

static bool add_feature(st_gdal_file *f, const st_gdal_layer *layer, OGRFeatureH feature, bool first,
                        st_bytes *out, st_error *error) {
    ST_TRY(state_system(f, layer, feature, first, out));
    if (layer->paper_space_field >= 0 && OGR_F_GetFieldAsInteger(feature, layer->paper_space_field))
        return st_records_tally(out, ST_TALLY_PAPER_SPACE, 1);
    return st_gdal_add_feature(f, layer, feature, out, error) &&
           st_records_end(out, ST_RECORD_END_FEATURE, f->done);
}

static bool read_features(st_gdal_file *f, const st_gdal_layer *layer, st_bytes *out, size_t size,
                          bool *ended, st_error *error) {
    ST_TRY(!layer->untyped || st_vec_push(out, ST_RECORD_INFERRED));
    for (bool first = true; !*ended && (first || out->count < size); first = false) {
        OGRFeatureH feature = OGR_L_GetNextFeature(layer->handle);
        f->done++;
        *ended = !feature;
        f->features += !*ended;
        bool ok = !feature || add_feature(f, layer, feature, first, out, error);
        OGR_F_Destroy(feature);
        ST_TRY(ok && st_gdal_check(&f->sandbox, "the file is damaged", error));
    }
    return !*ended || f->done > f->attribute_rows ||
           st_fail(error, ST_ERROR_INPUT,
                   "the file ends, but its .mid has %" PRIu64 " rows; was it cut short?", f->attribute_rows);
}

/* A faulty coordinate system counts as none, since -s may give one. GDAL's complaint becomes a note. */
static bool start_layer(st_gdal_file *f, st_gdal_layer *layer, st_bytes *out, st_error *error) {
    f->sandbox.excuse = "the coordinate system cannot be read: ";
    system_of(layer);
    f->sandbox.excuse = NULL;
    ST_TRY(st_gdal_list_fields(f, layer, out));
    f->total = OGR_L_GetFeatureCount(layer->handle, false);
    OGR_L_ResetReading(layer->handle);
    return st_gdal_check(&f->sandbox, "the file is damaged", error);
}

static bool note_warnings(st_gdal_sandbox *sandbox, st_bytes *out) {
    uint64_t count = sandbox->warnings;
    sandbox->warnings = 0;
    if (count > 1)
        return st_records_name(
            out, ST_RECORD_NOTE,
            CPLSPrintf("GDAL gave %" PRIu64 " warnings, first: %s", count, sandbox->warning));
    return !count || st_records_name(out, ST_RECORD_NOTE, CPLSPrintf("GDAL warns: %s", sandbox->warning));
}

/* GDAL passes over the GML features of a type that the schema does not have. */
static bool note_unread_features(const st_gdal_file *f, st_bytes *out) {
    return f->features >= f->gml.features ||
           st_records_name(out, ST_RECORD_NOTE,
                           CPLSPrintf("GDAL read only %" PRIu64 " of its %" PRIu64
                                      " features; if an .xsd or .gfs "
                                      "file beside it lacks their type, remove that",
                                      f->features, f->gml.features));
}

static bool read_layer(void *handle, size_t index, st_bytes *out, size_t size, double *share,
                       st_error *error) {
    st_gdal_file *f = handle;
    bool ended = index >= f->layers.count, ok = true;
    ST_TRY(st_vec_append(out, f->records.at, f->records.count));
    f->records.count = 0;
    if (!ended) {
        st_gdal_layer *layer = &f->layers.at[index];
        st_gdal_enter(&f->sandbox);
        ok = (f->done || start_layer(f, layer, out, error)) &&
             read_features(f, layer, out, size, &ended, error);
        st_gdal_leave(&f->sandbox);
        if (!ok && f->done)
            st_error_prefix(error, "layer %s, feature %" PRIu64, layer->name, f->done);
        else if (!ok)
            st_error_prefix(error, "layer %s", layer->name);
    }
    *share = ended ? 1 : fmin(0.99, f->total > 0 ? (double)f->done / (double)f->total : 0);
    f->done = ended ? 0 : f->done;
    return ok && (!ended || (note_warnings(&f->sandbox, out) &&
                             (index + 1 < f->layers.count || note_unread_features(f, out))));
}

/* A worksheet has no records to carry a note, so a warning, which means that cells were lost, is an error
 * too. */
static bool write_csv(void *handle, size_t worksheet, st_bytes *text, st_error *error) {
    st_gdal_file *f = handle;
    OGRLayerH layer = f->layers.at[worksheet].handle;
    bool ok = true;
    st_gdal_enter(&f->sandbox);
    for (OGRFeatureH row; ok && (row = OGR_L_GetNextFeature(layer)); OGR_F_Destroy(row))
        ok = st_gdal_add_csv_row(row, text);
    st_gdal_leave(&f->sandbox);
    return ok && st_gdal_check(&f->sandbox, "the workbook is damaged", error) &&
           (!f->sandbox.warnings ||
            st_fail(error, ST_ERROR_INPUT, "GDAL warns: %s; save the worksheet as CSV", f->sandbox.warning));
}

ST_PLUGIN_EXPORT const st_gdal_plugin seamtile_plugin = {
    SEAMTILE_VERSION,    has_driver,          open_file,           layer_count,          layer_name,
    read_layer,          write_csv,           close_file,          st_gdal_list_members, st_gdal_has_member,
    st_gdal_open_member, st_gdal_read_member, st_gdal_close_member};
