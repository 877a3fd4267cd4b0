#include "archive/delta/changes.h"

#include "archive/container.h"
#include "archive/directory/layout.h"
#include "archive/scan.h"
#include "base/outfile.h"
#include "base/spill/sorter.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { DEFAULT_MEMORY = 8 << 20 };

typedef struct {
    st_digest digest;
    uint64_t count;
} new_run;

struct st_changes {
    st_outfile *list;
    st_sorter *runs; /* by the first address's key */
    uint64_t listed;
    st_archive *old;
    uint64_t old_key; /* of its current tile; UINT64_MAX if it has no more */
    st_slice old_tile;
    st_error old_error; /* why it could not be read to its end */
};

st_changes *st_changes_open(const char *path, const st_writer_options *options, st_error *error) {
    char folder[PATH_MAX];
    st_changes *c = calloc(1, sizeof *c);
    if (!c)
        return NULL;
    c->runs = st_sorter_new(st_temp_folder(options->temp_folder, path, folder),
                            options->memory ? st_writer_share(options) : DEFAULT_MEMORY);
    c->list = c->runs ? st_outfile_open(path, options->force, error) : NULL;
    if (c->list)
        return c;
    st_changes_close(c);
    return NULL;
}

bool st_changes_add(st_changes *c, const st_tile_run *runs, size_t count, st_error *error) {
    for (const st_tile_run *run = runs; count--; run++)
        ST_TRY(st_sorter_add(c->runs, st_address_key((st_address){run->z, run->x, run->y}),
                             &(new_run){run->digest, run->count}, sizeof(new_run), error));
    return true;
}

bool st_changes_list(st_changes *c, st_address address, st_error *error) {
    char line[40];
    int length = snprintf(line, sizeof line, ST_ADDRESS_FORMAT "\n", ST_ADDRESS_PARTS(address));
    c->listed++;
    return st_outfile_write(c->list, line, (size_t)length, error);
}

static bool list(st_changes *c, uint64_t key, st_error *error) {
    return st_changes_list(c, st_address_of_key(key), error);
}

/* A damaged old file must not stop the build that replaces it, but a lock or a lack of memory may pass. */
static bool give_up_old(st_changes *c, st_error *error) {
    c->old_key = UINT64_MAX;
    if (c->old_error.kind != ST_ERROR_INPUT)
        *error = c->old_error;
    return c->old_error.kind == ST_ERROR_INPUT;
}

static bool advance_old(st_changes *c, st_error *error) {
    st_address address;
    if (!st_archive_next(c->old, &address, &c->old_tile, &c->old_error))
        return give_up_old(c, error);
    c->old_key = c->old_tile.at ? st_address_key(address) : UINT64_MAX;
    return true;
}

static bool open_old(st_changes *c, const char *path, st_error *error) {
    struct stat status;
    c->old_key = UINT64_MAX;
    if (stat(path, &status) || (S_ISDIR(status.st_mode) && !st_directory_has_metadata(path)))
        return true;
    c->old = st_archive_open_with(path, &(st_archive_options){.snapshot = true}, &c->old_error);
    return c->old && st_archive_scan(c->old, NULL, &c->old_error) ? advance_old(c, error)
                                                                  : give_up_old(c, error);
}

static bool list_deleted_before(st_changes *c, uint64_t key, st_error *error) {
    while (c->old_key < key)
        ST_TRY(list(c, c->old_key, error) && advance_old(c, error));
    return true;
}

static bool compare_tile(st_changes *c, uint64_t key, st_digest digest, st_error *error) {
    ST_TRY(list_deleted_before(c, key, error));
    if (c->old_key != key)
        return list(c, key, error);
    return (XXH128_isEqual(digest, st_digest_of(c->old_tile)) || list(c, key, error)) &&
           advance_old(c, error);
}

static bool compare(st_changes *c, const st_job *job, st_error *error) {
    ST_TRY(st_sorter_finish(c->runs, error));
    for (uint64_t done = 0;; done++) {
        st_record record;
        new_run run;
        ST_TRY(st_sorter_next(c->runs, &record, error));
        if (!record.bytes.at)
            return list_deleted_before(c, UINT64_MAX, error);
        if (done % ST_TILES_PER_REPORT == 0)
            ST_TRY(st_job_progress(job, (double)done / (double)st_sorter_count(c->runs), error));
        memcpy(&run, record.bytes.at, sizeof run);
        for (uint64_t i = 0; i < run.count; i++)
            ST_TRY(compare_tile(c, record.key + i, run.digest, error));
    }
}

bool st_changes_finish(st_changes *c, const char *old, const st_job *job, st_bytes *summary,
                       st_error *error) {
    ST_TRY(open_old(c, old, error) && compare(c, job, error));
    st_archive_close(c->old);
    c->old = NULL;
    if (c->old_error.message[0])
        ST_TRY(st_bytes_format(summary,
                               "warning: the list of changed tiles may lack deleted ones, so purge all: %s\n",
                               c->old_error.message));
    return st_changes_commit(c, summary, error);
}

bool st_changes_commit(st_changes *c, st_bytes *summary, st_error *error) {
    return st_bytes_format(summary, "%" PRIu64 " changed tiles are listed in %s\n", c->listed,
                           st_outfile_path(c->list)) &&
           st_outfile_commit(c->list, error);
}

void st_changes_close(st_changes *c) {
    if (!c)
        return;
    st_archive_close(c->old);
    st_outfile_close(c->list);
    st_sorter_free(c->runs);
    free(c);
}
