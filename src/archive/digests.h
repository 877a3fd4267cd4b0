/* Numbers distinct tiles by a hash of 128 bits, so that the tiles need not be kept. */
#ifndef ST_ARCHIVE_DIGESTS_H
#define ST_ARCHIVE_DIGESTS_H

#include "base/dictionary.h"
#include "mvt/run.h"

static inline void st_digests_prefetch(const st_dictionary *digests, st_digest digest) {
    st_dictionary_prefetch(digests, st_dictionary_hash((st_slice){(const uint8_t *)&digest, sizeof digest}));
}

static inline bool st_digests_add(st_dictionary *digests, st_digest digest, uint32_t *number, bool *is_new) {
    size_t known = st_dictionary_count(digests);
    bool ok = st_dictionary_add(digests, &digest, sizeof digest, number);
    *is_new = st_dictionary_count(digests) > known;
    return ok;
}

/* The digest's number, or ST_NONE. */
static inline uint32_t st_digests_find(const st_dictionary *digests, st_digest digest) {
    return st_dictionary_find(digests, &digest, sizeof digest);
}

/* Remembers a number for some of the digests that it was last given. A zeroed one is empty. */
typedef struct {
    struct st_digest_slot {
        st_digest digest;
        uint64_t number;
    } slots[4096];
} st_digest_cache;

/* The digest's slot. If `*is_new`, it was not there, and the caller sets the number. */
static inline uint64_t *st_digest_cache_get(st_digest_cache *cache, st_digest digest, bool *is_new) {
    struct st_digest_slot *slot = &cache->slots[digest.low64 % ST_COUNT(cache->slots)];
    *is_new = slot->digest.low64 != digest.low64 || slot->digest.high64 != digest.high64;
    slot->digest = digest;
    return &slot->number;
}

#endif
