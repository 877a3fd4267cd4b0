/* Lists the tiles in which a new tileset differs from the one that it replaces, one z/x/y a line. */
#ifndef ST_ARCHIVE_DELTA_CHANGES_H
#define ST_ARCHIVE_DELTA_CHANGES_H

#include "archive/writer.h"

typedef struct st_changes st_changes;

/* `path` is the list's. Of `options` it takes `force`, `temp_folder` and a share of `memory`. */
st_changes *st_changes_open(const char *path, const st_writer_options *options, st_error *error);

/* Notes tiles of the new tileset, in any order. */
bool st_changes_add(st_changes *changes, const st_tile_run *runs, size_t count, st_error *error);

/* Compares them with the tileset `old`, byte for byte, puts the list in place, and appends a line about it to
 * `summary`. Call it just before `old` is replaced. What is missing or cannot be read there counts as
 * changed. */
bool st_changes_finish(st_changes *changes, const char *old, const st_job *job, st_bytes *summary,
                       st_error *error);

/* For a caller that knows what changed, instead of those two: lists one tile, and puts the list in place. */
bool st_changes_list(st_changes *changes, st_address address, st_error *error);
bool st_changes_commit(st_changes *changes, st_bytes *summary, st_error *error);

/* `changes` may be NULL. If it was not finished, nothing is left of the list. */
void st_changes_close(st_changes *changes);

#endif
