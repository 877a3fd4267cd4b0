#include "archive/writer.h"

#include "archive/contents.h"
#include "archive/metadata.h"

#include <string.h>
#include <strings.h>

enum { DEFAULT_MEMORY = 256 << 20 };

struct st_writer {
    const st_container_writer *container;
    void *state;
    st_writer_options options;
    st_contents contents;
    char temp_folder[PATH_MAX], path[];
};

static const st_container_writer *choose_container(const char *path, st_container container) {
    const char *dot = strrchr(path, '.');
    if (container == ST_CONTAINER_PMTILES || (!container && dot && !strcasecmp(dot, ".pmtiles")))
        return &st_pmtiles_writer;
    return container == ST_CONTAINER_DIRECTORY ? &st_directory_writer : &st_mbtiles_writer;
}

st_writer *st_writer_open_with(const char *path, const st_writer_options *options, st_error *error) {
    size_t size = strlen(path) + 1;
    st_writer *w = calloc(1, sizeof *w + size);
    if (!w)
        return NULL;
    memcpy(w->path, path, size);
    w->options = *options;
    w->options.memory = options->memory ? ST_MAX(options->memory, ST_WRITER_LEAST_MEMORY) : DEFAULT_MEMORY;
    w->options.temp_folder = st_temp_folder(options->temp_folder, path, w->temp_folder);
    w->container = choose_container(path, options->container);
    w->state = calloc(1, w->container->size);
    w->contents = (st_contents){w->container, w->state, .options = &w->options};
    if (w->state && (!options->temp_folder || st_temp_folder_check(options->temp_folder, error)) &&
        w->container->open(w->state, w->path, &w->options, error))
        return w;
    st_writer_close(w);
    return NULL;
}

st_writer *st_writer_open(const char *path, bool force, st_error *error) {
    return st_writer_open_with(path, &(st_writer_options){.force = force}, error);
}

static bool add_run(st_writer *writer, const st_tile_run *run, st_error *error) {
    st_address address = {run->z, run->x, run->y};
    if (!st_address_valid(address) || run->bytes.size > ST_MAX_TILE_SIZE)
        return st_fail(error, ST_ERROR_INPUT, "%s: tile " ST_ADDRESS_FORMAT " is %s", writer->path,
                       ST_ADDRESS_PARTS(address),
                       st_address_valid(address)
                           ? "over the limit of 64 MiB; set a tile size limit, or a lower one"
                           : "not in the world");
    assert(run->count && run->count - 1 <= run->y);
    if (writer->container->store)
        return st_contents_add(&writer->contents, run, error);
    for (uint32_t i = 0; i < run->count; i++, address.y--)
        ST_TRY(writer->container->add(writer->state, address, run->bytes, error));
    return true;
}

bool st_writer_add(st_writer *writer, unsigned z, uint32_t x, uint32_t y, st_slice tile, st_error *error) {
    return add_run(writer, &(st_tile_run){z, x, y, 1, tile, st_digest_of(tile)}, error);
}

bool st_writer_add_runs(st_writer *writer, const st_tile_run *runs, size_t count, st_error *error) {
    enum { AHEAD = 8 };
    for (size_t i = 0, fetched = 0; i < count; i++) {
        while (fetched < ST_MIN(i + AHEAD, count))
            st_digests_prefetch(&writer->contents.digests, runs[fetched++].digest);
        ST_TRY(add_run(writer, &runs[i], error));
    }
    return true;
}

bool st_writer_finish(st_writer *writer, const json_t *metadata, st_error *error) {
    ST_TRY(st_contents_finish(&writer->contents, error));
    json_t *stored = st_metadata_as_stored(metadata);
    bool ok = stored && writer->container->finish(writer->state, stored, error);
    json_decref(stored);
    return ok;
}

void st_writer_close(st_writer *writer) {
    if (!writer)
        return;
    if (writer->state)
        writer->container->close(writer->state);
    st_contents_free(&writer->contents);
    free(writer->state);
    free(writer);
}
