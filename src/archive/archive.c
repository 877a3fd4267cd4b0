#include "archive/archive.h"

#include "archive/container.h"
#include "archive/metadata.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct st_archive {
    const st_container_reader *reader;
    void *state;
    json_t *metadata;
    uint64_t skipped_rows;
    char path[];
};

static const st_container_reader *recognise(int descriptor, st_error *error) {
    static const st_container_reader *const readers[] = {&st_mbtiles_reader, &st_pmtiles_reader};
    struct stat status;
    if (!fstat(descriptor, &status) && !S_ISREG(status.st_mode)) {
        st_error_set(error, ST_ERROR_INPUT, "is %s; name an MBTiles or PMTiles file",
                     S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
        return NULL;
    }
    uint8_t start[16] = {0};
    ssize_t got = pread(descriptor, start, sizeof start, 0);
    for (size_t i = 0; i < ST_COUNT(readers); i++)
        if (!memcmp(start, readers[i]->magic.at, readers[i]->magic.size))
            return readers[i];
    if (got < 0)
        st_error_set_errno(error, errno, "cannot read");
    else
        st_error_set(error, ST_ERROR_INPUT, "%s",
                     got ? "neither MBTiles nor PMTiles version 3; `seamtile build` makes those from map data"
                         : "the file is empty; it should be MBTiles or PMTiles");
    return NULL;
}

static bool open_container(st_archive *archive, st_error *error) {
    int descriptor = open(archive->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* a FIFO would block */
    if (descriptor < 0)
        return st_fail_errno(error, errno, "cannot open");
    archive->reader = recognise(descriptor, error);
    archive->metadata = json_object();
    if (archive->reader && archive->metadata)
        archive->state = calloc(1, archive->reader->size);
    if (!archive->state) {
        close(descriptor);
        return false;
    }
    return archive->reader->open(archive->state, archive->path, descriptor, archive->metadata, error) &&
           st_metadata_complete(archive->metadata);
}

st_archive *st_archive_open(const char *path, st_error *error) {
    size_t size = strlen(path) + 1;
    st_archive *archive = calloc(1, sizeof *archive + size);
    if (!archive)
        return NULL;
    memcpy(archive->path, path, size);
    if (open_container(archive, error))
        return archive;
    st_error_prefix(error, "%s", path);
    st_archive_close(archive);
    return NULL;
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

const char *st_archive_path(const st_archive *archive) {
    return archive->path;
}

uint64_t st_archive_skipped_rows(const st_archive *archive) {
    return archive->skipped_rows;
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
