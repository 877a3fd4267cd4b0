#include "archive/delta/delta.h"

#include "archive/mbtiles/rows.h"
#include "archive/scan.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WAIT_MS = 2000, CACHE_SIZE = 256 << 10 };

static bool fail_damaged(st_error *error, const char *how) {
    return st_fail(error, ST_ERROR_INPUT, "the delta is damaged (%s); copy or make it again", how);
}

static bool name_file(const st_delta *d, st_error *error) {
    st_error_prefix(error, "%s", d->path);
    return false;
}

static bool step(st_delta *d, st_error *error) {
    ST_TRY(st_database_step(&d->database, d->query, &d->has_row, error));
    if (!d->has_row)
        return true;
    if (!st_mbtiles_address(d->query, &d->address))
        return fail_damaged(error, "a tile is not in the world");
    if (st_address_key(d->address) < d->next_key || ++d->rows_read > st_database_size(&d->database))
        return fail_damaged(error, "its tiles repeat, or are out of order");
    d->next_key = st_address_key(d->address) + 1;
    return st_database_bytes(d->query, 3, &d->tile);
}

bool st_delta_next(st_delta *d, st_error *error) {
    return step(d, error) || name_file(d, error);
}

bool st_delta_first(st_delta *d, st_error *error) {
    sqlite3_reset(d->query);
    d->next_key = d->rows_read = 0;
    return st_delta_next(d, error);
}

bool st_delta_progress(const st_delta *d, const st_job *job, st_error *error) {
    uint64_t total = d->written + d->deleted;
    return d->rows_read % ST_TILES_PER_REPORT != 1 ||
           st_job_progress(job, d->rows_read <= total ? (double)(d->rows_read - 1) / (double)total : 0,
                           error);
}

static bool take_hash(const json_t *rows, const char *name, st_hash_text *hash, st_error *error) {
    const char *text = json_string_value(json_object_get(rows, name));
    if (!text)
        return st_fail(error, ST_ERROR_INPUT,
                       "is not a delta, or is damaged: it has no %s; `seamtile diff` makes one", name);
    if (strlen(text) != sizeof hash->text - 1 || text[strspn(text, "0123456789ABCDEFabcdef")])
        return fail_damaged(error, "a hash is malformed");
    for (size_t i = 0; i < sizeof hash->text; i++)
        hash->text[i] = (char)toupper((unsigned char)text[i]);
    return true;
}

/* The hash of the tiles does not cover the metadata, so our deltas have one more. */
static bool read_checks(st_delta *d, st_error *error) {
    json_t *checks = json_object();
    st_hash_text stated;
    bool ok = checks && st_mbtiles_read_rows(&d->database, ST_DELTA_CHECKS, false, checks, error);
    if (ok && json_object_size(checks))
        ok = take_hash(checks, ST_HASH_METADATA, &stated, error) &&
             take_hash(checks, ST_HASH_CONTENT_BEFORE, &d->content_before, error) &&
             (!strcmp(stated.text, st_rows_hash(d->rows).text) ||
              fail_damaged(error, "its metadata does not match its hash"));
    json_decref(checks);
    return ok;
}

static bool read_header(st_delta *d, st_hash_text *own, st_error *error) {
    struct stat status;
    bool is_database = false, binary[2];
    if (stat(d->path, &status) || access(d->path, R_OK))
        return st_fail_errno(error, errno, "cannot open");
    ST_TRY(!S_ISREG(status.st_mode) || st_database_detect(d->path, &is_database));
    if (!is_database)
        return st_fail(error, ST_ERROR_INPUT,
                       "is not a delta, which is an MBTiles file; `seamtile diff` makes one");
    d->database = (st_database){.wait_ms = WAIT_MS, .cache_size = CACHE_SIZE};
    d->rows = json_object();
    ST_TRY(d->rows && st_database_open(&d->database, d->path, error) &&
           st_database_has(&d->database, "bsdiffraw", &binary[0], error) &&
           st_database_has(&d->database, "bsdiffrawgz", &binary[1], error));
    if (binary[0] || binary[1])
        return st_fail(error, ST_ERROR_INPUT,
                       "holds binary differences of tiles; make a patch of whole tiles");
    ST_TRY(st_mbtiles_read_rows(&d->database, "metadata", true, d->rows, error) &&
           take_hash(d->rows, ST_HASH_BEFORE, &d->before, error) &&
           take_hash(d->rows, ST_HASH_AFTER, &d->after, error) &&
           take_hash(d->rows, ST_HASH_OWN, own, error) && read_checks(d, error));
    st_rows_drop_hashes(d->rows);
    return st_database_prepare(&d->database, ST_MBTILES_COLUMNS ST_MBTILES_IN_ORDER, &d->query, error);
}

bool st_delta_open(st_delta *d, const char *path, const st_job *job, st_error *error) {
    d->path = path;
    st_hash_text own;
    ST_TRY((read_header(d, &own, error) || name_file(d, error)) && st_delta_first(d, error));
    st_tiles_hash hash = st_tiles_hash_start();
    while (d->has_row) {
        ST_TRY(st_delta_progress(d, job, error));
        st_tiles_hash_add(&hash, d->address, d->tile);
        d->written += d->tile.at != NULL;
        d->deleted += d->tile.at == NULL;
        ST_TRY(st_delta_next(d, error));
    }
    return !strcmp(st_tiles_hash_end(hash).text, own.text) ||
           fail_damaged(error, "its tiles do not match its hash") || name_file(d, error);
}

void st_delta_close(st_delta *d) {
    sqlite3_finalize(d->query);
    st_database_close(&d->database);
    json_decref(d->rows);
}
