#include "base/hash.h"

#ifdef ST_XXHASH_DISPATCH
#include <immintrin.h>
#include <xxh_x86dispatch.h>

/* XXH3 hashes up to this many bytes without vector instructions. */
enum { SHORT_INPUT = 240 };

__attribute__((target("avx"))) static void clear_upper_halves(void) {
    _mm256_zeroupper();
}

/* The AVX code of some builds of xxHash, Debian 12's among them, returns with the upper halves of the vector
 * registers in use. Until they are cleared, the thread's SSE code may run at under half its speed. */
static void end_vectors(size_t size) {
    if (size > SHORT_INPUT && __builtin_cpu_supports("avx"))
        clear_upper_halves();
}
#else
static void end_vectors(size_t size) {
    (void)size;
}
#endif

uint64_t st_hash_seeded(const void *bytes, size_t size, uint64_t seed) {
    uint64_t hash = XXH3_64bits_withSeed(bytes, size, seed);
    end_vectors(size);
    return hash;
}

XXH128_hash_t st_hash_wide(const void *bytes, size_t size) {
    XXH128_hash_t hash = XXH3_128bits(bytes, size);
    end_vectors(size);
    return hash;
}
