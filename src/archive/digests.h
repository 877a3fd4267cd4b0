/* Numbers distinct tiles by a hash of 128 bits, so that the tiles need not be kept. */
#ifndef ST_ARCHIVE_DIGESTS_H
#define ST_ARCHIVE_DIGESTS_H

#include "base/dictionary.h"
#include "mvt/run.h"

static inline void st_digests_prefetch(const st_dictionary *digests, st_digest digest) {
    st_dictionary_prefetch(digests, (uint32_t)digest.low64);
}

static inline bool st_digests_add(st_dictionary *digests, st_digest digest, uint32_t *number, bool *is_new) {
    size_t known = st_dictionary_count(digests);
    bool ok = st_dictionary_add_hashed(digests, (st_slice){(const uint8_t *)&digest, sizeof digest},
                                       (uint32_t)digest.low64, number);
    *is_new = st_dictionary_count(digests) > known;
    return ok;
}

#endif
