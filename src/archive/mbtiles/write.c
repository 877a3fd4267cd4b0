/* Writes MBTiles 1.3, with each distinct tile stored once:
 *
 *     tiles_shallow (zoom, column, row) -> id        tiles_data id -> bytes        tiles: the two joined
 *
 * Planetiler names its tables so too, and some tools know them. SQLite is fastest at appending to one table,
 * many rows a statement. So tiles are inserted as they come, and their addresses at the end, sorted. */
#include "archive/container.h"
#include "archive/mbtiles/new_database.h"
#include "archive/metadata.h"
#include "base/spill/sorter.h"

#include <string.h>

static const char schema[] =
    "CREATE TABLE metadata (name text, value text);"
    "CREATE UNIQUE INDEX name ON metadata (name);"
    "CREATE TABLE tiles_shallow (zoom_level integer, tile_column integer, tile_row integer, "
    "tile_data_id integer, PRIMARY KEY (zoom_level, tile_column, tile_row)) WITHOUT ROWID;"
    "CREATE TABLE tiles_data (tile_data_id integer PRIMARY KEY, tile_data blob);"
    "CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles_shallow "
    "JOIN tiles_data ON tiles_shallow.tile_data_id = tiles_data.tile_data_id";

enum { BATCH_ROWS = 64, BATCH_BYTES = 256 << 10 };

/* Inserts into one table. Rows wait until there are BATCH_ROWS of them. */
typedef struct {
    const char *table, *row; /* as SQL: the name, and one row of parameters */
    sqlite3_stmt *one, *many;
    size_t waiting;
} inserter;

typedef struct {
    st_new_database database;
    inserter contents, addresses;
    st_bytes tiles; /* the waiting rows of `contents`, end to end */
    size_t tile_ends[BATCH_ROWS];
    int64_t address_rows[BATCH_ROWS][4];
    uint64_t stored;
    st_sorter *runs; /* by the first address's key */
    const st_writer_options *options;
    st_bytes text;
} writer;

typedef struct {
    uint64_t id, count;
} address_run;

/* OR FAIL spares SQLite from preparing to undo a statement. */
static bool prepare(writer *w, const inserter *to, size_t rows, sqlite3_stmt **statement, st_error *error) {
    w->text.count = 0;
    ST_TRY(st_bytes_format(&w->text, "INSERT OR FAIL INTO %s VALUES %s", to->table, to->row));
    while (--rows)
        ST_TRY(st_bytes_format(&w->text, ",%s", to->row));
    int code = sqlite3_prepare_v2(w->database.handle, (char *)w->text.at, -1, statement, NULL);
    return st_new_database_check(&w->database, code, error);
}

static bool open_writer(void *state, const char *path, const st_writer_options *options, st_error *error) {
    writer *w = state;
    w->contents = (inserter){.table = "tiles_data (tile_data)", .row = "(?)"};
    w->addresses = (inserter){.table = "tiles_shallow", .row = "(?,?,?,?)"};
    w->options = options;
    w->runs = st_sorter_new(options->temp_folder, st_writer_share(options));
    return w->runs && st_new_database_open(&w->database, path, options->force, schema, error);
}

/* Binds waiting row `row` to the parameters of the statement's row `place`. */
typedef void bind_fn(const writer *w, size_t row, sqlite3_stmt *statement, int place);

static void bind_content(const writer *w, size_t row, sqlite3_stmt *statement, int place) {
    size_t start = row ? w->tile_ends[row - 1] : 0;
    sqlite3_bind_blob(statement, place + 1, w->tiles.at + start, (int)(w->tile_ends[row] - start),
                      SQLITE_STATIC);
}

static void bind_address(const writer *w, size_t row, sqlite3_stmt *statement, int place) {
    for (int i = 0; i < 4; i++)
        sqlite3_bind_int64(statement, 4 * place + i + 1, w->address_rows[row][i]);
}

static bool insert_waiting(writer *w, inserter *to, bind_fn *bind, st_error *error) {
    size_t rows = to->waiting == BATCH_ROWS ? BATCH_ROWS : 1;
    sqlite3_stmt **statement = rows == 1 ? &to->one : &to->many;
    ST_TRY(*statement || prepare(w, to, rows, statement, error));
    for (size_t row = 0; row < to->waiting; row++) {
        bind(w, row, *statement, (int)(row % rows));
        ST_TRY((row + 1) % rows || st_new_database_run(&w->database, *statement, error));
    }
    to->waiting = 0;
    return true;
}

/* A content's place is its id. SQLite numbers the rows from 1. */
static bool store(void *state, st_slice tile, uint64_t *place, st_error *error) {
    writer *w = state;
    *place = ++w->stored;
    if (!w->contents.waiting)
        w->tiles.count = 0;
    ST_TRY(st_vec_room(&w->tiles, tile.size + 1) && st_vec_append(&w->tiles, tile.at, tile.size));
    w->tile_ends[w->contents.waiting++] = w->tiles.count;
    return (w->contents.waiting < BATCH_ROWS && w->tiles.count < BATCH_BYTES) ||
           insert_waiting(w, &w->contents, bind_content, error);
}

static bool assign(void *state, uint64_t key, uint32_t count, st_content content, st_error *error) {
    writer *w = state;
    return st_sorter_add(w->runs, key, &(address_run){content.place, count}, sizeof(address_run), error);
}

static bool add_addresses(writer *w, st_error *error) {
    ST_TRY(st_sorter_finish(w->runs, error));
    for (uint64_t key = 0, done = 0;; done++) {
        st_record record;
        address_run run;
        ST_TRY(st_sorter_next(w->runs, &record, error));
        if (!record.bytes.at)
            return insert_waiting(w, &w->addresses, bind_address, error);
        if (record.key < key)
            return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address",
                           st_outfile_path(w->database.file));
        memcpy(&run, record.bytes.at, sizeof run);
        for (key = record.key; key < record.key + run.count; key++) {
            st_address a = st_address_of_key(key);
            const int64_t row[] = {a.z, a.x, st_flip(a.z, a.y), (int64_t)run.id};
            memcpy(w->address_rows[w->addresses.waiting++], row, sizeof row);
            ST_TRY(w->addresses.waiting < BATCH_ROWS ||
                   insert_waiting(w, &w->addresses, bind_address, error));
        }
        ST_TRY(st_writer_progress(w->options, done, st_sorter_count(w->runs), error));
    }
}

static bool add_metadata(writer *w, const json_t *metadata, st_error *error) {
    json_t *rows = st_metadata_rows(metadata);
    bool ok = rows && st_new_database_add_metadata(&w->database, "metadata", rows, error);
    json_decref(rows);
    return ok;
}

static bool finish(void *state, const json_t *metadata, st_error *error) {
    writer *w = state;
    return insert_waiting(w, &w->contents, bind_content, error) && add_addresses(w, error) &&
           add_metadata(w, metadata, error) && st_new_database_commit(&w->database, error);
}

static void close_writer(void *state) {
    writer *w = state;
    sqlite3_stmt *statements[] = {w->contents.one, w->contents.many, w->addresses.one, w->addresses.many};
    for (size_t i = 0; i < ST_COUNT(statements); i++)
        sqlite3_finalize(statements[i]);
    st_new_database_close(&w->database);
    st_vec_free(&w->tiles);
    st_sorter_free(w->runs);
    st_vec_free(&w->text);
}

const st_container_writer st_mbtiles_writer = {.size = sizeof(writer),
                                               .open = open_writer,
                                               .store = store,
                                               .assign = assign,
                                               .finish = finish,
                                               .close = close_writer};
