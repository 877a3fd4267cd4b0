/* Writes an archive beside its target, and renames it into place once it is whole. */
#ifndef ST_ARCHIVE_WRITER_H
#define ST_ARCHIVE_WRITER_H

#include "archive/address.h"
#include "base/job.h"
#include "mvt/run.h"

#include <jansson.h>

typedef struct st_writer st_writer;

enum { ST_WRITER_LEAST_MEMORY = 2 << 20 };

/* Zero gives each default. The writer copies the structure and `temp_folder`. */
typedef struct {
    bool force;              /* without it, a path that exists is refused */
    st_container container;  /* by name: PMTiles if the path ends in .pmtiles, and otherwise MBTiles */
    size_t memory;           /* for any number of tiles, besides two copies of the largest; 256 MiB */
    const char *temp_folder; /* the one that holds the output */
    const st_job *job;       /* is told of progress while finishing, and may cancel; none */
} st_writer_options;

/* The output is the same, byte for byte, for any `memory`. */
st_writer *st_writer_open_with(const char *path, const st_writer_options *options, st_error *error);
st_writer *st_writer_open(const char *path, bool force, st_error *error);

/* Adds a tile as it is to be stored; y counts from the north. Equal tiles are stored once. Any order will
 * do, and the fastest is by zoom, then x, then y falling. */
bool st_writer_add(st_writer *writer, unsigned z, uint32_t x, uint32_t y, st_slice tile, st_error *error);

/* The same for many tiles, and faster. */
bool st_writer_add_runs(st_writer *writer, const st_tile_run *runs, size_t count, st_error *error);

/* Stores `metadata`, which has the form that st_archive_metadata gives, syncs and renames. */
bool st_writer_finish(st_writer *writer, const json_t *metadata, st_error *error);

/* Frees the writer. If it was not finished, removes what it wrote. */
void st_writer_close(st_writer *writer);

#endif
