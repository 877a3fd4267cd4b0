#include "archive/archive.h"

#include "archive/container.h"
#include "archive/directory/layout.h"
#include "archive/mbtiles/database.h"
#include "archive/metadata.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

struct st_archive {
    const st_container_reader *reader;
    void *state;
    json_t *metadata;
    uint64_t skipped_rows;
    st_packings packings;
    char path[];
};

enum { DEFAULT_WAIT_MS = 2000, DEFAULT_MEMORY = 2 << 20 };

/* Brotli has no signature, so it goes by the label. A tile that is not compressed may start as zlib does: a
 * MapLibre Tile does if its first layer takes 120 bytes. */
st_packings st_packings_by_metadata(const json_t *metadata) {
    st_packing label;
    bool is_labelled = st_metadata_packing(metadata, &label);
    const char *format = json_string_value(json_object_get(metadata, "format"));
    bool is_mlt = format && !strcmp(format, "mlt");
    bool is_plain = is_labelled && label == ST_PACKING_NONE;
    return (st_packings){.always_brotli = label == ST_PACKING_BROTLI,
                         .never_zlib = is_plain || (is_mlt && label != ST_PACKING_ZLIB),
                         .never_zstd = is_plain};
}

/* What is not a database goes to the PMTiles reader, which says what else it is. */
static bool open_container(st_archive *archive, st_archive_options options, st_error *error) {
    struct stat status;
    if (stat(archive->path, &status))
        return st_fail_errno(error, errno, "cannot open");
    bool is_database = false,
         is_tileset = S_ISREG(status.st_mode) || st_directory_has_metadata(archive->path);
    if (!is_tileset)
        return st_fail(error, ST_ERROR_INPUT, "is %s; name an MBTiles or PMTiles file",
                       S_ISDIR(status.st_mode) ? "a folder with no metadata.json" : "not a regular file");
    ST_TRY(S_ISDIR(status.st_mode) || st_database_detect(archive->path, &is_database));
    archive->reader = S_ISDIR(status.st_mode) ? &st_directory_reader
                      : is_database           ? &st_mbtiles_reader
                                              : &st_pmtiles_reader;
    archive->metadata = json_object();
    archive->state = archive->metadata ? calloc(1, archive->reader->size) : NULL;
    options.wait_ms = options.wait_ms ? options.wait_ms : DEFAULT_WAIT_MS;
    options.memory = options.memory ? options.memory : DEFAULT_MEMORY;
    ST_TRY(archive->state &&
           archive->reader->open(archive->state, archive->path, &options, archive->metadata, error));
    ST_TRY(st_metadata_complete(archive->metadata));
    archive->packings = st_packings_by_metadata(archive->metadata);
    return true;
}

st_archive *st_archive_open_with(const char *path, const st_archive_options *options, st_error *error) {
    size_t size = strlen(path) + 1;
    st_archive *archive = calloc(1, sizeof *archive + size);
    if (!archive)
        return NULL;
    memcpy(archive->path, path, size);
    if (open_container(archive, *options, error))
        return archive;
    if (options->was_busy)
        *options->was_busy = archive->state && st_archive_was_busy(archive);
    st_error_prefix(error, "%s", path);
    st_archive_close(archive);
    return NULL;
}

st_archive *st_archive_open(const char *path, st_error *error) {
    return st_archive_open_with(path, &(st_archive_options){0}, error);
}

void st_archive_close(st_archive *archive) {
    if (!archive)
        return;
    if (archive->state)
        archive->reader->close(archive->state);
    json_decref(archive->metadata);
    free(archive->state);
    free(archive);
}

const json_t *st_archive_metadata(const st_archive *archive) {
    return archive->metadata;
}

const char *st_archive_container(const st_archive *archive) {
    return archive->reader->name;
}

st_container st_archive_kind(const st_archive *archive) {
    return archive->reader->container;
}

json_t *st_archive_rows(st_archive *archive, st_error *error) {
    if (!archive->reader->rows)
        return st_metadata_rows(archive->metadata);
    json_t *rows = json_object();
    if (rows && archive->reader->rows(archive->state, rows, error))
        return rows;
    st_error_prefix(error, "%s", archive->path);
    json_decref(rows);
    return NULL;
}

const char *st_archive_path(const st_archive *archive) {
    return archive->path;
}

uint64_t st_archive_skipped_rows(const st_archive *archive) {
    return archive->skipped_rows;
}

bool st_archive_replaced_text(const st_archive *archive) {
    return archive->reader->replaced_text(archive->state);
}

bool st_archive_was_busy(const st_archive *archive) {
    return archive->reader->was_busy && archive->reader->was_busy(archive->state);
}

const char *st_archive_missing_index(const st_archive *archive) {
    return archive->reader->missing_index ? archive->reader->missing_index(archive->state) : NULL;
}

bool st_archive_changed(st_archive *archive, bool *changed, st_error *error) {
    *changed = false;
    if (!archive->reader->changed || archive->reader->changed(archive->state, changed, error))
        return true;
    st_error_prefix(error, "%s", archive->path);
    return false;
}

st_packing st_packing_among(st_packings packings, st_slice tile) {
    st_packing seen = st_packing_of(tile);
    if ((seen == ST_PACKING_ZLIB && packings.never_zlib) || (seen == ST_PACKING_ZSTD && packings.never_zstd))
        seen = ST_PACKING_NONE;
    return packings.always_brotli ? ST_PACKING_BROTLI : seen;
}

st_packing st_archive_packing(const st_archive *archive, st_slice tile) {
    return st_packing_among(archive->packings, tile);
}

bool st_archive_inflate(const st_archive *archive, st_gzip *gzip, st_slice tile, st_bytes *buffer,
                        st_slice *plain, st_error *error) {
    st_packing packing = st_archive_packing(archive, tile);
    if (packing == ST_PACKING_BROTLI)
        return st_fail(error, ST_ERROR_INPUT, "compressed with Brotli; only gzip and zlib can be read");
    *plain = tile;
    return packing == ST_PACKING_NONE || st_gzip_inflate(gzip, tile, ST_MAX_TILE_SIZE, buffer, plain, error);
}

void st_archive_end_scan(st_archive *archive) {
    if (archive->reader->end_scan)
        archive->reader->end_scan(archive->state);
}

void st_archive_hold(st_archive *archive, bool hold) {
    if (archive->reader->hold)
        archive->reader->hold(archive->state, hold);
}

bool st_archive_tile(st_archive *archive, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error) {
    st_address address = {z, x, y};
    *tile = (st_slice){0};
    return !st_address_valid(address) || archive->reader->tile(archive->state, address, tile, error) ||
           st_archive_fail_at(archive, address, error);
}

bool st_archive_fail_at(const st_archive *archive, st_address address, st_error *error) {
    st_error_prefix(error, "%s: tile " ST_ADDRESS_FORMAT, archive->path, ST_ADDRESS_PARTS(address));
    return false;
}

bool st_archive_scan(st_archive *archive, const st_window *window, st_error *error) {
    if (archive->reader->scan(archive->state, window, error))
        return true;
    st_error_prefix(error, "%s", archive->path);
    return false;
}

bool st_archive_next(st_archive *archive, st_address *address, st_slice *tile, st_error *error) {
    *tile = (st_slice){0};
    if (archive->reader->next(archive->state, address, tile, &archive->skipped_rows, error))
        return true;
    st_error_prefix(error, "%s", archive->path);
    return false;
}
