#include "update/files.h"

#include "base/sort.h"
#include "update/identities.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_DEPTH = 32, PIECE_BYTES = 16 << 20, BUFFER_BYTES = 128 << 10 };

static bool list_under(st_dictionary *paths, const char *path, int depth) {
    struct dirent **entries;
    uint32_t number;
    int count = depth < MOST_DEPTH ? scandir(path, &entries, NULL, alphasort) : -1;
    if (count < 0) /* whatever cannot be listed is taken for a file */
        return (depth == MOST_DEPTH || errno != ENOMEM) &&
               st_dictionary_add(paths, path, strlen(path) + 1, &number);
    st_bytes below = {0};
    bool ok = true;
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        below.count = 0;
        ok = ok && (!strcmp(name, ".") || !strcmp(name, "..") ||
                    (st_bytes_format(&below, "%s/%s", path, name) &&
                     list_under(paths, (const char *)below.at, depth + 1)));
        free(entries[i]);
    }
    free(entries);
    st_vec_free(&below);
    return ok;
}

bool st_list_files(st_dictionary *paths, const char *path) {
    static const char *const endings[] = {"-wal", "-journal"};
    ST_TRY(list_under(paths, path, 0));
    char real[PATH_MAX], log[PATH_MAX + 16];
    struct stat status;
    /* SQLite keeps its logs beside the file that a link leads to. */
    const char *file = !lstat(path, &status) && S_ISLNK(status.st_mode) && realpath(path, real) ? real : path;
    for (size_t i = 0; i < ST_COUNT(endings); i++) {
        snprintf(log, sizeof log, "%s%s", file, endings[i]);
        ST_TRY(stat(log, &status) || !status.st_size || list_under(paths, log, 0));
    }
    return true;
}

static const char *path_at(const st_dictionary *paths, size_t number) {
    return (const char *)st_dictionary_get(paths, (uint32_t)number).at;
}

/* A large file is hashed in pieces, side by side. */
typedef struct {
    const st_dictionary *paths;
    st_pairs pieces; /* a file, and an offset; then the piece's hash, or 0 if it cannot be read */
} hasher;

static uint64_t hash_piece_of(int file, uint64_t offset, uint8_t *buffer) {
    uint64_t hash = 1;
    for (uint64_t end = offset + PIECE_BYTES; offset < end; offset += BUFFER_BYTES) {
        ssize_t size = pread(file, buffer, BUFFER_BYTES, (off_t)offset);
        if (size < 0)
            return 0;
        hash = st_hash_seeded(buffer, (size_t)size, hash) | 1;
        if (size < BUFFER_BYTES) /* only at the end of a regular file */
            break;
    }
    return hash;
}

static bool hash_piece(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    hasher *h = context;
    st_pair *piece = &h->pieces.at[item];
    uint8_t *buffer = malloc(BUFFER_BYTES);
    ST_TRY(buffer);
    int file = open(path_at(h->paths, piece->key), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    piece->value = file < 0 ? 0 : hash_piece_of(file, piece->value, buffer);
    if (file >= 0)
        close(file);
    free(buffer);
    return true;
}

static bool list_pieces(hasher *h, st_file_hashes *hashes) {
    for (size_t i = 0; i < st_dictionary_count(h->paths); i++) {
        const char *path = path_at(h->paths, i);
        struct stat status;
        bool is_regular = !stat(path, &status) && S_ISREG(status.st_mode);
        ST_TRY(st_vec_push(hashes, (st_file_hash){st_hash_bytes(path, strlen(path)), is_regular}));
        for (uint64_t offset = 0; is_regular && offset <= (uint64_t)status.st_size; offset += PIECE_BYTES)
            ST_TRY(st_vec_push(&h->pieces, (st_pair){i, offset}));
    }
    return true;
}

bool st_hash_files(const st_dictionary *paths, st_file_hashes *hashes, const st_job *job, st_error *error) {
    hasher h = {.paths = paths};
    size_t first = hashes->count;
    bool ok = list_pieces(&h, hashes) && st_job_each(job, h.pieces.count, hash_piece, &h, error);
    for (size_t i = 0; ok && i < h.pieces.count; i++) {
        uint64_t *content = &hashes->at[first + h.pieces.at[i].key].content;
        *content = *content && h.pieces.at[i].value ? st_hash_both(*content, h.pieces.at[i].value) | 1 : 0;
    }
    st_vec_free(&h.pieces);
    return ok;
}

uint64_t st_hash_file_time(const char *path) {
    struct stat status;
    if (stat(path, &status) || !S_ISREG(status.st_mode))
        return 0;
    const int64_t facts[] = {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
    return st_hash_bytes(facts, sizeof facts) | 1;
}

bool st_hash_file_times(const st_dictionary *paths, st_file_hashes *hashes, const st_job *job,
                        st_error *error) {
    for (size_t i = 0; i < st_dictionary_count(paths); i++) {
        const char *path = path_at(paths, i);
        ST_TRY(
            st_vec_push(hashes, (st_file_hash){st_hash_bytes(path, strlen(path)), st_hash_file_time(path)}));
    }
    return st_job_progress(job, 0, error);
}

uint64_t st_stamp_files(const st_dictionary *paths) {
    uint64_t stamp = 0;
    for (size_t i = 0; i < st_dictionary_count(paths); i++) {
        struct stat status = {0};
        stat(path_at(paths, i), &status); /* a file that is missing counts as all zeros */
        const uint64_t facts[] = {status.st_ino, (uint64_t)status.st_size, (uint64_t)status.st_ctim.tv_sec,
                                  (uint64_t)status.st_ctim.tv_nsec};
        stamp = st_hash_seeded(facts, sizeof facts, stamp);
    }
    return stamp;
}
