#include "base/memo.h"

#include "base/dictionary.h"
#include "base/hash.h"
#include "base/outfile.h"
#include "base/spill/io.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_DIGITS = 16, BUFFER_BYTES = 16 << 10 };

struct st_memo {
    char *path;
    int folder;
    uint64_t salt;
    atomic_int failure; /* the errno value of the first write that failed */
    atomic_bool damaged;
    pthread_mutex_t lock;
    st_dictionary used; /* names */
};

typedef struct {
    char text[NAME_DIGITS + 1];
} file_name;

/* A file with a buffer, so that many small arrays take one system call. */
typedef struct {
    int descriptor;
    size_t start, end; /* the bytes in hand */
    uint8_t buffer[BUFFER_BYTES];
} stream;

void *st_array_items(st_array_ref array) {
    void *items;
    memcpy(&items, array.address, sizeof items);
    return items;
}

static size_t size_of(st_array_ref array) {
    return *array.count * array.item_size;
}

uint64_t st_result_hash(st_result result, uint64_t seed) {
    for (const st_array_ref *array = result.at; array < result.at + result.count; array++)
        seed = st_hash_both(seed, st_hash_bytes(st_array_items(*array), size_of(*array)));
    return seed;
}

st_memo *st_memo_open(const char *folder, const char *release) {
    st_memo *memo = malloc(sizeof *memo);
    if (!memo)
        return NULL;
    *memo = (st_memo){strdup(folder), -1, st_hash_bytes(release, strlen(release)),
                      .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!memo->path) {
        st_memo_close(memo);
        return NULL;
    }
    if ((mkdir(folder, 0777) && errno != EEXIST) ||
        (memo->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        memo->failure = errno;
    return memo;
}

static file_name name_of(const st_memo *memo, uint64_t key) {
    file_name name;
    snprintf(name.text, sizeof name.text, "%016" PRIx64, st_hash_both(memo->salt, key));
    return name;
}

/* From the sweep. */
static bool spare(st_memo *memo, uint64_t key) {
    uint32_t number;
    pthread_mutex_lock(&memo->lock);
    bool ok = st_dictionary_add(&memo->used, name_of(memo, key).text, NAME_DIGITS, &number);
    pthread_mutex_unlock(&memo->lock);
    return ok;
}

static bool take(stream *s, uint8_t *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        size_t held = ST_MIN(s->end - s->start, size - done);
        if (held) {
            memcpy(bytes + done, s->buffer + s->start, held);
            s->start += held;
            done += held;
            continue;
        }
        bool direct = size - done >= BUFFER_BYTES;
        ssize_t got = direct ? st_io_read(s->descriptor, bytes + done, size - done)
                             : read(s->descriptor, s->buffer, BUFFER_BYTES);
        ST_TRY(got > 0);
        s->start = s->end = 0;
        *(direct ? &done : &s->end) += (size_t)got;
    }
    return true;
}

/* Whether the counts suit the arrays, and account for the whole file. */
static bool fits(st_result result, const uint64_t *counts, uint64_t bytes) {
    for (size_t i = 0; i < result.count; i++) {
        st_array_ref array = result.at[i];
        ST_TRY(counts[i] <= bytes / array.item_size && (array.capacity || counts[i] == *array.count));
        bytes -= counts[i] * array.item_size;
    }
    return !bytes;
}

static bool read_result(stream *s, uint64_t key, st_result result, bool *sound) {
    uint64_t head[1 + ST_MEMO_MOST_ARRAYS] = {0};
    size_t head_size = (1 + result.count) * sizeof *head;
    struct stat status;
    *sound = !fstat(s->descriptor, &status) && S_ISREG(status.st_mode) &&
             take(s, (uint8_t *)head, head_size) &&
             fits(result, head + 1, (uint64_t)status.st_size - head_size);
    for (size_t i = 0; *sound && i < result.count; i++) {
        st_array_ref array = result.at[i];
        size_t count = (size_t)head[1 + i];
        ST_TRY(!array.capacity || count <= *array.capacity ||
               st_vec_grow(array.address, array.capacity, count, array.item_size));
        *array.count = count;
        *sound = take(s, st_array_items(array), size_of(array));
    }
    *sound = *sound && head[0] == st_result_hash(result, key);
    return true;
}

bool st_memo_peek(st_memo *memo, uint64_t key, st_result result, bool *found) {
    assert(result.count <= ST_MEMO_MOST_ARRAYS);
    file_name name = name_of(memo, key);
    stream s;
    *found = false;
    s.start = s.end = 0;
    s.descriptor = openat(memo->folder, name.text, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (s.descriptor < 0)
        return true;
    bool ok = read_result(&s, key, result, found);
    close(s.descriptor);
    *found &= ok;
    if (ok && !*found) {
        memo->damaged = true;
        unlinkat(memo->folder, name.text, 0);
    }
    return ok;
}

bool st_memo_get(st_memo *memo, uint64_t key, st_result result, bool *found) {
    return st_memo_peek(memo, key, result, found) && spare(memo, key);
}

static bool write_all(int descriptor, const uint8_t *bytes, size_t size) {
    for (ssize_t put = 0; size; bytes += put, size -= (size_t)put)
        ST_TRY((put = st_io_write(descriptor, bytes, size)) > 0);
    return true;
}

static bool give(stream *s, const void *bytes, size_t size) {
    if (s->end + size > BUFFER_BYTES) {
        ST_TRY(write_all(s->descriptor, s->buffer, s->end));
        s->end = 0;
    }
    if (size > BUFFER_BYTES)
        return write_all(s->descriptor, bytes, size);
    st_vec_copy(s->buffer, s->end, bytes, size, 1);
    s->end += size;
    return true;
}

static bool write_result(stream *s, uint64_t key, st_result result) {
    ST_TRY(give(s, &(uint64_t){st_result_hash(result, key)}, sizeof(uint64_t)));
    for (size_t i = 0; i < result.count; i++)
        ST_TRY(give(s, &(uint64_t){*result.at[i].count}, sizeof(uint64_t)));
    for (size_t i = 0; i < result.count; i++)
        ST_TRY(give(s, st_array_items(result.at[i]), size_of(result.at[i])));
    return write_all(s->descriptor, s->buffer, s->end);
}

/* An old file is removed rather than emptied, since ext4 would then flush the new one as it is closed. If two
 * threads store the same result, one gives way. */
bool st_memo_put(st_memo *memo, uint64_t key, st_result result) {
    file_name name = name_of(memo, key);
    stream s;
    ST_TRY(spare(memo, key));
    if (memo->failure)
        return true;
    unlinkat(memo->folder, name.text, 0);
    s.end = 0;
    s.descriptor = openat(memo->folder, name.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    int failure = s.descriptor >= 0 && write_result(&s, key, result) ? 0 : errno;
    if (s.descriptor >= 0 && close(s.descriptor) && !failure)
        failure = errno;
    if (failure && failure != EEXIST) {
        memo->failure = failure;
        unlinkat(memo->folder, name.text, 0);
    }
    return true;
}

bool st_memo_keep(st_memo *memo, uint64_t key, bool *found) {
    *found = !faccessat(memo->folder, name_of(memo, key).text, F_OK, 0);
    return spare(memo, key);
}

void st_memo_remove(const st_memo *memo, uint64_t key) {
    unlinkat(memo->folder, name_of(memo, key).text, 0);
}

bool st_memo_met_damage(const st_memo *memo) {
    return memo->damaged;
}

bool st_memo_check(const st_memo *memo, st_error *error) {
    return !memo->failure || st_outfile_fail(memo->path, memo->failure, error);
}

/* A file with any other name is not ours. What cannot be removed now is tried again by the next sweep. */
void st_memo_sweep(st_memo *memo) {
    DIR *folder = opendir(memo->path);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *name = entry->d_name;
        if (strspn(name, "0123456789abcdef") == NAME_DIGITS && !name[NAME_DIGITS] &&
            st_dictionary_find(&memo->used, name, NAME_DIGITS) == ST_NONE)
            unlinkat(memo->folder, name, 0);
    }
    if (folder)
        closedir(folder);
}

void st_memo_close(st_memo *memo) {
    if (!memo)
        return;
    if (memo->folder >= 0)
        close(memo->folder);
    pthread_mutex_destroy(&memo->lock);
    st_dictionary_free(&memo->used);
    free(memo->path);
    free(memo);
}
