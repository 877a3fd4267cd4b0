/* Reads a directory of tiles. A scan lists one folder at each of the three levels. */
#include "archive/container.h"
#include "archive/directory/layout.h"
#include "archive/metadata.h"
#include "base/spill/io.h"
#include "base/utf8.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ZOOMS, COLUMNS, ROWS, LEVELS, NAME_SIZE = 64 };

typedef struct {
    int folder;
    char ending[16];
    st_bytes file;
    st_window window;
    bool has_window;
    st_u32s left[LEVELS]; /* what the scan has yet to visit at each level, the next one last */
    st_address at;
    bool replaced_text;
} reader;

/* `bytes->at` is NULL if there is no such file. */
static bool read_whole(reader *r, const char *name, size_t limit, st_slice *bytes, st_error *error) {
    *bytes = (st_slice){0};
    int file = openat(r->folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return errno == ENOENT || st_fail_errno(error, errno, "%s: cannot open", name);
    struct stat status;
    bool ok = (!fstat(file, &status) && S_ISREG(status.st_mode) && (uint64_t)status.st_size <= limit) ||
              st_fail(error, ST_ERROR_INPUT, "%s: is not a file of up to %zu MiB", name, limit >> 20);
    size_t size = ok ? (size_t)status.st_size : 0;
    ok = ok && st_vec_reserve(&r->file, size + 1);
    for (size_t done = 0; ok && done < size;) {
        ssize_t got = st_io_read(file, r->file.at + done, size - done);
        done += (size_t)ST_MAX(got, 0);
        ok = got > 0 || (got && errno == EINTR) ||
             st_fail_errno(error, got ? errno : EIO, "%s: cannot read", name);
    }
    close(file);
    *bytes = (st_slice){r->file.at, size};
    return ok;
}

static bool read_tile(void *state, st_address a, st_slice *tile, st_error *error) {
    reader *r = state;
    char name[NAME_SIZE];
    snprintf(name, sizeof name, ST_ADDRESS_FORMAT "%s", ST_ADDRESS_PARTS(a), r->ending);
    return read_whole(r, name, ST_MAX_TILE_SIZE, tile, error);
}

static int compare_rising(const void *a, const void *b) {
    return (*(const uint32_t *)a > *(const uint32_t *)b) - (*(const uint32_t *)a < *(const uint32_t *)b);
}

static int compare_falling(const void *a, const void *b) {
    return -compare_rising(a, b);
}

static bool is_wanted(const reader *r, int level, uint32_t number) {
    const st_window *w = &r->window;
    const uint32_t least[] = {w->z, w->min_x, w->min_y}, most[] = {w->z, w->max_x, w->max_y};
    return !r->has_window || (number >= least[level] && number <= most[level]);
}

/* Fills `left[level]` from the folder of `at` on that level. Counts what is below a zoom and is no tile. */
static bool list(reader *r, int level, uint64_t *skipped, st_error *error) {
    char path[NAME_SIZE] = ".";
    if (level != ZOOMS)
        snprintf(path, sizeof path, level == COLUMNS ? "%u" : "%u/%u", r->at.z, (unsigned)r->at.x);
    DIR *folder = st_directory_open(r->folder, path);
    if (!folder)
        return st_fail_errno(error, errno, "%s: cannot list", path);
    st_u32s *left = &r->left[level];
    bool ok = true;
    for (const char *name; ok && (name = st_directory_next(folder));) {
        uint32_t number;
        if (st_directory_number(name, level == ROWS ? r->ending : "", &number) &&
            (level == ZOOMS ? number <= ST_ARCHIVE_MAX_ZOOM : !(number >> r->at.z)))
            ok = !is_wanted(r, level, number) || st_vec_push(left, number);
        else
            *skipped += level != ZOOMS;
    }
    ok = ok && (!errno || st_fail_errno(error, errno, "%s: cannot list", path));
    closedir(folder);
    if (left->count) /* keys rise as y falls */
        qsort(left->at, left->count, sizeof *left->at, level == ROWS ? compare_rising : compare_falling);
    return ok;
}

static bool start_scan(void *state, const st_window *window, st_error *error) {
    reader *r = state;
    r->has_window = window != NULL;
    r->window = window ? *window : r->window;
    for (int level = 0; level < LEVELS; level++)
        r->left[level].count = 0;
    return list(r, ZOOMS, &(uint64_t){0}, error);
}

static bool next_tile(void *state, st_address *address, st_slice *tile, uint64_t *skipped_rows,
                      st_error *error) {
    reader *r = state;
    while (!tile->at) {
        if (r->left[ROWS].count) {
            r->at.y = r->left[ROWS].at[--r->left[ROWS].count];
            ST_TRY(read_tile(r, r->at, tile, error));
            if (!tile->at)
                return st_fail(error, ST_ERROR_IO, "another program is changing it; run again");
        } else if (r->left[COLUMNS].count) {
            r->at.x = r->left[COLUMNS].at[--r->left[COLUMNS].count];
            ST_TRY(list(r, ROWS, skipped_rows, error));
        } else if (r->left[ZOOMS].count) {
            r->at.z = r->left[ZOOMS].at[--r->left[ZOOMS].count];
            ST_TRY(list(r, COLUMNS, skipped_rows, error));
        } else {
            break;
        }
    }
    *address = r->at;
    return true;
}

static bool read_metadata(reader *r, json_t *metadata, st_error *error) {
    st_slice text;
    json_t *stored = NULL;
    ST_TRY(read_whole(r, ST_DIRECTORY_METADATA, ST_MAX_METADATA_SIZE, &text, error) &&
           st_json_parse(text, &stored));
    r->replaced_text = !st_utf8_valid(text.at, text.size);
    bool ok = json_object_get(stored, "format")
                  ? !json_object_update(metadata, stored)
                  : st_fail(error, ST_ERROR_INPUT,
                            "its " ST_DIRECTORY_METADATA " is not valid JSON in UTF-8, or has no `format`");
    json_decref(stored);
    return ok && st_metadata_lift(metadata);
}

/* The tiles' names end with their format, or with its other usual name. */
static bool find_ending(reader *r, const char *format, st_error *error) {
    const char *endings[] = {format, !strcmp(format, "pbf") ? "mvt" : !strcmp(format, "jpg") ? "jpeg" : NULL};
    uint64_t skipped = 0;
    for (size_t i = 0; i < ST_COUNT(endings) && endings[i]; i++) {
        st_address address;
        st_slice tile = {0};
        snprintf(r->ending, sizeof r->ending, ".%s", endings[i]);
        r->ending[strcspn(r->ending, "/")] = 0;
        ST_TRY(start_scan(r, NULL, error) && next_tile(r, &address, &tile, &skipped, error));
        if (tile.at || !skipped)
            return true;
    }
    return st_fail(error, ST_ERROR_INPUT,
                   "no file is named Z/X/Y.%.20s; correct `format` in its " ST_DIRECTORY_METADATA, format);
}

static bool open_reader(void *state, const char *path, const st_archive_options *options, json_t *metadata,
                        st_error *error) {
    reader *r = state;
    (void)options;
    r->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (r->folder < 0)
        return st_fail_errno(error, errno, "cannot open");
    ST_TRY(read_metadata(r, metadata, error) && start_scan(r, NULL, error));
    const st_u32s *zooms = &r->left[ZOOMS];
    if (zooms->count &&
        (st_metadata_zoom(metadata, "minzoom") < 0 || st_metadata_zoom(metadata, "maxzoom") < 0))
        ST_TRY(st_json_set(metadata, "minzoom", json_integer(st_vec_last(zooms))) &&
               st_json_set(metadata, "maxzoom", json_integer(zooms->at[0])));
    return st_metadata_complete(metadata) &&
           find_ending(r, json_string_value(json_object_get(metadata, "format")), error);
}

static bool replaced_text(const void *state) {
    return ((const reader *)state)->replaced_text;
}

static void close_reader(void *state) {
    reader *r = state;
    if (r->folder >= 0)
        close(r->folder);
    st_vec_free(&r->file);
    for (int level = 0; level < LEVELS; level++)
        st_vec_free(&r->left[level]);
}

const st_container_reader st_directory_reader = {
    .name = "directory",
    .container = ST_CONTAINER_DIRECTORY,
    .size = sizeof(reader),
    .open = open_reader,
    .tile = read_tile,
    .scan = start_scan,
    .next = next_tile,
    .replaced_text = replaced_text,
    .close = close_reader,
};
