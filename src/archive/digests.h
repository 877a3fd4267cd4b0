/* Numbers distinct tiles by a hash of 128 bits, so that the tiles need not be kept. */
#ifndef ST_ARCHIVE_DIGESTS_H
#define ST_ARCHIVE_DIGESTS_H

#include "base/dictionary.h"
#include "base/hash.h"

static inline bool st_digests_add(st_dictionary *digests, st_slice tile, uint32_t *number, bool *is_new) {
    XXH128_hash_t digest = XXH3_128bits(tile.at, tile.size);
    size_t known = st_dictionary_count(digests);
    bool ok = st_dictionary_add(digests, &digest, sizeof digest, number);
    *is_new = st_dictionary_count(digests) > known;
    return ok;
}

#endif
