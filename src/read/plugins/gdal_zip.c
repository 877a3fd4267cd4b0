/* The members of zip archives, through GDAL's /vsizip/. */
#include "read/plugins/gdal_module.h"

#include <cpl_string.h>
#include <cpl_vsi.h>

static int by_name(const void *a, const void *b) {
    return strcmp(((const st_zip_member *)a)->name, ((const st_zip_member *)b)->name);
}

bool st_gdal_list_members(const char *archive, st_zip_members *members, st_error *error) {
    st_gdal_sandbox sandbox = {0};
    st_gdal_enter(&sandbox);
    char **names = VSIReadDirRecursive(archive);
    bool ok = names || st_fail(error, ST_ERROR_INPUT, "it is not a zip archive, or is damaged or empty");
    for (char **name = names; ok && *name; name++) {
        VSIStatBufL status;
        if (VSIStatL(CPLSPrintf("%s/%s", archive, *name), &status))
            ok = st_fail(error, ST_ERROR_INPUT, "the archive is damaged: %s cannot be found in it", *name);
        else if (!VSI_ISDIR(status.st_mode))
            ok = st_vec_push(members, (st_zip_member){.size = (uint64_t)status.st_size}) &&
                 (st_vec_last(members).name = strdup(*name));
    }
    CSLDestroy(names);
    st_gdal_leave(&sandbox);
    if (ok && members->count)
        qsort(members->at, members->count, sizeof *members->at, by_name);
    return ok && st_gdal_check(&sandbox, "the archive is damaged", error);
}

bool st_gdal_has_member(const char *path) {
    VSIStatBufL status;
    st_gdal_sandbox sandbox = {0};
    st_gdal_enter(&sandbox);
    bool found = !VSIStatL(path, &status);
    st_gdal_leave(&sandbox);
    return found;
}

void *st_gdal_open_member(const char *path, st_error *error) {
    st_gdal_sandbox sandbox = {0};
    st_gdal_enter(&sandbox);
    VSILFILE *handle = VSIFOpenL(path, "rb");
    st_gdal_leave(&sandbox);
    if (!handle && st_gdal_check(&sandbox, "it cannot be unpacked", error))
        st_error_set(error, ST_ERROR_INPUT, "it cannot be unpacked; is it encrypted? Unzip it first");
    return handle;
}

/* From GDAL 3.10 on, a failed read need not raise an error, and sets a flag instead. */
bool st_gdal_read_member(void *member, uint8_t *bytes, size_t *size, st_error *error) {
    st_gdal_sandbox sandbox = {0};
    st_gdal_enter(&sandbox);
    *size = VSIFReadL(bytes, 1, *size, member);
#if GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION(3, 10, 0)
    if (VSIFErrorL(member))
        CPLError(CE_Failure, CPLE_FileIO, "a member cannot be read to its end");
#endif
    st_gdal_leave(&sandbox);
    return st_gdal_check(&sandbox, "the archive is damaged", error);
}

void st_gdal_close_member(void *member) {
    st_gdal_sandbox sandbox = {0};
    st_gdal_enter(&sandbox);
    VSIFCloseL(member);
    st_gdal_leave(&sandbox);
}
