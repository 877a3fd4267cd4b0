/* Writes an archive beside its target, and renames it into place once it is whole. */
#ifndef ST_ARCHIVE_WRITER_H
#define ST_ARCHIVE_WRITER_H

#include "base/error.h"
#include "mvt/run.h"

#include <jansson.h>

typedef struct st_writer st_writer;

/* Writes PMTiles if `path` ends in .pmtiles, and otherwise MBTiles. Refuses a path that exists, unless
 * `force`. */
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
