/* Writes MBTiles 1.3, with each distinct tile stored once:
 *
 *     tiles_shallow (zoom, column, row) -> id        tiles_data id -> bytes        tiles: the two joined
 *
 * Planetiler names its tables so too, and some tools know them. `tiles_shallow` is its own unique index.
 * Tiles that come in the order of that index only ever append to both trees. */
#include "archive/container.h"
#include "archive/metadata.h"
#include "archive/outfile_vfs.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* One statement inserts this many addresses, which saves most of the cost of each. */
enum { BATCH = 128 };

typedef struct {
    st_outfile_vfs database;
    st_outfile *file;
    sqlite3_stmt *store, *place, *describe;
    size_t waiting;
    uint32_t rows[BATCH][4];
} writer;

static const char schema[] =
    "PRAGMA page_size = 4096; PRAGMA auto_vacuum = NONE; PRAGMA journal_mode = OFF;"
    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA secure_delete = OFF; PRAGMA cache_size = 64;"
    "PRAGMA temp_store = MEMORY;"
    "BEGIN;"
    "PRAGMA application_id = 0x4d504258;"
    "CREATE TABLE metadata (name text, value text);"
    "CREATE UNIQUE INDEX name ON metadata (name);"
    "CREATE TABLE tiles_shallow (zoom_level integer, tile_column integer, tile_row integer, "
    "tile_data_id integer, PRIMARY KEY (zoom_level, tile_column, tile_row)) WITHOUT ROWID;"
    "CREATE TABLE tiles_data (tile_data_id integer PRIMARY KEY, tile_data blob);"
    "CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data "
    "FROM tiles_shallow JOIN tiles_data ON tiles_shallow.tile_data_id = tiles_data.tile_data_id";

static bool check(const writer *w, int code, st_error *error) {
    const char *path = st_outfile_path(w->file);
    if (code == SQLITE_OK || code == SQLITE_DONE)
        return true;
    if (w->database.error.message[0]) {
        *error = w->database.error;
        return false;
    }
    if (code == SQLITE_CONSTRAINT)
        return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address", path);
    return st_fail(error, code == SQLITE_NOMEM ? ST_ERROR_MEMORY : ST_ERROR_IO, "%s: cannot write: %s", path,
                   sqlite3_errstr(code));
}

static bool run(const writer *w, sqlite3_stmt *statement, st_error *error) {
    int code = sqlite3_step(statement);
    sqlite3_reset(statement);
    return check(w, code, error);
}

static bool prepare(const writer *w, const char *sql, sqlite3_stmt **statement, st_error *error) {
    sqlite3_finalize(*statement);
    return check(w, sqlite3_prepare_v2(w->database.handle, sql, -1, statement, NULL), error);
}

/* OR FAIL spares SQLite from keeping the means to undo half a statement. */
static bool prepare_place(writer *w, size_t rows, st_error *error) {
    st_bytes sql = {0};
    bool ok = st_bytes_format(&sql, "INSERT OR FAIL INTO tiles_shallow VALUES (?,?,?,?)");
    for (size_t i = 1; ok && i < rows; i++)
        ok = st_bytes_format(&sql, ",(?,?,?,?)");
    ok = ok && prepare(w, (const char *)sql.at, &w->place, error);
    st_vec_free(&sql);
    return ok;
}

static bool open_writer(void *state, st_outfile *file, st_error *error) {
    writer *w = state;
    w->file = file;
    return check(w, st_outfile_vfs_open(&w->database, file), error) &&
           check(w, sqlite3_exec(w->database.handle, schema, NULL, NULL, NULL), error) &&
           prepare(w, "INSERT INTO tiles_data VALUES (NULL, ?)", &w->store, error) &&
           prepare(w, "INSERT INTO metadata VALUES (?, ?)", &w->describe, error) &&
           prepare_place(w, BATCH, error);
}

/* SQLite numbers the rows from 1. */
static bool store(void *state, uint32_t content, st_slice tile, st_error *error) {
    writer *w = state;
    (void)content;
    sqlite3_bind_blob(w->store, 1, tile.size ? (const void *)tile.at : "", (int)tile.size, SQLITE_STATIC);
    return run(w, w->store, error);
}

static bool place_waiting(writer *w, st_error *error) {
    for (size_t i = 0; i < w->waiting * 4; i++)
        sqlite3_bind_int64(w->place, (int)i + 1, w->rows[i / 4][i % 4]);
    w->waiting = 0;
    return run(w, w->place, error);
}

static bool place(void *state, st_address a, uint32_t content, st_error *error) {
    writer *w = state;
    memcpy(w->rows[w->waiting++], (uint32_t[]){a.z, a.x, st_flip(a.z, a.y), content + 1}, sizeof *w->rows);
    return w->waiting < BATCH || place_waiting(w, error);
}

static bool add_row(const writer *w, const char *name, const void *text, size_t size, st_error *error) {
    sqlite3_bind_text(w->describe, 1, name, -1, SQLITE_STATIC);
    return check(w, sqlite3_bind_text64(w->describe, 2, text, size, SQLITE_STATIC, SQLITE_UTF8), error) &&
           run(w, w->describe, error);
}

/* Writes `value` as JSON, less `trim` characters at each end. */
static bool add_json_row(const writer *w, const char *name, const json_t *value, size_t trim,
                         st_error *error) {
    st_bytes text = {0};
    bool ok = st_json_dump(value, JSON_COMPACT, &text) &&
              add_row(w, name, text.at + trim, text.count - 2 * trim, error);
    st_vec_free(&text);
    return ok;
}

/* Text and the extent get rows of their own. All else goes into `rest`, for the row `json`. */
static bool add_member(const writer *w, const char *name, json_t *value, json_t *rest, st_error *error) {
    if (!strcmp(name, "bounds") || !strcmp(name, "center"))
        return add_json_row(w, name, value, 1, error);
    if (!strcmp(name, "minzoom") || !strcmp(name, "maxzoom"))
        return add_json_row(w, name, value, 0, error);
    if (json_is_string(value) && strcmp(name, "json") != 0)
        return add_row(w, name, json_string_value(value), json_string_length(value), error);
    return !json_object_set(rest, name, value);
}

static bool add_metadata(const writer *w, const json_t *metadata, st_error *error) {
    json_t *rest = json_object(), *value;
    bool ok = rest != NULL;
    const char *name;
    json_object_foreach((json_t *)metadata, name, value) {
        ok = ok && add_member(w, name, value, rest, error);
    }
    ok = ok && (!json_object_size(rest) || add_json_row(w, "json", rest, 0, error));
    json_decref(rest);
    return ok;
}

/* SQLite would play the log of the file that was replaced into the new one. */
static void remove_old_logs(const char *target) {
    static const char *const endings[] = {"-wal", "-shm", "-journal"};
    for (size_t i = 0; i < ST_COUNT(endings); i++) {
        char path[PATH_MAX + 16];
        snprintf(path, sizeof path, "%s%s", target, endings[i]);
        unlink(path);
    }
}

static bool finish(void *state, const json_t *metadata, st_error *error) {
    writer *w = state;
    if (w->waiting)
        ST_TRY(prepare_place(w, w->waiting, error) && place_waiting(w, error));
    ST_TRY(add_metadata(w, metadata, error));
    ST_TRY(check(w, sqlite3_exec(w->database.handle, "COMMIT", NULL, NULL, NULL), error));
    ST_TRY(st_outfile_commit(w->file, error));
    remove_old_logs(st_outfile_target(w->file));
    return true;
}

static void close_writer(void *state) {
    writer *w = state;
    sqlite3_finalize(w->store);
    sqlite3_finalize(w->place);
    sqlite3_finalize(w->describe);
    st_outfile_vfs_close(&w->database);
}

const st_container_writer st_mbtiles_writer = {sizeof(writer), open_writer, store,
                                               place,          finish,      close_writer};
