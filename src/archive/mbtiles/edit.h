/* Changes the tiles and metadata of an MBTiles file in one transaction. */
#ifndef ST_ARCHIVE_MBTILES_EDIT_H
#define ST_ARCHIVE_MBTILES_EDIT_H

#include "archive/address.h"
#include "base/error.h"

#include <jansson.h>

typedef struct st_editor st_editor;

/* From now on other programs can read the file, but not write it. Refuses tables that it does not know.
 * `path` is borrowed. Each time that the changes fill `memory` bytes, it waits for the disk. */
st_editor *st_editor_open(const char *path, size_t memory, st_error *error);

/* Comes before the first change. In rollback mode it shuts out readers too, this process's included. */
bool st_editor_begin(st_editor *editor, st_error *error);

/* Adds or replaces a tile, or deletes it if `tile.at` is NULL. */
bool st_editor_put_tile(st_editor *editor, st_address address, st_slice tile, st_error *error);

/* First sets each of the metadata's `rows` to its string, or deletes it where that is null. */
bool st_editor_commit(st_editor *editor, const json_t *rows, st_error *error);

/* Undoes all changes, unless they were committed. `editor` may be NULL. */
void st_editor_close(st_editor *editor);

#endif
