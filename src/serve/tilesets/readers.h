/* One thread's open archives: one for each tileset in its snapshot, or for the `max_open` that were used
 * last. */
#ifndef ST_SERVE_READERS_H
#define ST_SERVE_READERS_H

#include "serve/tilesets/cache.h"
#include "serve/tilesets/tileset.h"

typedef struct {
    size_t max_open; /* at least 1 */
    st_cache *cache; /* borrowed */
    /* The rest starts zeroed. */
    st_bytes cached;
    st_snapshot *snapshot;
    struct st_reader_slot *slots; /* one for each tileset */
    size_t open;
    uint64_t clock;
} st_readers;

/* Moves to another snapshot, and holds a reference to it. Tilesets in both keep their open archives. */
bool st_readers_adopt(st_readers *readers, st_snapshot *snapshot);

/* Gives a tile of the tileset at `index` in the snapshot, valid until the next call. Its size is 0 if there
 * is none. */
bool st_readers_tile(st_readers *readers, uint32_t index, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error);

void st_readers_free(st_readers *readers);

#endif
