/* Reads MBTiles 1.3 through `tiles` and `metadata`, each of which may be a table or a view. */
#include "archive/container.h"
#include "archive/mbtiles/index.h"
#include "archive/mbtiles/rows.h"
#include "archive/metadata.h"

typedef struct {
    st_database database;
    sqlite3_stmt *lookup, *scan, *version, *holder, *other;
    bool is_snapshot, has_changed;
    int64_t first_version; /* PRAGMA data_version at opening */
    st_bytes tile, missing_index;
    bool scanning;
    uint64_t rows, next_key; /* of the scan: rows seen, and the least key that may follow */
} reader;

static bool read_rows(void *state, json_t *rows, st_error *error) {
    return st_mbtiles_read_rows(&((reader *)state)->database, "metadata", false, rows, error);
}

static bool find_zoom(reader *r, json_t *metadata, const char *key, const char *sql, st_error *error) {
    int64_t zoom;
    return st_metadata_zoom(metadata, key) >= 0 || (st_database_integer(&r->database, sql, &zoom, error) &&
                                                    st_json_set(metadata, key, json_integer(zoom)));
}

static bool find_format(reader *r, json_t *metadata, st_error *error) {
    bool found;
    st_slice tile = {0};
    if (json_string_length(json_object_get(metadata, "format")))
        return true;
    ST_TRY(st_database_prepare(&r->database, "SELECT tile_data FROM tiles LIMIT 1", &r->other, error) &&
           st_database_step(&r->database, r->other, &found, error));
    ST_TRY(!found || st_database_bytes(r->other, 0, &tile));
    return st_json_set(metadata, "format", json_string(st_format_of(tile)));
}

static void finalize_all(reader *r) {
    sqlite3_stmt **statements[] = {&r->lookup, &r->scan, &r->version, &r->holder, &r->other};
    for (size_t i = 0; i < ST_COUNT(statements); i++) {
        sqlite3_finalize(*statements[i]);
        *statements[i] = NULL;
    }
    r->scanning = false;
}

static bool connect(reader *r, const char *path, st_error *error) {
    finalize_all(r);
    return st_database_open(&r->database, path, error) &&
           st_database_prepare(&r->database, "PRAGMA data_version", &r->version, error) &&
           st_database_prepare(&r->database, ST_MBTILES_LOOKUP, &r->lookup, error);
}

/* After a failure `lookup` is NULL, and the next call tries again. */
static bool reconnect(reader *r, st_error *error) {
    r->has_changed = true;
    if (st_database_was_replaced(&r->database))
        return st_fail(error, ST_ERROR_IO, "another file has taken its place; open it again");
    return connect(r, NULL, error) && st_database_run(&r->database, "COMMIT", error);
}

static bool read_version(reader *r, int64_t *version, st_error *error) {
    bool found;
    ST_TRY(st_database_step(&r->database, r->version, &found, error));
    *version = sqlite3_column_int64(r->version, 0);
    sqlite3_reset(r->version);
    return true;
}

static bool describe(reader *r, json_t *metadata, st_error *error) {
    ST_TRY(read_rows(r, metadata, error) && st_metadata_lift(metadata) && find_format(r, metadata, error));
    /* With an index, each of these reads one row. min() would read them all, behind a view. */
    ST_TRY(find_zoom(r, metadata, "minzoom", "SELECT zoom_level FROM tiles ORDER BY 1 LIMIT 1", error));
    ST_TRY(find_zoom(r, metadata, "maxzoom", "SELECT zoom_level FROM tiles ORDER BY 1 DESC LIMIT 1", error));
    sqlite3_reset(r->other);
    return st_mbtiles_missing_index(&r->database, &r->missing_index, error);
}

static bool open_reader(void *state, const char *path, const st_archive_options *options, json_t *metadata,
                        st_error *error) {
    reader *r = state;
    /* A snapshot is scanned, which reads few pages twice, and a small cache stays in the processor's. */
    enum { SCAN_CACHE = 512 << 10 };
    size_t cache_size = options->snapshot ? ST_MIN(options->memory, SCAN_CACHE) : options->memory;
    r->database = (st_database){.wait_ms = options->wait_ms, .cache_size = cache_size};
    r->is_snapshot = options->snapshot;
    return connect(r, path, error) && read_version(r, &r->first_version, error) &&
           describe(r, metadata, error) && (r->is_snapshot || st_database_run(&r->database, "COMMIT", error));
}

/* A scan or a snapshot cannot move to a new connection, as that would mix two states of the file. */
static bool fail_changed(st_error *error) {
    return st_fail(error, ST_ERROR_IO,
                   "another program began to write it while it was being read; run again");
}

/* The tile is copied so that no lock outlasts the call. */
static bool look_up(reader *r, st_address a, st_slice *tile, st_error *error) {
    *tile = (st_slice){0};
    st_mbtiles_bind_address(r->lookup, a);
    bool found;
    ST_TRY(st_database_step(&r->database, r->lookup, &found, error));
    if (!found)
        return true;
    st_slice stored;
    bool ok = st_database_bytes(r->lookup, 0, &stored) && st_vec_reserve(&r->tile, stored.size + 1);
    if (ok && stored.at) {
        st_vec_copy(r->tile.at, 0, stored.at, stored.size, 1);
        *tile = (st_slice){r->tile.at, stored.size};
    }
    sqlite3_reset(r->lookup);
    return ok;
}

static bool read_tile(void *state, st_address a, st_slice *tile, st_error *error) {
    enum { MAX_TRIES = 4 };
    reader *r = state;
    for (int tries = 0; tries < MAX_TRIES; tries++) {
        st_error cause = {0};
        ST_TRY((r->lookup && !tries) || reconnect(r, error));
        bool ok = look_up(r, a, tile, &cause);
        if (!st_database_is_stale(&r->database, !ok)) {
            if (!ok)
                *error = cause;
            return ok;
        }
        if (r->is_snapshot || r->scanning)
            break;
    }
    return fail_changed(error);
}

/* A statement that is left at its first row keeps the read transaction open. */
static void hold_lock(void *state, bool hold) {
    reader *r = state;
    st_error ignored = {0};
    bool found;
    sqlite3_reset(r->holder);
    if (hold && r->lookup &&
        (r->holder || st_database_prepare(&r->database, "SELECT 1 FROM sqlite_master", &r->holder, &ignored)))
        st_database_step(&r->database, r->holder, &found, &ignored);
}

static bool check_changed(void *state, bool *changed, st_error *error) {
    reader *r = state;
    int64_t version = r->first_version;
    bool ok = r->has_changed || read_version(r, &version, error);
    r->has_changed = r->has_changed || version != r->first_version || st_database_is_stale(&r->database, !ok);
    *changed = r->has_changed;
    return ok || *changed;
}

static bool was_busy(const void *state) {
    return ((const reader *)state)->database.was_busy;
}

static const char *missing_index(const void *state) {
    return (const char *)((const reader *)state)->missing_index.at;
}

static void end_scan(void *state) {
    reader *r = state;
    sqlite3_reset(r->scan);
    r->scanning = false;
}

static bool start_scan(void *state, const st_window *w, st_error *error) {
    reader *r = state;
    if (!r->is_snapshot && (!r->lookup || st_database_is_stale(&r->database, false)))
        ST_TRY(reconnect(r, error));
    r->scanning = false;
    r->rows = r->next_key = 0;
    ST_TRY(st_database_prepare(&r->database,
                               w ? ST_MBTILES_COLUMNS "WHERE zoom_level = ? AND tile_column BETWEEN ? AND ? "
                                                      "AND tile_row BETWEEN ? AND ? " ST_MBTILES_IN_ORDER
                                 : ST_MBTILES_COLUMNS ST_MBTILES_IN_ORDER,
                               &r->scan, error));
    if (w) {
        const uint32_t limits[] = {w->z, w->min_x, w->max_x, st_flip(w->z, w->max_y),
                                   st_flip(w->z, w->min_y)};
        for (int i = 0; i < (int)ST_COUNT(limits); i++)
            sqlite3_bind_int64(r->scan, i + 1, limits[i]);
    }
    r->scanning = true;
    return true;
}

static bool next_tile(void *state, st_address *address, st_slice *tile, uint64_t *skipped_rows,
                      st_error *error) {
    reader *r = state;
    for (; r->scanning; ++*skipped_rows) {
        ST_TRY(st_database_step(&r->database, r->scan, &r->scanning, error));
        if (!r->scanning)
            return !st_database_is_stale(&r->database, false) || fail_changed(error);
        if (++r->rows > st_database_size(&r->database))
            return st_fail(error, ST_ERROR_INPUT, "the view `tiles` has more rows than the file has bytes");
        if (!st_mbtiles_address(r->scan, address) || st_address_key(*address) + 1 == r->next_key)
            continue;
        if (st_address_key(*address) < r->next_key)
            return st_fail(error, ST_ERROR_INPUT,
                           "the addresses do not sort as numbers; MBTiles needs integer columns");
        ST_TRY(st_database_bytes(r->scan, 3, tile));
        if (tile->at) {
            r->next_key = st_address_key(*address) + 1;
            break;
        }
    }
    return true;
}

static bool replaced_text(const void *state) {
    return ((const reader *)state)->database.replaced_text;
}

static void close_reader(void *state) {
    reader *r = state;
    finalize_all(r);
    st_vec_free(&r->missing_index);
    st_database_close(&r->database);
    st_vec_free(&r->tile);
}

const st_container_reader st_mbtiles_reader = {
    .name = "MBTiles",
    .container = ST_CONTAINER_MBTILES,
    .size = sizeof(reader),
    .open = open_reader,
    .tile = read_tile,
    .scan = start_scan,
    .next = next_tile,
    .end_scan = end_scan,
    .hold = hold_lock,
    .changed = check_changed,
    .was_busy = was_busy,
    .missing_index = missing_index,
    .rows = read_rows,
    .replaced_text = replaced_text,
    .close = close_reader,
};
