/* Reads the lines of EXPLAIN QUERY PLAN (https://sqlite.org/eqp.html). Their wording may change with SQLite's
 * version; a line that is not understood counts as a quick step. */
#include "archive/mbtiles/index.h"

#include <stdio.h>
#include <string.h>

/* Whether the step reads a whole table, or a whole zoom of it. If so, gives the table's name. */
static bool is_slow(const char *step, char table[64]) {
    bool scans = !strncmp(step, "SCAN ", 5);
    bool partly_indexed = strstr(step, "(zoom_level=?)");
    if (!scans && (strncmp(step, "SEARCH ", 7) != 0 || !(strstr(step, "AUTOMATIC") || partly_indexed)))
        return false;
    const char *name = strchr(step, ' ') + 1;
    name += strncmp(name, "TABLE ", 6) ? 0 : 6;
    snprintf(table, 64, "%.*s", (int)strcspn(name, " \""), name);
    return table[0] != '(' && strcmp(table, "SUBQUERY") != 0 && strcmp(table, "CONSTANT") != 0;
}

static bool add_cure(const st_database *database, const char *table, st_bytes *sql) {
    const char *columns = st_database_has_column(database, table, "zoom_level")
                              ? "zoom_level, tile_column, tile_row"
                          : st_database_has_column(database, table, "tile_id")      ? "tile_id"
                          : st_database_has_column(database, table, "tile_data_id") ? "tile_data_id"
                                                                                    : NULL;
    if (!columns &&
        !sqlite3_stricmp(table, "tiles")) /* the rows of a view, whose tables have their own steps */
        return true;
    return st_bytes_format(sql, "%sCREATE INDEX \"%s_lookup\" ON \"%s\" (%s);", sql->count ? " " : "", table,
                           table, columns ? columns : ST_MBTILES_UNKNOWN_COLUMNS);
}

bool st_mbtiles_missing_index(st_database *database, st_bytes *sql, st_error *error) {
    sqlite3_stmt *plan = NULL;
    bool found = true,
         ok = st_database_prepare(database, "EXPLAIN QUERY PLAN " ST_MBTILES_LOOKUP, &plan, error);
    while (ok && (ok = st_database_step(database, plan, &found, error)) && found) {
        const char *step = (const char *)sqlite3_column_text(plan, 3);
        char table[64];
        ok = step && (!is_slow(step, table) || add_cure(database, table, sql));
    }
    sqlite3_finalize(plan);
    return ok;
}
