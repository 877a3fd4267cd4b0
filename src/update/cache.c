#include "update/cache.h"

#include "base/hash.h"
#include "base/outfile.h"
#include "base/spill/io.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define UNFINISHED "unfinished"

enum { ARRAYS = 5 };

struct st_cache {
    int folder; /* locked */
    st_bytes path;
    st_memo *memo;
};

typedef struct {
    char release[48];
    uint64_t options, output, tiles;
    st_fit_history history;
    uint16_t overflowed;
    uint64_t counts[ARRAYS];
} header;

_Static_assert(sizeof(st_fit_history) % 8 == 6, "the header has no padding");

static st_array_ref array_of(st_cached_build *build, size_t place) {
    const st_array_ref arrays[ARRAYS] = {
        ST_VEC_REF(build->inputs), ST_VEC_REF(build->batches), ST_VEC_REF(build->signatures.parts),
        ST_VEC_REF(build->signatures.identities), ST_VEC_REF(build->warnings)};
    return arrays[place];
}

static bool lock(st_cache *cache, const char *folder, const st_job *job, st_error *error) {
    if ((mkdir(folder, 0777) && errno != EEXIST) ||
        (cache->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return st_fail_errno(error, errno, "cannot use %s for --cache, which takes a folder", folder);
    /* Where there are no locks, the checksums and the hash of the output still keep every tile right. */
    while (flock(cache->folder, LOCK_EX | LOCK_NB) && (errno == EWOULDBLOCK || errno == EINTR)) {
        ST_TRY(st_job_progress(job, 0, error));
        nanosleep(&(struct timespec){0, ST_JOB_PATIENCE_MS * 1000000L}, NULL);
    }
    ST_TRY(st_bytes_format(&cache->path, "%s/results", folder) &&
           (cache->memo = st_memo_open((const char *)cache->path.at, ST_CACHE_RELEASE)));
    cache->path.count = 0;
    return st_bytes_format(&cache->path, "%s/last-build", folder);
}

st_cache *st_cache_open(const char *folder, const st_job *job, st_error *error) {
    st_cache *cache = malloc(sizeof *cache);
    if (!cache)
        return NULL;
    *cache = (st_cache){.folder = -1};
    if (lock(cache, folder, job, error))
        return cache;
    st_cache_close(cache);
    return NULL;
}

st_memo *st_cache_memo(const st_cache *cache) {
    return cache->memo;
}

bool st_cache_parse(st_slice file, st_cached_build *build, st_cache_state *state) {
    header head;
    uint64_t sum;
    *state = ST_CACHE_DAMAGED;
    if (file.size < sizeof head + sizeof sum)
        return true;
    memcpy(&head, file.at, sizeof head);
    if (memcmp(head.release, ST_CACHE_RELEASE, sizeof ST_CACHE_RELEASE) != 0) {
        *state = memcmp(head.release, ST_CACHE_RELEASE, strlen("seamtile ")) ? ST_CACHE_DAMAGED
                                                                             : ST_CACHE_OTHER_RELEASE;
        return true;
    }
    memcpy(&sum, file.at + file.size - sizeof sum, sizeof sum);
    if (sum != st_hash_bytes(file.at, file.size - sizeof sum))
        return true;
    st_slice rest = {file.at + sizeof head, file.size - sizeof head - sizeof sum};
    for (size_t place = 0; place < ARRAYS; place++) {
        st_array_ref a = array_of(build, place);
        if (head.counts[place] > rest.size / a.item_size)
            return true;
        size_t count = (size_t)head.counts[place], size = count * a.item_size;
        ST_TRY(!count || st_vec_grow(a.address, a.capacity, count, a.item_size));
        st_vec_copy(st_array_items(a), 0, rest.at, *a.count = count, a.item_size);
        rest = (st_slice){rest.at + size, rest.size - size};
    }
    bool sound = !rest.size && build->signatures.identities.count < ST_NONE;
    build->options = head.options;
    build->output = head.output;
    build->tiles = head.tiles;
    build->history = head.history;
    build->overflowed = head.overflowed;
    *state = sound ? ST_CACHE_FOUND : ST_CACHE_DAMAGED;
    return true;
}

bool st_cache_read(const st_cache *cache, st_cached_build *build, st_cache_state *state) {
    struct stat status;
    st_bytes bytes = {0};
    int file = open((const char *)cache->path.at, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    *state = ST_CACHE_EMPTY;
    if (file < 0)
        return true;
    size_t size = fstat(file, &status) || !S_ISREG(status.st_mode) ? 0 : (size_t)status.st_size;
    bool ok = st_vec_reserve(&bytes, size);
    for (ssize_t got = 1; ok && got > 0 && bytes.count < size; bytes.count += (size_t)ST_MAX(got, 0))
        got = st_io_read(file, bytes.at + bytes.count, size - bytes.count);
    close(file);
    ok = ok && st_cache_parse((st_slice){bytes.at, bytes.count}, build, state);
    st_vec_free(&bytes);
    if (*state != ST_CACHE_FOUND)
        st_cached_build_free(build);
    return ok;
}

static bool write_part(st_outfile *out, XXH3_state_t *sum, const void *bytes, size_t size, st_error *error) {
    return !size || (!XXH3_64bits_update(sum, bytes, size) && st_outfile_write(out, bytes, size, error));
}

static bool write_parts(st_outfile *out, XXH3_state_t *sum, st_cached_build build, st_error *error) {
    header head = {ST_CACHE_RELEASE, build.options,    build.output, build.tiles,
                   build.history,    build.overflowed, {0}};
    for (size_t place = 0; place < ARRAYS; place++)
        head.counts[place] = *array_of(&build, place).count;
    ST_TRY(!XXH3_64bits_reset(sum) && write_part(out, sum, &head, sizeof head, error));
    for (size_t place = 0; place < ARRAYS; place++) {
        st_array_ref a = array_of(&build, place);
        ST_TRY(write_part(out, sum, st_array_items(a), *a.count * a.item_size, error));
    }
    return st_outfile_write(out, &(uint64_t){XXH3_64bits_digest(sum)}, sizeof(uint64_t), error);
}

bool st_cache_write(const st_cache *cache, const st_cached_build *build, st_error *error) {
    st_outfile *out = st_outfile_open((const char *)cache->path.at, true, error);
    XXH3_state_t *sum = XXH3_createState();
    bool ok = out && sum && write_parts(out, sum, *build, error) && st_outfile_commit(out, error);
    XXH3_freeState(sum);
    st_outfile_close(out);
    return ok;
}

bool st_cache_is_unfinished(const st_cache *cache) {
    return !faccessat(cache->folder, UNFINISHED, F_OK, 0);
}

void st_cache_set_unfinished(const st_cache *cache, bool unfinished) {
    int file = unfinished
                   ? openat(cache->folder, UNFINISHED, O_RDONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666)
                   : -1;
    if (file >= 0)
        close(file);
    if (!unfinished)
        unlinkat(cache->folder, UNFINISHED, 0);
}

void st_cache_close(st_cache *cache) {
    if (!cache)
        return;
    if (cache->folder >= 0)
        close(cache->folder);
    st_memo_close(cache->memo);
    st_vec_free(&cache->path);
    free(cache);
}

void st_cached_build_free(st_cached_build *build) {
    st_vec_free(&build->inputs);
    st_vec_free(&build->batches);
    st_signed_tiles_free(&build->signatures);
    st_vec_free(&build->warnings);
    *build = (st_cached_build){0};
}
