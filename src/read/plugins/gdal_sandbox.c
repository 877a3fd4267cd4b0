#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_http.h>
#include <cpl_string.h>
#include <stdio.h>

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
};

static void CPL_STDCALL keep_failure(CPLErr level, CPLErrorNum number, const char *message) {
    (void)number;
    st_gdal_sandbox *sandbox = CPLGetErrorHandlerUserData();
    if (level >= CE_Failure && !*sandbox->failure)
        snprintf(sandbox->failure, sizeof sandbox->failure, "%s", *message ? message : "an error in GDAL");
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
    CPLPushErrorHandlerEx(keep_failure, sandbox);
    CPLHTTPPushFetchCallback(refuse_fetch, NULL);
}

void st_gdal_leave(st_gdal_sandbox *sandbox) {
    CPLHTTPPopFetchCallback();
    CPLPopErrorHandler();
    CPLSetThreadLocalConfigOptions((const char *const *)sandbox->settings);
    CSLDestroy(sandbox->settings);
}
