/* The tiles that were read last, shared by all threads. It is split into shards, each a lock and a ring:
 *
 *     bucket ───────────────────────────────────┐
 *     ring     … ┃ gone ┃ tile ┃ tile ┃ tile ┃ tile ┃ ◀ end
 *                   ▲────╳──┘ ▲─────────────────┘        each record leads to an older one in its bucket
 *
 * A position counts all the bytes ever written, so a record is whole exactly while it lies within one
 * ring's length of the end. Nothing is ever removed, and nothing is allocated after the start. */
#ifndef ST_SERVE_CACHE_H
#define ST_SERVE_CACHE_H

#include "base/vec.h"

typedef struct st_cache st_cache;

typedef struct {
    uint64_t tileset; /* another number for each version of a file, so old tiles need no removal */
    uint64_t address;
} st_cache_key;

/* Takes `bytes` of memory as it fills. With 0 it holds nothing. */
st_cache *st_cache_new(size_t bytes);

/* If the tile is held, replaces the content of `tile` with it. */
bool st_cache_find(st_cache *cache, st_cache_key key, st_bytes *tile);

/* Leaves out a tile that would displace too many others. */
void st_cache_add(st_cache *cache, st_cache_key key, st_slice tile);

/* `cache` may be NULL. */
void st_cache_free(st_cache *cache);

#endif
