#include "archive/writer.h"

#include "archive/container.h"
#include "archive/digests.h"
#include "archive/metadata.h"
#include "mvt/gzip.h"

#include <string.h>
#include <strings.h>

struct st_writer {
    const st_container_writer *container;
    void *state;
    st_outfile *file;
    st_dictionary digests;
};

static bool names_pmtiles(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && !strcasecmp(dot, ".pmtiles");
}

st_writer *st_writer_open(const char *path, bool force, st_error *error) {
    st_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return NULL;
    writer->container = names_pmtiles(path) ? &st_pmtiles_writer : &st_mbtiles_writer;
    writer->file = st_outfile_open(path, force, error);
    if (writer->file)
        writer->state = calloc(1, writer->container->size);
    if (writer->state && writer->container->open(writer->state, writer->file, error))
        return writer;
    st_writer_close(writer);
    return NULL;
}

static bool add_run(st_writer *writer, const st_tile_run *run, st_error *error) {
    st_address address = {run->z, run->x, run->y};
    if (!st_address_valid(address) || run->bytes.size > ST_MAX_TILE_SIZE)
        return st_fail(error, ST_ERROR_INPUT, "%s: tile " ST_ADDRESS_FORMAT " is %s",
                       st_outfile_path(writer->file), ST_ADDRESS_PARTS(address),
                       st_address_valid(address)
                           ? "over the limit of 64 MiB; set a tile size limit, or a lower one"
                           : "not in the world");
    assert(run->count && run->count - 1 <= run->y);
    uint32_t content;
    bool is_new;
    ST_TRY(st_digests_add(&writer->digests, run->digest, &content, &is_new));
    if (is_new)
        ST_TRY(writer->container->store(writer->state, content, run->bytes, error));
    for (uint32_t i = 0; i < run->count; i++, address.y--)
        ST_TRY(writer->container->place(writer->state, address, content, error));
    return true;
}

bool st_writer_add(st_writer *writer, unsigned z, uint32_t x, uint32_t y, st_slice tile, st_error *error) {
    return add_run(writer, &(st_tile_run){z, x, y, 1, tile, st_digest_of(tile)}, error);
}

bool st_writer_add_runs(st_writer *writer, const st_tile_run *runs, size_t count, st_error *error) {
    enum { AHEAD = 8 };
    for (size_t i = 0, fetched = 0; i < count; i++) {
        while (fetched < ST_MIN(i + AHEAD, count))
            st_digests_prefetch(&writer->digests, runs[fetched++].digest);
        ST_TRY(add_run(writer, &runs[i], error));
    }
    return true;
}

bool st_writer_finish(st_writer *writer, const json_t *metadata, st_error *error) {
    st_dictionary_free(&writer->digests);
    json_t *complete = json_copy((json_t *)metadata);
    bool ok = complete && json_object_size(complete) == json_object_size(metadata) &&
              st_metadata_complete(complete);
    json_t *sorted = ok ? st_metadata_sorted(complete) : NULL;
    ok = sorted && writer->container->finish(writer->state, sorted, error);
    json_decref(sorted);
    json_decref(complete);
    return ok;
}

void st_writer_close(st_writer *writer) {
    if (!writer)
        return;
    if (writer->state)
        writer->container->close(writer->state);
    st_outfile_close(writer->file);
    st_dictionary_free(&writer->digests);
    free(writer->state);
    free(writer);
}
