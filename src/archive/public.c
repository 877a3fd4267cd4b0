#include "seamtile/archive.h"

#include "archive/archive.h"
#include "archive/delta/apply.h"
#include "archive/json.h"
#include "base/status.h"
#include "mvt/gzip.h"

struct seamtile_archive {
    st_archive *inner;
    st_gzip gzip;
    st_bytes metadata, inflated;
};

static bool open_archive(seamtile_archive *archive, const char *path, st_error *error) {
    if (!path)
        return st_fail(error, ST_ERROR_USAGE, "the archive's path is NULL");
    archive->inner = st_archive_open(path, error);
    return archive->inner &&
           st_json_dump(st_archive_metadata(archive->inner), JSON_COMPACT, &archive->metadata) &&
           st_vec_push(&archive->metadata, 0);
}

seamtile_status seamtile_archive_open(const char *path, seamtile_archive **archive, seamtile_error *error) {
    st_error cause = {0};
    *archive = calloc(1, sizeof **archive);
    bool ok = *archive && open_archive(*archive, path, &cause);
    if (!ok) {
        seamtile_archive_close(*archive);
        *archive = NULL;
    }
    return st_status(ok, &cause, error);
}

void seamtile_archive_close(seamtile_archive *archive) {
    if (!archive)
        return;
    st_archive_close(archive->inner);
    st_gzip_free(&archive->gzip);
    st_vec_free(&archive->metadata);
    st_vec_free(&archive->inflated);
    free(archive);
}

const char *seamtile_archive_metadata(const seamtile_archive *archive) {
    return (const char *)archive->metadata.at;
}

seamtile_status seamtile_archive_read_tile(seamtile_archive *archive, unsigned z, uint32_t x, uint32_t y,
                                           const uint8_t **bytes, size_t *size, seamtile_error *error) {
    st_error cause = {0};
    st_slice tile;
    bool ok = st_archive_tile(archive->inner, z, x, y, &tile, &cause);
    if (ok && tile.at &&
        !st_archive_inflate(archive->inner, &archive->gzip, tile, &archive->inflated, &tile, &cause))
        ok = st_archive_fail_at(archive->inner, (st_address){z, x, y}, &cause);
    *bytes = ok ? tile.at : NULL;
    *size = ok ? tile.size : 0;
    return st_status(ok, &cause, error);
}

seamtile_status seamtile_archive_apply(const char *delta, const char *path, seamtile_progress *progress,
                                       void *user, seamtile_error *error) {
    st_error cause = {0};
    st_listener listener = {progress, user};
    st_job job = {.threads = 1, .progress = st_listener_tell, .user = &listener};
    bool ok = delta && path ? st_apply(delta, path, &job, &(st_apply_report){0}, &cause)
                            : st_fail(&cause, ST_ERROR_USAGE, "a path is NULL");
    return st_status(ok, &cause, error);
}
