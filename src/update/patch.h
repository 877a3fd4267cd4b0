/* Brings an archive up to date from the tiles that were cut again. */
#ifndef ST_UPDATE_PATCH_H
#define ST_UPDATE_PATCH_H

#include "archive/delta/changes.h"
#include "model/zoom.h"

typedef struct st_patch st_patch;

/* So many tiles are always worth patching, even if they are most of the archive. */
enum { ST_FEW_TILES = 1024 };

typedef struct {
    uint64_t added, changed, deleted;
} st_patch_report;

/* `stale` is borrowed, and lists all that is cut again. Each tile that really changes is listed in `changes`,
 * unless that is NULL. An MBTiles file is locked against other writers from now on. */
st_patch *st_patch_open(const char *path, const st_tile_ranges *stale, st_changes *changes,
                        const char *temp_folder, st_error *error);

/* An st_tile_sink, for the tiles of `stale` in their order. A stale tile that does not come is deleted. */
bool st_patch_add(void *patch, const st_tile_run *runs, size_t count, st_error *error);

/* Follows the last tile. */
bool st_patch_end(st_patch *patch, st_patch_report *report, st_error *error);

/* Makes a small change to MBTiles in one transaction. Otherwise the archive, which has about so many `tiles`,
 * is written anew through `writer`. */
bool st_patch_commit(st_patch *patch, uint64_t tiles, st_writer *writer, const json_t *metadata,
                     const st_job *job, st_error *error);

/* `patch` may be NULL. If it was not committed, the archive is as it was. */
void st_patch_close(st_patch *patch);

#endif
