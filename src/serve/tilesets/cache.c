#include "serve/tilesets/cache.h"

#include "base/hash.h"

#include <assert.h>
#include <pthread.h>
#include <string.h>

enum { SHARDS = 16, BYTES_PER_BUCKET = 512, MIN_TILES_PER_RING = 8 };

/* The tile's bytes follow it. */
typedef struct {
    st_cache_key key;
    uint64_t older; /* the position of the previous record in its bucket */
    uint64_t size;
} record;

typedef struct {
    pthread_mutex_t lock;
    uint64_t end; /* starts at two lengths of the ring, so that position 0, an empty bucket, counts as
                     overwritten */
    uint64_t *buckets;
    uint8_t *ring;
} shard;

struct st_cache {
    size_t ring_size, bucket_count; /* of each shard */
    shard shards[SHARDS];
    uint64_t memory[];
};

st_cache *st_cache_new(size_t bytes) {
    size_t words = bytes / SHARDS / sizeof(uint64_t);
    st_cache *cache = calloc(1, sizeof *cache + SHARDS * words * sizeof(uint64_t));
    if (!cache)
        return NULL;
    cache->bucket_count = bytes / SHARDS / BYTES_PER_BUCKET;
    cache->ring_size = (words - cache->bucket_count) * sizeof(uint64_t);
    for (size_t i = 0; i < SHARDS; i++) {
        uint64_t *start = cache->memory + i * words;
        cache->shards[i] = (shard){PTHREAD_MUTEX_INITIALIZER, 2 * (uint64_t)cache->ring_size, start,
                                   (uint8_t *)(start + cache->bucket_count)};
    }
    return cache;
}

static shard *lock_shard(st_cache *cache, st_cache_key key, uint64_t **bucket) {
    uint64_t hash = st_hash_word(st_hash_word(key.tileset) ^ key.address);
    shard *s = &cache->shards[hash % SHARDS];
    *bucket = &s->buckets[hash / SHARDS % cache->bucket_count];
    pthread_mutex_lock(&s->lock);
    return s;
}

bool st_cache_find(st_cache *cache, st_cache_key key, st_bytes *tile) {
    if (!cache->bucket_count)
        return false;
    uint64_t *bucket;
    shard *s = lock_shard(cache, key, &bucket);
    bool found = false;
    record r;
    for (uint64_t at = *bucket; !found && s->end - at <= cache->ring_size; at = r.older) {
        const uint8_t *place = s->ring + at % cache->ring_size;
        memcpy(&r, place, sizeof r);
        assert(r.older < at && at % cache->ring_size + sizeof r + r.size <= cache->ring_size);
        found = r.key.tileset == key.tileset && r.key.address == key.address && st_vec_resize(tile, r.size);
        if (found)
            st_vec_copy(tile->at, 0, place + sizeof r, r.size, 1);
    }
    pthread_mutex_unlock(&s->lock);
    return found;
}

void st_cache_add(st_cache *cache, st_cache_key key, st_slice tile) {
    size_t size = sizeof(record) + tile.size;
    if (!cache->bucket_count || size > cache->ring_size / MIN_TILES_PER_RING)
        return;
    uint64_t *bucket;
    shard *s = lock_shard(cache, key, &bucket);
    size_t left = cache->ring_size - (size_t)(s->end % cache->ring_size);
    if (left < size) /* a record does not wrap */
        s->end += left;
    uint8_t *place = s->ring + s->end % cache->ring_size;
    memcpy(place, &(record){key, *bucket, tile.size}, sizeof(record));
    st_vec_copy(place, sizeof(record), tile.at, tile.size, 1);
    *bucket = s->end;
    s->end += size;
    pthread_mutex_unlock(&s->lock);
}

void st_cache_free(st_cache *cache) {
    for (size_t i = 0; cache && i < SHARDS; i++)
        pthread_mutex_destroy(&cache->shards[i].lock);
    free(cache);
}
