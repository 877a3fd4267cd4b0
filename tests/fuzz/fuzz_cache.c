/* Parses the cache of a build, and compares its signatures with those of another. The header's release and
 * the checksum are mended first, so that the checks behind them run. */
#include "fuzz.h"

#include "update/cache.h"
#include "update/identities.h"
#include "update/sums.h"

/* The patch and the cutter rely on ranges that are in the world and in order. */
static void check_ranges(unsigned z, const st_tile_ranges *stale) {
    uint64_t last = 0;
    for (size_t i = 0; i < stale->count; i++) {
        st_tile_range r = stale->at[i];
        fuzz_require(r.z == z && !(r.x >> z) && !(r.south >> z) && r.north <= r.south);
        fuzz_require(st_tile_key(r.x, r.south) > last);
        last = st_tile_key(r.x, r.north);
    }
}

/* The other build has every `step`th signature. With all of them, nothing may be stale. */
static void compare(unsigned z, const st_signatures *before, size_t step) {
    st_tile_sums now = {0};
    st_tile_ranges stale = {0};
    for (size_t i = 0; i < before->count; i += step)
        fuzz_require(st_vec_push(&now, (st_tile_sum){.signature = before->at[i]}));
    fuzz_require(st_compare_sums(z, before, &now, &stale) && (step > 1 || !stale.count));
    check_ranges(z, &stale);
    st_vec_free(&now);
    st_vec_free(&stale);
}

static void reorder(const st_u64s *before) {
    st_u64s now = {0};
    uint8_t *moved = st_array_new(before->count, 1);
    for (size_t i = before->count; i--;)
        fuzz_require(st_vec_push(&now, before->at[i]));
    fuzz_require(moved && st_find_moved(before, &now, moved));
    st_vec_free(&now);
    free(moved);
}

static void parse(st_slice file) {
    st_cached_build build = {0};
    st_cache_state state;
    fuzz_require(st_cache_parse(file, &build, &state));
    for (unsigned z = 0; state == ST_CACHE_FOUND && z <= ST_MAX_ZOOM; z++)
        for (size_t step = 1; step <= 3; step++)
            compare(z, &build.signatures.zooms[z], step);
    if (state == ST_CACHE_FOUND)
        reorder(&build.signatures.identities);
    st_cached_build_free(&build);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char release[] = ST_CACHE_RELEASE;
    parse((st_slice){data, size});
    uint64_t sum;
    if (size < sizeof release + sizeof sum)
        return 0;
    uint8_t *file = malloc(size);
    fuzz_require(file);
    memcpy(file, data, size);
    memcpy(file, release, sizeof release);
    sum = st_hash_bytes(file, size - sizeof sum);
    memcpy(file + size - sizeof sum, &sum, sizeof sum);
    parse((st_slice){file, size});
    free(file);
    return 0;
}
