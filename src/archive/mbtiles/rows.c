#include "archive/mbtiles/rows.h"

#include "archive/metadata.h"
#include "base/utf8.h"

#include <stdio.h>

enum { MAX_ROWS = 10000 };

bool st_mbtiles_address(sqlite3_stmt *row, st_address *address) {
    uint32_t parts[3];
    for (int i = 0; i < 3; i++) {
        ST_TRY(sqlite3_column_type(row, i) != SQLITE_NULL);
        sqlite3_int64 part = sqlite3_column_int64(row, i);
        ST_TRY(part >= 0 && part <= UINT32_MAX);
        parts[i] = (uint32_t)part;
    }
    *address = (st_address){parts[0], parts[1], parts[2]};
    ST_TRY(st_address_valid(*address));
    address->y = st_flip(address->z, address->y);
    return true;
}

void st_mbtiles_bind_address(sqlite3_stmt *statement, st_address a) {
    sqlite3_bind_int64(statement, 1, a.z);
    sqlite3_bind_int64(statement, 2, a.x);
    sqlite3_bind_int64(statement, 3, st_flip(a.z, a.y));
}

static bool add_rows(st_database *database, sqlite3_stmt *query, bool keeps_null, json_t *rows,
                     st_error *error) {
    for (size_t count = 1, total = 0;; count++) {
        bool found;
        st_slice name, value;
        ST_TRY(st_database_step(database, query, &found, error));
        if (!found)
            return true;
        ST_TRY(st_database_bytes(query, 0, &name) && st_database_bytes(query, 1, &value));
        total += name.size + value.size;
        if (count > MAX_ROWS || total > ST_MAX_METADATA_SIZE)
            return st_fail(error, ST_ERROR_INPUT, "the metadata is over the limit of %d rows or %d MiB",
                           MAX_ROWS, ST_MAX_METADATA_SIZE >> 20);
        if (!name.at || (!value.at && !keeps_null))
            continue;
        database->replaced_text |=
            !st_utf8_valid(name.at, name.size) || (value.at && !st_utf8_valid(value.at, value.size));
        json_t *key = st_json_text(name);
        bool ok =
            key && st_json_set(rows, json_string_value(key), value.at ? st_json_text(value) : json_null());
        json_decref(key);
        ST_TRY(ok);
    }
}

bool st_mbtiles_read_rows(st_database *database, const char *table, bool keeps_null, json_t *rows,
                          st_error *error) {
    char sql[80];
    snprintf(sql, sizeof sql, "SELECT name, value FROM %s", table);
    sqlite3_stmt *query = NULL;
    bool exists, ok = st_database_has(database, table, &exists, error);
    if (ok && exists)
        ok = st_database_prepare(database, sql, &query, error) &&
             add_rows(database, query, keeps_null, rows, error);
    sqlite3_finalize(query);
    return ok;
}
