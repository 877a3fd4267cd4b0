/* Writes MBTiles 1.3. Contents go straight to the file. Addresses wait in memory, as runs, until all are
 * known. */
#include "archive/btree.h"
#include "archive/container.h"
#include "archive/mbtiles.h"
#include "archive/metadata.h"
#include "base/sort.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { METADATA, NAMES, ADDRESSES, CONTENTS, SCHEMA, TREES };
enum { APPLICATION_ID = 0x4d504258 }; /* "MPBX", as SQLite's list of file types has it */

typedef struct {
    st_outfile *file;
    st_btree trees[TREES];
    st_pairs runs; /* the first address's key; and the content in the high half, the count in the low */
    bool out_of_order;
    st_bytes text;
} writer;

static st_sql_value integer(uint32_t value) {
    return (st_sql_value){.type = ST_SQL_INTEGER, .integer = value};
}

static st_sql_value text(const char *value) {
    return (st_sql_value){.type = ST_SQL_TEXT, .bytes = {(const uint8_t *)value, strlen(value)}};
}

static bool open_writer(void *state, st_outfile *file, st_error *error) {
    writer *w = state;
    w->file = file;
    for (size_t i = 0; i < TREES; i++)
        w->trees[i] = (st_btree){.file = file, .is_index = i == NAMES || i == ADDRESSES};
    return st_btree_begin_file(file, error);
}

/* The id is the row's number, content + 1, and so is not stored again. */
static bool store(void *state, uint32_t content, st_slice tile, st_error *error) {
    writer *w = state;
    (void)content;
    const st_sql_value row[] = {{.type = ST_SQL_NULL}, {.type = ST_SQL_BLOB, .bytes = tile}};
    return st_btree_add(&w->trees[CONTENTS], row, ST_COUNT(row), error);
}

static uint64_t end_of(st_pair run) {
    return run.key + (uint32_t)run.value;
}

static bool place(void *state, st_address address, uint32_t content, st_error *error) {
    writer *w = state;
    (void)error;
    uint64_t key = st_address_key(address);
    if (w->runs.count) {
        st_pair *last = &st_vec_last(&w->runs);
        if (key == end_of(*last) && (last->value + 1) >> 32 == content && last->value >> 32 == content) {
            last->value++;
            return true;
        }
        w->out_of_order = w->out_of_order || key < last->key;
    }
    return st_vec_push(&w->runs, (st_pair){key, (uint64_t)content << 32 | 1});
}

static bool add_addresses(writer *w, st_error *error) {
    st_pairs spare = {0};
    bool sorted = !w->out_of_order || st_sort(&w->runs, &spare);
    st_vec_free(&spare);
    ST_TRY(sorted);
    for (size_t i = 0; i < w->runs.count; i++) {
        st_pair run = w->runs.at[i];
        if (i && run.key < end_of(w->runs.at[i - 1]))
            return st_fail(error, ST_ERROR_INPUT, "%s: two tiles have one address", st_outfile_path(w->file));
        for (uint64_t key = run.key; key < end_of(run); key++) {
            st_address a = st_address_of_key(key);
            const st_sql_value row[] = {integer(a.z), integer(a.x), integer(st_flip(a.z, a.y)),
                                        integer((uint32_t)(run.value >> 32) + 1)};
            ST_TRY(st_btree_add(&w->trees[ADDRESSES], row, ST_COUNT(row), error));
        }
    }
    return true;
}

/* Without the exponent that JSON gives to 0.00001, which not every reader of these rows takes. */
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
    const st_sql_value row[] = {text(name), {.type = ST_SQL_TEXT, .bytes = bytes}};
    ST_TRY(st_btree_add(&w->trees[METADATA], row, ST_COUNT(row), error));
    const st_sql_value entry[] = {text(name), integer(w->trees[METADATA].rows)};
    return st_btree_add(&w->trees[NAMES], entry, ST_COUNT(entry), error);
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

static bool add_schema(writer *w, st_error *error) {
    static const struct {
        const char *type, *name, *table, *sql;
    } objects[] = {
        [METADATA] = {"table", "metadata", "metadata", "CREATE TABLE metadata (name text, value text)"},
        [NAMES] = {"index", "name", "metadata", "CREATE UNIQUE INDEX name ON metadata (name)"},
        [ADDRESSES] = {"table", "tiles_shallow", "tiles_shallow", ST_MBTILES_ADDRESSES},
        [CONTENTS] = {"table", "tiles_data", "tiles_data", ST_MBTILES_CONTENTS},
        {"view", "tiles", "tiles", ST_MBTILES_VIEW},
    };
    for (size_t i = 0; i < ST_COUNT(objects); i++) {
        uint32_t root = 0;
        ST_TRY(i > CONTENTS || st_btree_finish(&w->trees[i], &root, error));
        const st_sql_value row[] = {text(objects[i].type), text(objects[i].name), text(objects[i].table),
                                    integer(root), text(objects[i].sql)};
        ST_TRY(st_btree_add(&w->trees[SCHEMA], row, ST_COUNT(row), error));
    }
    return st_btree_finish_file(&w->trees[SCHEMA], APPLICATION_ID, error);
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
    ST_TRY(add_addresses(w, error) && add_metadata(w, metadata, error) && add_schema(w, error));
    ST_TRY(st_outfile_commit(w->file, error));
    remove_old_logs(st_outfile_target(w->file));
    return true;
}

static void close_writer(void *state) {
    writer *w = state;
    for (size_t i = 0; i < TREES; i++)
        st_btree_free(&w->trees[i]);
    st_vec_free(&w->runs);
    st_vec_free(&w->text);
}

const st_container_writer st_mbtiles_writer = {sizeof(writer), open_writer, store,
                                               place,          finish,      close_writer};
