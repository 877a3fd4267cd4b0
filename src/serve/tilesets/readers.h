/* One thread's open archives: one for each tileset in its snapshot, or for the `max_open` that were used
 * last. */
#ifndef ST_SERVE_READERS_H
#define ST_SERVE_READERS_H

#include "serve/tilesets/background.h"

typedef struct {
    size_t max_open;           /* at least 1 */
    st_cache *cache;           /* borrowed */
    st_background *background; /* borrowed */
    double max_wait;           /* seconds, for a background read */
    int wake_fd;               /* is written when one is done */
    /* The rest starts zeroed. */
    st_bytes cached;
    st_snapshot *snapshot;
    struct st_reader_slot *slots; /* one for each tileset */
    size_t open;
    uint64_t clock;
    st_archive *held;      /* the one whose read lock is kept, or NULL */
    uint64_t held_version; /* of its tileset, before the lock was taken */
} st_readers;

/* Moves to another snapshot, and holds a reference to it. Tilesets in both keep their open archives. */
bool st_readers_adopt(st_readers *readers, st_snapshot *snapshot);

/* Gives a tile of the tileset at `index` in the snapshot, valid until the next call. Its size is 0 if there
 * is none. If it cannot be had at once, this starts a background read and gives that in `*pending` instead.
 */
bool st_readers_tile(st_readers *readers, uint32_t index, st_address address, st_slice *tile,
                     st_background_read **pending);

/* Gives up the read lock that st_readers_tile keeps for the next tile. Call it before the thread waits. */
void st_readers_unlock(st_readers *readers);

void st_readers_free(st_readers *readers);

#endif
