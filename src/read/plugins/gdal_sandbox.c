#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_http.h>
#include <cpl_string.h>
#include <stdio.h>
#include <string.h>

static const char *const settings[][2] = {
    /* A file may name others, by paths that lead to /vsicurl/ and its kin. None is allowed, and should a
     * handler not ask, curl stops at a proxy of no known scheme. */
    {"CPL_VSIL_CURL_ALLOWED_FILENAME", "none"},
    {"CPL_VSIL_CURL_ALLOWED_EXTENSIONS", "/none/"},
    {"GDAL_HTTP_PROXY", "none://none"},
    {"GDAL_HTTPS_PROXY", "none://none"},
    {"AWS_NO_SIGN_REQUEST", "YES"},
    {"GS_NO_SIGN_REQUEST", "YES"},
    {"AZURE_NO_SIGN_REQUEST", "YES"},
    {"GML_DOWNLOAD_WFS_SCHEMA", "NO"},
    {"GML_DOWNLOAD_SCHEMA", "NO"}, /* its name in later releases */
    {"GML_USE_SCHEMA_IMPORT", "NO"},
    {"OGR_SQLITE_LIST_VIRTUAL_OGR", "NO"},
    {"OGR_SQLITE_STATIC_VIRTUAL_OGR", "NO"},
    /* Its virtual tables read other files, from a GeoPackage too. GDAL decodes geometries without it. */
    {"SPATIALITE_LOAD", "NO"},
    {"GML_SKIP_RESOLVE_ELEMS", "ALL"},
    {"LIBKML_EXTERNAL_STYLE", "NO"},
    /* Nothing is written beside the input. */
    {"CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"},
    {"GDAL_PAM_ENABLED", "NO"},
    {"SHAPE_RESTORE_SHX", "NO"},
    /* Without a schema GDAL would read the postcode 01234 as a number. */
    {"GML_FIELDTYPES", "ALWAYS_STRING"},
    /* Unclosed rings are closed and counted later. */
    {"OGR_GEOMETRY_ACCEPT_UNCLOSED_RING", "YES"},
    /* These would drop data without an error. */
    {"GML_SKIP_CORRUPTED_FEATURES", "NO"},
    {"GPX_USE_EXTENSIONS", "YES"},
    {"DXF_FEATURE_LIMIT_PER_BLOCK", "1000000"},
    /* The DXF driver tells of entities that it cannot read only in a debugging message. */
    {"CPL_DEBUG", "DXF"},
    /* See describe_system. */
    {"GML_REPORT_COMPD_CS", "YES"},
    /* The CSV reader finds a worksheet's header and types. */
    {"OGR_XLSX_HEADERS", "DISABLE"},
    {"OGR_XLSX_FIELD_TYPES", "STRING"},
    {"OGR_ODS_HEADERS", "DISABLE"},
    {"OGR_ODS_FIELD_TYPES", "STRING"},
    /* Or all but ASCII letters and digits in a name would become underscores. */
    {"LIBKML_LAUNDER_FIELD_NAMES", "NO"},
    {"LIBKML_NAME_FIELD", ST_KML_PREFIX "Name"},
    {"LIBKML_DESCRIPTION_FIELD", ST_KML_PREFIX "description"},
    {"LIBKML_TIMESTAMP_FIELD", ST_KML_PREFIX "timestamp"},
    {"LIBKML_BEGIN_FIELD", ST_KML_PREFIX "begin"},
    {"LIBKML_END_FIELD", ST_KML_PREFIX "end"},
    {"LIBKML_ALTITUDEMODE_FIELD", ST_KML_PREFIX "altitudeMode"},
    {"LIBKML_TESSELLATE_FIELD", ST_KML_PREFIX "tessellate"},
    {"LIBKML_EXTRUDE_FIELD", ST_KML_PREFIX "extrude"},
    {"LIBKML_VISIBILITY_FIELD", ST_KML_PREFIX "visibility"},
    {"LIBKML_DRAWORDER_FIELD", ST_KML_PREFIX "drawOrder"},
    {"LIBKML_ICON_FIELD", ST_KML_PREFIX "icon"},
    {"LIBKML_SNIPPET_FIELD", ST_KML_PREFIX "snippet"},
};

/* A copy's folder means nothing to the user, and its name differs from run to run. */
static void remove_copy_folders(char *message) {
    for (char *start, *end; (start = strstr(message, ST_GDAL_COPY_FOLDER)) &&
                            (end = strchr(start + strlen(ST_GDAL_COPY_FOLDER), '/'));)
        memmove(start, end + 1, strlen(end + 1) + 1);
}

/* An error from PROJ is about the coordinate system, which the user may override; so it is only a warning. */
static void CPL_STDCALL keep_message(CPLErr level, CPLErrorNum number, const char *message) {
    (void)number;
    st_gdal_sandbox *sandbox = CPLGetErrorHandlerUserData();
    message = *message ? message : "an error in GDAL";
    if (level == CE_Debug && STARTS_WITH(message, "DXF: Ignoring one or more of entity"))
        level = CE_Warning;
    if (level >= CE_Failure && !sandbox->excuse && !STARTS_WITH(message, "PROJ: ")) {
        if (!*sandbox->failure)
            snprintf(sandbox->failure, sizeof sandbox->failure, "%s", message);
    } else if (level >= CE_Warning && !sandbox->warnings++) {
        snprintf(sandbox->warning, sizeof sandbox->warning, "%s%s",
                 level >= CE_Failure && sandbox->excuse ? sandbox->excuse : "", message);
    }
    remove_copy_folders(sandbox->failure);
    remove_copy_folders(sandbox->warning);
}

static CPLHTTPResult *refuse_fetch(const char *url, CSLConstList options, GDALProgressFunc progress,
                                   void *progress_user, CPLHTTPFetchWriteFunc write, void *write_user,
                                   void *user) {
    (void)url, (void)options, (void)progress, (void)progress_user, (void)write, (void)write_user, (void)user;
    CPLHTTPResult *result = CPLCalloc(1, sizeof *result);
    result->nStatus = 1;
    result->pszErrBuf = CPLStrdup("only local files are read");
    return result;
}

void st_gdal_enter(st_gdal_sandbox *sandbox) {
    *sandbox->failure = 0;
    sandbox->settings = CPLGetThreadLocalConfigOptions();
    for (size_t i = 0; i < ST_COUNT(settings); i++)
        CPLSetThreadLocalConfigOption(settings[i][0], settings[i][1]);
    CPLPushErrorHandlerEx(keep_message, sandbox);
    CPLHTTPPushFetchCallback(refuse_fetch, NULL);
}

bool st_gdal_check(const st_gdal_sandbox *sandbox, const char *what, st_error *error) {
    return !*sandbox->failure || st_fail(error, ST_ERROR_INPUT, "%s: %s", what, sandbox->failure);
}

void st_gdal_leave(st_gdal_sandbox *sandbox) {
    CPLHTTPPopFetchCallback();
    CPLPopErrorHandler();
    CPLSetThreadLocalConfigOptions((const char *const *)sandbox->settings);
    CSLDestroy(sandbox->settings);
}
