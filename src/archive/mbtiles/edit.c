/* MBTiles says how to read `tiles`, but where that is a view, not what to write to. This knows the layouts
 * that the common tools make, and reads each change back through `tiles`.
 *
 * In all statements ?1 to ?3 are the address, ?4 is the tile and ?5 its id. */
#include "archive/mbtiles/edit.h"

#include "archive/digests.h"
#include "archive/mbtiles/index.h"
#include "archive/mbtiles/rows.h"
#include "base/bits.h"
#include "base/hash.h"

#include <md5.h>
#include <stdio.h>
#include <string.h>

enum { WAIT_MS = 10000, TILE = 4, ID = 5, FILTER_BITS = 1 << 20 };

#define AT_ADDRESS " WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3"

typedef struct {
    const char *addresses;        /* the table that has a row for each address */
    const char *columns, *values; /* what that row holds besides the address */
    const char *contents;         /* the table of tiles by id, in which `columns` names the id; or NULL */
    const char *sign;             /* a column that tells the layout, in `contents` if there is one */
    const char *store;            /* puts a tile into `contents` */
    const char *stored;           /* the condition on a row there that makes that needless */
} layout;

static const layout layouts[] = {
    /* Seamtile, Planetiler */
    {"tiles_shallow", "tile_data_id", "?5", "tiles_data", "tile_data",
     "INSERT INTO tiles_data (tile_data_id, tile_data) SELECT ?5, ?4", "tile_data_id = ?5"},
    /* tippecanoe */
    {"map", "tile_id", "?5", "images", "zoom_level",
     "INSERT INTO images (zoom_level, tile_id, tile_data) SELECT ?1, ?5, ?4",
     "zoom_level = ?1 AND tile_id = ?5"},
    /* martin's normalized, mbutil, TileMill */
    {"map", "tile_id", "?5", "images", "tile_data", "INSERT INTO images (tile_id, tile_data) SELECT ?5, ?4",
     "tile_id = ?5"},
    /* martin's flat-with-hash */
    {"tiles_with_hash", "tile_data, tile_hash", "?4, ?5", NULL, "tile_hash", NULL, NULL},
};

static const layout flat = {"tiles", "tile_data", "?4", NULL, "tile_data", NULL, NULL};

enum { NOTE_OLD_ID, STORE, STORE_NEW, UPDATE, INSERT, DELETE, READ_BACK, OTHER, STATEMENTS };

struct st_editor {
    const char *path;
    st_database database;
    const layout *layout;
    sqlite3_stmt *statements[STATEMENTS];
    bool numbers_ids; /* otherwise an id is the tile's MD5 */
    int64_t data_version, last_id;
    st_digest_cache ids; /* of the tiles just stored, if they are numbered */
    uint64_t *old_ids;   /* a filter: a bit for the hash of each in temp.old_ids */
    st_bytes sql;
};

static bool name_file(const st_editor *e, st_error *error) {
    st_error_prefix(error, "%s", e->path);
    return false;
}

static bool find_layout(st_editor *e, st_error *error) {
    if (st_database_has_column(&e->database, flat.addresses, flat.sign))
        e->layout = &flat;
    for (const layout *l = layouts; !e->layout && l < layouts + ST_COUNT(layouts); l++)
        if (st_database_has_column(&e->database, l->addresses, "tile_row") &&
            st_database_has_column(&e->database, l->contents ? l->contents : l->addresses, l->sign))
            e->layout = l;
    return e->layout || st_fail(error, ST_ERROR_INPUT,
                                "its view `tiles` is made of tables that cannot be updated; copy it with "
                                "`seamtile extract`, and apply the delta to the copy");
}

st_editor *st_editor_open(const char *path, size_t memory, st_error *error) {
    st_editor *e = calloc(1, sizeof *e);
    if (!e)
        return NULL;
    e->path = path;
    e->database = (st_database){.wait_ms = WAIT_MS, .cache_size = memory, .writes = true};
    if (st_database_open(&e->database, path, error) && find_layout(e, error) &&
        st_database_integer(&e->database, "PRAGMA data_version", &e->data_version, error))
        return e;
    name_file(e, error);
    st_editor_close(e);
    return NULL;
}

/* The statement is made in `sql`, by a call of st_bytes_format that gave `is_made`. */
static bool prepare(st_editor *e, int which, bool is_made, st_error *error) {
    e->sql.count = 0;
    return is_made && st_database_prepare(&e->database, (char *)e->sql.at, &e->statements[which], error);
}

#define PREPARE(e, which, error, ...) prepare(e, which, st_bytes_format(&(e)->sql, __VA_ARGS__), error)

static bool run(st_editor *e, int which, st_error *error) {
    bool found;
    return st_database_step(&e->database, e->statements[which], &found, error);
}

static bool find_last_id(st_editor *e, st_error *error) {
    const layout *l = e->layout;
    const char *type = NULL;
    int code = sqlite3_table_column_metadata(e->database.handle, "main", l->contents, l->columns, &type, NULL,
                                             NULL, NULL, NULL);
    ST_TRY(code != SQLITE_NOMEM);
    e->numbers_ids = type && strcasestr(type, "int");
    char sql[80];
    snprintf(sql, sizeof sql, "SELECT max(%s) FROM %s", l->columns, l->contents);
    return !e->numbers_ids || st_database_integer(&e->database, sql, &e->last_id, error);
}

static bool prepare_all(st_editor *e, st_error *error) {
    const layout *l = e->layout;
    if (l->contents)
        ST_TRY(st_database_run(&e->database, "CREATE TEMP TABLE old_ids (id)", error) &&
               PREPARE(e, NOTE_OLD_ID, error, "INSERT INTO temp.old_ids SELECT %s FROM %s" AT_ADDRESS,
                       l->columns, l->addresses) &&
               PREPARE(e, STORE, error, "%s WHERE NOT EXISTS (SELECT 1 FROM %s WHERE %s)", l->store,
                       l->contents, l->stored) &&
               PREPARE(e, STORE_NEW, error, "%s", l->store));
    ST_TRY(!l->contents || find_last_id(e, error));
    return PREPARE(e, UPDATE, error, "UPDATE %s SET (%s) = (%s)" AT_ADDRESS, l->addresses, l->columns,
                   l->values) &&
           PREPARE(e, INSERT, error,
                   "INSERT INTO %s (zoom_level, tile_column, tile_row, %s) VALUES (?1, ?2, ?3, %s)",
                   l->addresses, l->columns, l->values) &&
           PREPARE(e, DELETE, error, "DELETE FROM %s" AT_ADDRESS, l->addresses) &&
           PREPARE(e, READ_BACK, error, ST_MBTILES_LOOKUP);
}

/* Without an index, each change would read the whole file. */
static bool add_missing_index(st_editor *e, st_error *error) {
    ST_TRY(st_mbtiles_missing_index(&e->database, &e->sql, error));
    bool is_missing = e->sql.count && !strstr((char *)e->sql.at, ST_MBTILES_UNKNOWN_COLUMNS);
    e->sql.count = 0;
    return !is_missing || st_database_run(&e->database, (char *)e->sql.at, error);
}

/* The exclusive lock is taken now, because SQLite would otherwise wait for it at each change, and meanwhile
 * keep all changes in memory. SQL can ask for it only as a transaction begins. */
static bool begin(st_editor *e, st_error *error) {
    int64_t version;
    ST_TRY(st_database_run(&e->database,
                           "COMMIT; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF; BEGIN EXCLUSIVE",
                           error) &&
           st_database_integer(&e->database, "PRAGMA data_version", &version, error));
    if (version != e->data_version || st_database_was_replaced(&e->database))
        return st_fail(error, ST_ERROR_IO, "another program has just changed it; run again");
    return add_missing_index(e, error) && prepare_all(e, error);
}

/* A statement ignores the parameters that it does not have. */
static void bind_tile(st_editor *e, st_slice tile, char hash[MD5_DIGEST_STRING_LENGTH]) {
    bool is_new = true, has_hash = !e->numbers_ids && e->layout != &flat;
    uint64_t *id = e->numbers_ids ? st_digest_cache_get(&e->ids, st_digest_of(tile), &is_new) : NULL;
    if (id && is_new)
        *id = (uint64_t)++e->last_id;
    if (has_hash)
        for (char *c = MD5Data(tile.at, tile.size, hash); *c; c++) /* martin checks it, in upper case */
            *c = (char)(*c >= 'a' ? *c - 'a' + 'A' : *c);
    for (int which = e->layout->contents ? STORE : UPDATE; which <= INSERT; which++) {
        sqlite3_bind_blob(e->statements[which], TILE, tile.at, (int)tile.size, SQLITE_STATIC);
        if (id)
            sqlite3_bind_int64(e->statements[which], ID, (int64_t)*id);
        else if (has_hash)
            sqlite3_bind_text(e->statements[which], ID, hash, -1, SQLITE_STATIC);
    }
}

static bool read_back(st_editor *e, st_slice tile, st_error *error) {
    bool found;
    st_slice stored = {0};
    ST_TRY(st_database_step(&e->database, e->statements[READ_BACK], &found, error) &&
           (!found || st_database_bytes(e->statements[READ_BACK], 0, &stored)));
    bool same = tile.at ? stored.at && stored.size == tile.size && !memcmp(stored.at, tile.at, tile.size)
                        : !stored.at;
    sqlite3_reset(e->statements[READ_BACK]);
    return same || st_fail(error, ST_ERROR_INPUT,
                           "its view `tiles` does not show what is written to the table %s; copy it with "
                           "`seamtile extract`, and apply the delta to the copy",
                           e->layout->addresses);
}

static bool put_tile(st_editor *e, st_address address, st_slice tile, st_error *error) {
    for (int which = e->layout->contents ? NOTE_OLD_ID : UPDATE; which <= READ_BACK; which++)
        st_mbtiles_bind_address(e->statements[which], address);
    ST_TRY(!e->layout->contents || run(e, NOTE_OLD_ID, error));
    if (!tile.at)
        return run(e, DELETE, error) && read_back(e, tile, error);
    if (e->last_id == INT64_MAX)
        return st_fail(error, ST_ERROR_INPUT, "its tiles' ids are used up; copy it with `seamtile extract`");
    char hash[MD5_DIGEST_STRING_LENGTH];
    int64_t last_id = e->last_id;
    bind_tile(e, tile, hash);
    ST_TRY(!e->layout->contents || run(e, e->last_id > last_id ? STORE_NEW : STORE, error));
    return run(e, UPDATE, error) && (sqlite3_changes(e->database.handle) || run(e, INSERT, error)) &&
           read_back(e, tile, error);
}

/* `name` need not have a unique index, so REPLACE would not do. */
static bool put_rows(st_editor *e, const json_t *rows, st_error *error) {
    static const char *const steps[] = {"DELETE FROM metadata WHERE name = ?1",
                                        "INSERT INTO metadata (name, value) SELECT ?1, ?2 WHERE ?2 NOT NULL"};
    ST_TRY(
        st_database_run(&e->database, "CREATE TABLE IF NOT EXISTS metadata (name text, value text)", error));
    for (size_t i = 0; i < ST_COUNT(steps); i++) {
        ST_TRY(PREPARE(e, OTHER, error, "%s", steps[i]));
        const char *name;
        json_t *value;
        json_object_foreach((json_t *)rows, name, value) {
            sqlite3_bind_text(e->statements[OTHER], 1, name, -1, SQLITE_STATIC);
            sqlite3_bind_text(e->statements[OTHER], 2, json_string_value(value),
                              (int)json_string_length(value), SQLITE_STATIC);
            ST_TRY(run(e, OTHER, error));
        }
    }
    return true;
}

/* Takes an id, and adds it to the filter if there is a second argument. Gives 0 if it has surely not been
 * added. */
static void filter_id(sqlite3_context *call, int count, sqlite3_value **arguments) {
    const st_editor *e = sqlite3_user_data(call);
    int type = sqlite3_value_type(arguments[0]);
    uint64_t bit = (uint64_t)sqlite3_value_int64(arguments[0]);
    if (type == SQLITE_TEXT || type == SQLITE_BLOB) {
        const void *bytes = sqlite3_value_blob(arguments[0]);
        size_t size = (size_t)sqlite3_value_bytes(arguments[0]);
        if (!bytes && sqlite3_errcode(e->database.handle) == SQLITE_NOMEM) {
            sqlite3_result_error_nomem(call);
            return;
        }
        bit = bytes ? st_hash_bytes(bytes, size) : 0;
    }
    if (count > 1)
        st_bits_set(e->old_ids, bit % FILTER_BITS, 1);
    sqlite3_result_int(call, st_bits_get(e->old_ids, bit % FILTER_BITS));
}

static bool define_filter(st_editor *e, int arguments) {
    return !sqlite3_create_function(e->database.handle, ST_DATABASE_FILTER, arguments,
                                    SQLITE_UTF8 | SQLITE_DIRECTONLY, e, filter_id, NULL, NULL);
}

/* Deletes the contents that have lost their last address. Their pages serve the next update. No index tells
 * who else uses an id, so all addresses are read, and a filter spares most of them a search among the old
 * ids. */
static bool delete_unused(st_editor *e, st_error *error) {
    const layout *l = e->layout;
    return (e->old_ids = calloc(FILTER_BITS / 64, sizeof *e->old_ids)) && define_filter(e, 1) &&
           define_filter(e, 2) &&
           st_database_run(&e->database, "SELECT count(" ST_DATABASE_FILTER "(id, 1)) FROM temp.old_ids",
                           error) &&
           PREPARE(e, OTHER, error,
                   "DELETE FROM %s WHERE %s IN (SELECT id FROM temp.old_ids EXCEPT SELECT %s FROM %s "
                   "WHERE " ST_DATABASE_FILTER "(%s))",
                   l->contents, l->columns, l->columns, l->addresses, l->columns) &&
           run(e, OTHER, error);
}

static bool commit(st_editor *e, st_error *error) {
    return (!e->layout->contents || delete_unused(e, error)) &&
           st_database_run(&e->database, "COMMIT", error);
}

bool st_editor_begin(st_editor *e, st_error *error) {
    return begin(e, error) || name_file(e, error);
}

bool st_editor_put_tile(st_editor *e, st_address address, st_slice tile, st_error *error) {
    return put_tile(e, address, tile, error) || name_file(e, error);
}

bool st_editor_commit(st_editor *e, const json_t *rows, st_error *error) {
    return (put_rows(e, rows, error) && commit(e, error)) || name_file(e, error);
}

void st_editor_close(st_editor *e) {
    if (!e)
        return;
    for (int which = 0; which < STATEMENTS; which++)
        sqlite3_finalize(e->statements[which]);
    st_database_close(&e->database);
    st_vec_free(&e->sql);
    free(e->old_ids);
    free(e);
}
