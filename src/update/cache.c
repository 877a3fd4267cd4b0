#include "update/cache.h"

#include "base/hash.h"
#include "base/outfile.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* A change to the layout, or to what a signature covers, needs a new number here. */
#define RELEASE "seamtile " SEAMTILE_VERSION " cache 1"

enum { ARRAYS = ST_MAX_ZOOM + 4 };

struct st_cache {
    int folder; /* locked */
    st_bytes path;
};

typedef struct {
    char release[48];
    uint64_t options, output, tiles;
    uint64_t counts[ARRAYS];
} header;

/* One of a build's vectors, whatever it holds. */
typedef struct {
    void *at;
    size_t *count, *capacity, item_size;
} array;

#define ARRAY(v) ((array){&(v).at, &(v).count, &(v).capacity, sizeof *(v).at})

static array array_of(st_cached_build *build, size_t place) {
    if (place < 2)
        return place ? ARRAY(build->signatures.identities) : ARRAY(build->inputs);
    return place + 1 < ARRAYS ? ARRAY(build->signatures.zooms[place - 2]) : ARRAY(build->warnings);
}

static void *items_of(array a) {
    void *items;
    memcpy(&items, a.at, sizeof items);
    return items;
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

static bool are_in_order(const st_signatures *signatures, unsigned z) {
    for (size_t i = 0; i < signatures->count; i++) {
        uint64_t tile = signatures->at[i].tile;
        ST_TRY(!(st_tile_key_x(tile) >> z) && !((uint64_t)st_tile_key_y(tile) >> z) &&
               (!i || signatures->at[i - 1].tile < tile));
    }
    return true;
}

/* The checksum runs on from each part to the next. */
static uint64_t add_to_sum(uint64_t sum, const void *bytes, size_t size) {
    return XXH3_64bits_withSeed(bytes, size, sum);
}

bool st_cache_parse(st_slice file, st_cached_build *build, st_cache_state *state) {
    header head;
    uint64_t sum, stated;
    *state = ST_CACHE_DAMAGED;
    if (file.size < sizeof head + sizeof sum)
        return true;
    memcpy(&head, file.at, sizeof head);
    if (memcmp(head.release, RELEASE, sizeof RELEASE) != 0) {
        *state =
            memcmp(head.release, RELEASE, strlen("seamtile ")) ? ST_CACHE_DAMAGED : ST_CACHE_OTHER_RELEASE;
        return true;
    }
    sum = add_to_sum(0, &head, sizeof head);
    st_slice rest = {file.at + sizeof head, file.size - sizeof head - sizeof sum};
    for (size_t place = 0; place < ARRAYS; place++) {
        array a = array_of(build, place);
        if (head.counts[place] > rest.size / a.item_size)
            return true;
        size_t count = (size_t)head.counts[place], size = count * a.item_size;
        ST_TRY(!count || st_vec_grow(a.at, a.capacity, count, a.item_size));
        st_vec_copy(items_of(a), 0, rest.at, *a.count = count, a.item_size);
        sum = add_to_sum(sum, rest.at, size);
        rest = (st_slice){rest.at + size, rest.size - size};
    }
    memcpy(&stated, rest.at, sizeof stated);
    bool sound = !rest.size && stated == sum && build->signatures.identities.count < ST_NONE;
    for (unsigned z = 0; z <= ST_MAX_ZOOM; z++)
        sound = sound && are_in_order(&build->signatures.zooms[z], z);
    build->options = head.options;
    build->output = head.output;
    build->tiles = head.tiles;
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
        got = read(file, bytes.at + bytes.count, size - bytes.count);
    close(file);
    ok = ok && st_cache_parse((st_slice){bytes.at, bytes.count}, build, state);
    st_vec_free(&bytes);
    if (*state != ST_CACHE_FOUND)
        st_cached_build_free(build);
    return ok;
}

static bool write_parts(st_outfile *out, st_cached_build build, st_error *error) {
    header head = {RELEASE, build.options, build.output, build.tiles, {0}};
    for (size_t place = 0; place < ARRAYS; place++)
        head.counts[place] = *array_of(&build, place).count;
    uint64_t sum = add_to_sum(0, &head, sizeof head);
    ST_TRY(st_outfile_write(out, &head, sizeof head, error));
    for (size_t place = 0; place < ARRAYS; place++) {
        array a = array_of(&build, place);
        sum = add_to_sum(sum, items_of(a), *a.count * a.item_size);
        ST_TRY(!*a.count || st_outfile_write(out, items_of(a), *a.count * a.item_size, error));
    }
    return st_outfile_write(out, &sum, sizeof sum, error);
}

bool st_cache_write(const st_cache *cache, const st_cached_build *build, st_error *error) {
    st_outfile *out = st_outfile_open((const char *)cache->path.at, true, error);
    bool ok = out && write_parts(out, *build, error) && st_outfile_commit(out, error);
    st_outfile_close(out);
    return ok;
}

void st_cache_close(st_cache *cache) {
    if (!cache)
        return;
    if (cache->folder >= 0)
        close(cache->folder);
    st_vec_free(&cache->path);
    free(cache);
}

void st_cached_build_free(st_cached_build *build) {
    st_vec_free(&build->inputs);
    st_signed_tiles_free(&build->signatures);
    st_vec_free(&build->warnings);
    *build = (st_cached_build){0};
}
