/* Writes MBTiles 1.3, with each distinct tile stored once:
 *
 *     tiles_shallow (zoom, column, row) -> id        tiles_data id -> bytes        tiles: the two joined
 *
 * Planetiler names its tables so too, and some tools know them. SQLite is fastest at appending to one table,
 * many rows a statement. So tiles are inserted as they come, and their addresses at the end, sorted. */
#include "archive/container.h"
#include "archive/metadata.h"
#include "archive/new_database.h"
#include "base/sort.h"

#include <math.h>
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
    inserter contents, addresses, metadata;
    st_bytes tiles; /* the waiting rows of `contents`, end to end */
    size_t tile_ends[BATCH_ROWS];
    int64_t address_rows[BATCH_ROWS][4];
    st_pairs runs; /* made by run_of */
    bool out_of_order;
    st_bytes text;
} writer;

/* `count` addresses from `key` on that share a content. */
static st_pair run_of(uint64_t key, uint32_t content, uint32_t count) {
    return (st_pair){key, (uint64_t)content << 32 | count};
}

static uint32_t run_content(st_pair run) {
    return (uint32_t)(run.value >> 32);
}

static uint64_t run_end(st_pair run) {
    return run.key + (uint32_t)run.value;
}

/* OR FAIL spares SQLite from preparing to undo a statement. */
static bool prepare(writer *w, const inserter *to, size_t rows, sqlite3_stmt **statement, st_error *error) {
    w->text.count = 0;
    ST_TRY(st_bytes_format(&w->text, "INSERT OR FAIL INTO %s VALUES %s", to->table, to->row));
    while (--rows)
        ST_TRY(st_bytes_format(&w->text, ",%s", to->row));
    int code = sqlite3_prepare_v2(w->database.handle, (char *)w->text.at, -1, statement, NULL);
    return st_new_database_check(&w->database, code, error);
}

static bool open_writer(void *state, st_outfile *file, st_error *error) {
    writer *w = state;
    w->contents = (inserter){.table = "tiles_data (tile_data)", .row = "(?)"};
    w->addresses = (inserter){.table = "tiles_shallow", .row = "(?,?,?,?)"};
    w->metadata = (inserter){.table = "metadata", .row = "(?,?)"};
    return st_new_database_open(&w->database, file, schema, error) &&
           prepare(w, &w->metadata, 1, &w->metadata.one, error);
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

/* SQLite numbers the rows from 1, so a tile's id is content + 1. */
static bool store(void *state, uint32_t content, st_slice tile, st_error *error) {
    writer *w = state;
    (void)content;
    if (!w->contents.waiting)
        w->tiles.count = 0;
    ST_TRY(st_vec_room(&w->tiles, tile.size + 1) && st_vec_append(&w->tiles, tile.at, tile.size));
    w->tile_ends[w->contents.waiting++] = w->tiles.count;
    return (w->contents.waiting < BATCH_ROWS && w->tiles.count < BATCH_BYTES) ||
           insert_waiting(w, &w->contents, bind_content, error);
}

static bool place(void *state, st_address address, uint32_t content, st_error *error) {
    writer *w = state;
    (void)error;
    uint64_t key = st_address_key(address);
    if (w->runs.count) {
        st_pair *last = &st_vec_last(&w->runs);
        if (key == run_end(*last) && run_content(*last) == content && key - last->key < UINT32_MAX) {
            *last = run_of(last->key, content, (uint32_t)(key - last->key) + 1);
            return true;
        }
        w->out_of_order = w->out_of_order || key < last->key;
    }
    return st_vec_push(&w->runs, run_of(key, content, 1));
}

static bool add_addresses(writer *w, st_error *error) {
    ST_TRY(!w->out_of_order || st_sort(&w->runs, NULL));
    for (size_t i = 0; i < w->runs.count; i++) {
        st_pair run = w->runs.at[i];
        if (i && run.key < run_end(w->runs.at[i - 1]))
            return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address",
                           st_outfile_path(w->database.file));
        for (uint64_t key = run.key; key < run_end(run); key++) {
            st_address a = st_address_of_key(key);
            const int64_t row[] = {a.z, a.x, st_flip(a.z, a.y), run_content(run) + 1LL};
            memcpy(w->address_rows[w->addresses.waiting++], row, sizeof row);
            ST_TRY(w->addresses.waiting < BATCH_ROWS ||
                   insert_waiting(w, &w->addresses, bind_address, error));
        }
    }
    return insert_waiting(w, &w->addresses, bind_address, error);
}

/* Writes 0.00001 in full: JSON would give it an exponent, which some readers of these rows refuse. */
static bool add_degrees(st_bytes *text, double degrees) {
    long long units = llround(fabs(degrees) * 1e7);
    ST_TRY(
        st_bytes_format(text, "%s%lld.%07lld", degrees < 0 ? "-" : "", units / 10000000, units % 10000000));
    while (st_vec_last(text) == '0' && text->at[text->count - 2] != '.')
        text->count--;
    return true;
}

static bool add_list(st_bytes *text, const json_t *list) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        ST_TRY(!i || st_vec_push(text, ','));
        ST_TRY(json_is_real(item) ? add_degrees(text, json_real_value(item))
                                  : st_json_dump(item, JSON_COMPACT, text));
    }
    return true;
}

/* Text stands as it is, `bounds` and `center` are lists of numbers, and anything else is JSON. */
static bool add_row(writer *w, const char *name, const json_t *value, st_error *error) {
    st_slice bytes = {(const uint8_t *)json_string_value(value), json_string_length(value)};
    if (!bytes.at) {
        w->text.count = 0;
        ST_TRY(json_is_array(value) ? add_list(&w->text, value)
                                    : st_json_dump(value, JSON_COMPACT, &w->text));
        bytes = (st_slice){w->text.at, w->text.count};
    }
    sqlite3_bind_text(w->metadata.one, 1, name, -1, SQLITE_STATIC);
    sqlite3_bind_text(w->metadata.one, 2, (const char *)bytes.at, (int)bytes.size, SQLITE_STATIC);
    return st_new_database_run(&w->database, w->metadata.one, error);
}

/* Text and the extent get rows of their own. All else goes into the row `json`. */
static bool divide_members(const json_t *metadata, json_t *rows, json_t *rest) {
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)metadata, name, value) {
        bool own_row = st_metadata_is_extent(name) || (json_is_string(value) && strcmp(name, "json") != 0);
        ST_TRY(!json_object_set(own_row ? rows : rest, name, value));
    }
    return !json_object_size(rest) || !json_object_set(rows, "json", rest);
}

static bool add_metadata(writer *w, const json_t *metadata, st_error *error) {
    json_t *rows = json_object(), *rest = json_object(), *value;
    json_t *sorted = rows && rest && divide_members(metadata, rows, rest) ? st_metadata_sorted(rows) : NULL;
    bool ok = sorted != NULL;
    const char *name;
    json_object_foreach(sorted, name, value) {
        ok = ok && add_row(w, name, value, error);
    }
    json_decref(sorted);
    json_decref(rows);
    json_decref(rest);
    return ok;
}

static bool finish(void *state, const json_t *metadata, st_error *error) {
    writer *w = state;
    return insert_waiting(w, &w->contents, bind_content, error) && add_addresses(w, error) &&
           add_metadata(w, metadata, error) && st_new_database_commit(&w->database, error);
}

static void close_writer(void *state) {
    writer *w = state;
    sqlite3_stmt *statements[] = {w->contents.one, w->contents.many, w->addresses.one, w->addresses.many,
                                  w->metadata.one};
    for (size_t i = 0; i < ST_COUNT(statements); i++)
        sqlite3_finalize(statements[i]);
    st_new_database_close(&w->database);
    st_vec_free(&w->tiles);
    st_vec_free(&w->runs);
    st_vec_free(&w->text);
}

const st_container_writer st_mbtiles_writer = {sizeof(writer), open_writer, store,
                                               place,          finish,      close_writer};
