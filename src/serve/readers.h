/* One thread's open archives: one for each tileset on its shelf, or for the `most` that were used last. */
#ifndef ST_SERVE_READERS_H
#define ST_SERVE_READERS_H

#include "serve/cache.h"
#include "serve/tileset.h"

typedef struct {
    size_t most;     /* at least 1 */
    st_cache *cache; /* borrowed */
    /* The rest starts zeroed. */
    st_bytes cached;
    st_shelf *shelf;
    struct st_reader_slot *slots; /* one for each tileset */
    size_t open;
    uint64_t clock;
} st_readers;

/* Moves to another shelf, and holds a reference to it. Tilesets on both keep their open archives. */
bool st_readers_adopt(st_readers *readers, st_shelf *shelf);

/* Gives a tile of the tileset at `index` on the shelf, valid until the next call. Its size is 0 if there is
 * none. */
bool st_readers_tile(st_readers *readers, uint32_t index, unsigned z, uint32_t x, uint32_t y, st_slice *tile,
                     st_error *error);

void st_readers_free(st_readers *readers);

#endif
