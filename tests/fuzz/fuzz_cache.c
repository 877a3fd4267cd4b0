/* Parses both kinds of file in a cache. The description of the last build is also tried with its release and
 * checksum mended, so that the checks behind them run. */
#include "fuzz.h"

#include "base/tables/align.h"
#include "update/cache.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

/* Reads the bytes as a result of the memo, into arrays of both kinds. */
static void load(st_slice file) {
    char folder[] = "/tmp/seamtile-fuzz-XXXXXX", path[sizeof folder + NAME_MAX + 1];
    st_memo *memo = mkdtemp(folder) ? st_memo_open(folder, "fuzz") : NULL;
    st_u64s words = {0};
    st_bytes bytes = {0};
    uint32_t fixed[2] = {0};
    const st_array_ref arrays[] = {ST_VEC_REF(words), ST_ITEMS_REF(fixed, 2), ST_VEC_REF(bytes)};
    fuzz_require(memo && st_memo_put(memo, 1, ST_RESULT(arrays)));
    DIR *files = opendir(folder);
    const struct dirent *entry;
    while ((entry = files ? readdir(files) : NULL) && entry->d_name[0] == '.')
        continue;
    fuzz_require(entry);
    snprintf(path, sizeof path, "%s/%s", folder, entry->d_name);
    closedir(files);
    FILE *out = fopen(path, "wb");
    fuzz_require(out && fwrite(file.at, 1, file.size, out) == file.size && !fclose(out));
    bool found;
    fuzz_require(st_memo_get(memo, 1, ST_RESULT(arrays), &found) && found != st_memo_met_damage(memo));
    fuzz_require(words.count * sizeof *words.at + bytes.count <= file.size);
    st_memo_close(memo);
    st_vec_free(&words);
    st_vec_free(&bytes);
    unlink(path);
    rmdir(folder);
}

static void reorder(const st_u64s *before) {
    st_u64s now = {0};
    st_u32s places = {0};
    for (size_t i = before->count; i--;)
        fuzz_require(st_vec_push(&now, before->at[i]));
    fuzz_require(st_align(before, &now, &places));
    st_vec_free(&now);
    st_vec_free(&places);
}

static void parse(st_slice file) {
    st_cached_build build = {0};
    st_cache_state state;
    fuzz_require(st_cache_parse(file, &build, &state));
    if (state == ST_CACHE_FOUND)
        reorder(&build.signatures.identities);
    st_cached_build_free(&build);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char release[] = ST_CACHE_RELEASE;
    parse((st_slice){data, size});
    load((st_slice){data, size});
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
