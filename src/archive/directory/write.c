/* Writes a directory of vector tiles. */
#include "archive/container.h"
#include "archive/directory/layout.h"
#include "archive/directory/staging.h"
#include "archive/metadata.h"
#include "base/spill/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_SIZE = 32 };

typedef struct {
    bool is_open;
    st_staging staging;
    int column; /* the descriptor of the folder of `at`, or -1 */
    st_address at;
} writer;

static bool open_writer(void *state, const char *path, const st_writer_options *options, st_error *error) {
    writer *w = state;
    w->is_open = true;
    w->column = -1;
    return st_staging_open(&w->staging, path, options->force, error);
}

static bool write_file(const writer *w, int folder, const char *name, st_slice bytes, st_error *error) {
    int file = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666),
        number = file < 0 ? errno : 0;
    if (number == EEXIST)
        return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address", w->staging.path);
    for (size_t done = 0; !number && done < bytes.size;) {
        ssize_t put = st_io_write(file, bytes.at + done, bytes.size - done);
        if (put > 0)
            done += (size_t)put;
        else if (!put || errno != EINTR)
            number = put ? errno : ENOSPC;
    }
    if (file >= 0 && close(file) && !number)
        number = errno;
    return !number || st_staging_fail(&w->staging, number, error);
}

static bool enter_column(writer *w, st_address a, st_error *error) {
    if (w->column >= 0)
        close(w->column);
    w->column = -1;
    w->at = a;
    char name[NAME_SIZE];
    for (int level = 0; level < 2; level++) {
        snprintf(name, sizeof name, level ? "%u/%u" : "%u", a.z, (unsigned)a.x);
        if (mkdirat(w->staging.folder, name, 0777) && errno != EEXIST)
            return st_staging_fail(&w->staging, errno, error);
    }
    w->column = openat(w->staging.folder, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return w->column >= 0 || st_staging_fail(&w->staging, errno, error);
}

static bool add(void *state, st_address a, st_slice tile, st_error *error) {
    writer *w = state;
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%u.pbf", (unsigned)a.y);
    return ((w->column >= 0 && a.z == w->at.z && a.x == w->at.x) || enter_column(w, a, error)) &&
           write_file(w, w->column, name, tile, error);
}

static bool finish(void *state, const json_t *metadata, st_error *error) {
    writer *w = state;
    if (!st_metadata_is_vector(metadata))
        return st_fail(error, ST_ERROR_INPUT, "%s: only vector tiles are written as a directory",
                       w->staging.path);
    json_t *rows = st_metadata_rows(metadata);
    st_bytes text = {0};
    bool ok = rows && st_json_dump(rows, JSON_INDENT(4), &text) && st_vec_push(&text, '\n') &&
              write_file(w, w->staging.folder, ST_DIRECTORY_METADATA, (st_slice){text.at, text.count}, error);
    json_decref(rows);
    st_vec_free(&text);
    return ok && st_staging_commit(&w->staging, error);
}

static void close_writer(void *state) {
    writer *w = state;
    if (!w->is_open)
        return;
    if (w->column >= 0)
        close(w->column);
    st_staging_close(&w->staging);
}

const st_container_writer st_directory_writer = {
    .size = sizeof(writer), .open = open_writer, .add = add, .finish = finish, .close = close_writer};
